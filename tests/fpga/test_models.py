"""Models that are built on demand: for another geometry, and from RTL that is broken."""

import os
import shutil
import unittest
from unittest import mock

from harness import SOURCE, WARPSIGHT, execute
from rtl_case import QUICK_BUILD, assert_same_as_c, machine_file, random_traces
from simulator.sim_case import new_folder, refusal, sampled

ODD = """
[machine]
line_size = 32
[core]
predictor_entries = 16
[l1i]
size = 32
ways = 1
[l1d]
size = 384
ways = 3
[llc]
size = 5 KiB
ways = 5
banks = 1
"""


class Models(unittest.TestCase):
    def setUp(self):
        self.cache = new_folder() / "my $(cache)"
        settings = mock.patch.dict(os.environ, QUICK_BUILD, XDG_CACHE_HOME=str(self.cache))
        settings.start()
        self.addCleanup(settings.stop)
        self.points = sampled("shared", 2, 20, "--samples", 2)
        self.options = ["--machine", machine_file(ODD), "--length", "3k"]
        self.rtl = ["sim", self.points, *self.options, "--timing", "rtl"]

    def test_another_geometry_is_built_once(self):
        # As some supervisors leave it. The build's exit status must not be lost.
        deaf = ["env", "--ignore-signal=CHLD", WARPSIGHT]
        self.assertIn("building an RTL model", execute([*deaf, *self.rtl]).stderr)
        (library,) = (self.cache / "warpsight").iterdir()
        os.environ["CXX"] = "/nonexistent"
        assert_same_as_c(self.points, *self.options)
        self.assertIn("PASSED", random_traces(library))
        library.write_bytes(b"")
        self.assertIn(f"delete {library} to build it again", refusal(*self.rtl, status=1))

    def test_what_must_be_installed_is_named(self):
        message = execute([WARPSIGHT, *self.rtl], status=1, env={"PATH": "/nonexistent"}).stderr
        self.assertIn("apt-get install verilator g++", message)
        self.assertEqual(list((self.cache / "warpsight").iterdir()), [])

    def test_broken_rtl_is_caught_at_its_first_instruction_with_a_waveform(self):
        sources = shutil.copytree(SOURCE / "fpga" / "rtl", new_folder() / "rtl")
        text = (sources / "ws_uncore.sv").read_text()
        broken = text.replace("{busy, delays_i.remote}", "{busy, delays_i.remote + 1'b1}")
        self.assertNotEqual(broken, text)
        (sources / "ws_uncore.sv").write_text(broken)
        os.environ["WARPSIGHT_RTL"] = str(sources)
        waveform = new_folder() / "mismatch.vcd"
        message = refusal(*self.rtl, "--lockstep", "--waveform", waveform, status=1)
        self.assertRegex(message, r"first differ at instruction \d+ of core \d: in C it is at 0x")
        self.assertEqual(list(waveform.parent.iterdir()), [waveform])
        self.assertRegex(waveform.read_text(), r"(?s)\$var .* verdict .*\n#\d+\n")
        (library,) = (self.cache / "warpsight").iterdir()
        self.assertIn("first differ at instruction", random_traces(library, status=1))


if __name__ == "__main__":
    unittest.main()
