"""`sim --timing rtl` and `run --precise --timing rtl`, on the models that are installed."""

import json
import unittest

from harness import WARPSIGHT, execute
from rtl_case import assert_same_as_c, machine_file
from simulator.sim_case import SUBJECT, new_folder, refusal, sampled, sim

NOTHING_TO_BUILD_WITH = {"CXX": "/nonexistent"}


class Commands(unittest.TestCase):
    def test_false_sharing_and_its_cure_come_out_as_in_c(self):
        folder = sampled("shared", 2, 20, "--samples", 4)
        for machine, cores in ("atom", 2), ("host-in-order", 80):
            options = ["--machine", machine, "--cores", cores, "--length", "10k"]
            result = assert_same_as_c(folder, *options, "--warp", "count=no-invalidation")
            self.assertEqual(result["lines"][0]["sharing"], "false")
            self.assertGreater(result["speedup"], 1.5)

    def test_warps_on_functions_come_out_as_in_c(self):
        folder = sampled("calling", 1, 50, "--samples", 4)
        warps = ["--warp", "fn:first_half=3x@1/2", "--warp", "fn:main=hit:l2,0.8x"]
        assert_same_as_c(folder, "--length", "20k", *warps)

    def test_samples_of_pigz_and_zstd_come_out_as_in_c(self):
        text = new_folder() / "text"
        text.write_text(" ".join(str(number**3 % 99991) for number in range(1_500_000)))
        for words in ["pigz", "-p4"], ["zstd", "-T4", "-B1M", "-9"]:
            folder = new_folder()
            sample = [WARPSIGHT, "sample", "--samples", 3, "--length", "40k", "--warming", "200k"]
            execute([*sample, "--cores", 4, "-o", folder, "--", *words, "-k", text])
            assert_same_as_c(folder)
            self.assertGreater(sim(folder, "--timing", "rtl", "--lockstep")["rtl_clocks"], 0)

    def test_a_precise_run(self):
        options = ["--precise", "--timing", "rtl", "--runs", 1, "--cores", 1, "--json", "-"]
        program = [SUBJECT, "calling", 1, 50]
        process = execute([WARPSIGHT, "run", *options, "--", *program], env=NOTHING_TO_BUILD_WITH)
        simulation = json.loads(process.stdout)["simulation"]
        self.assertEqual(simulation["configuration"]["timing"], "rtl")
        self.assertEqual(simulation["machine"]["name"], "host-in-order")
        self.assertGreater(simulation["rtl_clocks"], simulation["instructions"])
        # This program's system calls leave no room for an interval of the usual length.
        self.assertLess(simulation["configuration"]["length"], 1_000_000)

    def test_a_machine_that_the_rtl_cannot_model_is_refused_with_the_key_and_its_range(self):
        folder = sampled("calling", 1, 50, "--samples", 4)
        for text, message in {
            "[core]\nmultiply = 33": "[core] multiply is 33, and the RTL supports 1 to 32",
            "[core]\npredictor_entries = 8": "predictor_entries is 8, and the RTL supports 16 to",
            "[machine]\npreset = nehalem": "[core] rob is 128, and the RTL supports 0 to 0",
            "[machine]\ncores = 257": "[machine] cores is 257, and the RTL supports 1 to 256",
            "[llc]\nprotocol = MOESI": "only [llc] protocol = mesi",
            "[dram]\nlatency = 10001": "[dram] latency is 10001, and the RTL supports 0 to 10000",
        }.items():
            options = ["--timing", "rtl", "--machine", machine_file(text)]
            self.assertIn(message, refusal("sim", folder, *options))
        marker = new_folder() / "ran"
        self.assertIn(message, refusal("run", "--precise", *options, "--", "touch", marker))
        self.assertFalse(marker.exists())

    def test_options_that_do_not_go_together(self):
        folder = sampled("calling", 1, 50, "--samples", 4)
        rtl = ["--timing", "rtl"]
        for options, message in [
            (["--timing", "fpga"], "expected c or rtl"),
            ([*rtl, "--mode", "functional-first"], "only --mode optimistic"),
            (["--lockstep"], "--lockstep is for --timing rtl"),
            ([*rtl, "--waveform", "w.vcd"], "--waveform is for --lockstep"),
            ([*rtl, "--lockstep", "--length", "1G"], "at most 20000000"),
            ([*rtl, "--lockstep", "--waveform", folder / "none/w.vcd"], "none/w.vcd"),
        ]:
            self.assertIn(message, refusal("sim", folder, *options))
        self.assertIn("--timing is for --precise", refusal("run", *rtl, "--", "true"))


if __name__ == "__main__":
    unittest.main()
