"""`warpsight sim`, and its results in each view."""

import json
import shutil
import signal
import subprocess
import time
import unittest

from browser import Browser
from harness import HANG_SECONDS, WARPSIGHT, TimedCase, execute
from lsp_client import Client
from sim_case import HERE, SHARED_LINE, new_folder, refusal, row, sampled, sim

FIGURES = ("samples", "instructions", "cycles", "ipc", "ipc_low", "speedup", "regions", "lines")


def halves():
    """All within the loop: a sample may by chance be of the loader, and stand for a twelfth."""
    for seed in range(1, 10):
        folder = sampled("halves", 1, 200, "--seed", seed)
        points = json.loads((folder / "live-points" / "index.json").read_text())["points"]
        if all(point.get("warming", 0) >= 1_000_000 for point in points):
            return folder
    raise AssertionError("every execution had a sample outside the loop")


def shared(cores=2):
    return sampled("shared", 0, 120 // cores, "--cores", cores, "--region", "count")


def copy_of(folder):
    return shutil.copytree(folder, new_folder() / "copy")


def machine(text):
    path = new_folder() / "machine.ini"
    path.write_text(text)
    return path


def figures(result):
    return {key: result[key] for key in FIGURES}


class Warps(unittest.TestCase):
    def test_temporal_warps_follow_amdahl(self):
        """Each half is 8,000 cycles, and a microsecond is 1,600."""
        for warp, speedup in {
            "second=1x": 1,
            "second=2x": 4 / 3,
            "second=zero-cost": 2,
            "second=fixed:1us": 16 / 9.6,
            "second=zero-cost@50%": 4 / 3,
            "fn:first_half=4x": 1.6,
            "fn:leaf=2x": 2,
            "fn:leaf/from:second_half=2x": 4 / 3,
            "fn:run_halves=3x": 3,
            "fn:main=0.5x": 0.5,
        }.items():
            with self.subTest(warp):
                result = sim(halves(), "--warp", warp, "--length", "500k")
                self.assertAlmostEqual(
                    result["speedup"] / speedup, 1, delta=0.05 if "@" in warp else 0.01
                )

    def test_figures_are_of_the_region_that_was_sampled(self):
        result = sim(sampled("halves", 1, 200, "--region", "second"), "--warp", "second=2x")
        self.assertAlmostEqual(result["speedup"], 2, delta=0.02)

    def test_a_fixed_cost_needs_entries(self):
        self.assertIn(
            "saw only 0 entries",
            refusal("sim", halves(), "--warp", "fn:run_halves=fixed:1s", status=1),
        )

    def test_two_warps_are_compared(self):
        """On stored samples, since a fresh one may fall outside the target."""
        faster, slower = (f"count={speed},no-invalidation" for speed in ("0.75x", "0.25x"))
        result = sim(copy_of(HERE / "stored"), "--warp", faster, "--baseline-warp", slower)
        self.assertAlmostEqual(result["speedup"], 3, delta=0.01)

    def test_a_lock_without_contention_lets_every_core_work(self):
        result = sim(sampled("locked", 4, 60), "--cores", 4, "--warp", "critical=no-contention")
        self.assertGreater(result["speedup"], 2)
        self.assertLess(result["baseline"]["ipc"], 0.75)

    def test_hits_cost_their_level(self):
        """A step is four instructions, and one load that the next does not wait for."""
        folder = sampled("far", 1, 10, "--region", "long", "--samples", 4)
        for warp, cpi in {"long=hit:l1": 1, "long=hit:l3": 6, "long=no-invalidation": 43.5}.items():
            self.assertAlmostEqual(1 / sim(folder, "--warp", warp)["ipc"] / cpi, 1, delta=0.02)

    def test_a_target_that_no_sample_met_is_said_to_be_unknown(self):
        warnings = sim(halves(), "--warp", "count=2x")["warnings"]
        self.assertTrue(any('no sample met "count"' in warning for warning in warnings))


class Sharing(unittest.TestCase):
    def test_false_sharing_is_named_and_its_warp_gives_the_padded_cost(self):
        for cores in (2, 16):
            result = sim(shared(cores), "--warp", "count=no-invalidation")
            line = result["lines"][0]
            self.assertRegex(line["name"], "^counters")
            self.assertEqual((line["sharing"], line["sites"][0]["line"]), ("false", SHARED_LINE))
            padded = sim(sampled("padded", 0, 240 // cores, "--cores", cores, "--region", "count"))
            self.assertEqual(padded["lines"], [])
            count = row(result, "regions", "count")
            self.assertLess(count["cost_ratio"], 0.5)
            wanted = row(padded, "regions", "count")["cpi"]
            self.assertAlmostEqual(count["cpi"] * count["cost_ratio"] / wanted, 1, delta=0.01)

    def test_an_atomic_is_truly_shared(self):
        line = sim(sampled("atomic", 2, 10), "--cores", 2)["lines"][0]
        self.assertEqual((line["name"], line["sharing"]), ("tickets", "true"))

    def test_spinning_is_not_work(self):
        result = sim(sampled("spinning", 2, 200), "--cores", 2)
        self.assertGreater(result["spinning_instructions"], 0.3 * result["instructions"])
        self.assertAlmostEqual(
            row(result, "functions", "run_spinning")["spin_share"], 1, delta=0.01
        )
        self.assertLess(result["ipc"], 0.7)

    def test_time_has_an_interval(self):
        result = sim(halves())
        self.assertLess(result["seconds_low"], result["seconds"])
        self.assertLess(result["seconds"], result["seconds_high"])

    def test_a_stack_adds_up(self):
        total = sim(shared())["total"]
        self.assertAlmostEqual(sum(total["stack"].values()), total["cpi"])


class Parallel(unittest.TestCase):
    def test_it_is_near_the_exact_result_and_says_that_it_is_not_that(self):
        folder = sampled("padded", 0, 30, "--cores", 4, "--region", "count")
        exact = sim(folder)
        result = sim(folder, "--parallel", 2, "--epoch", 512)
        self.assertNotIn("parallel", exact)
        self.assertAlmostEqual(result["ipc"] / exact["ipc"], 1, delta=0.01)
        self.assertAlmostEqual(row(result, "regions", "count")["cycle_share"], 1, delta=0.01)
        self.assertEqual((result["parallel"]["threads"], result["parallel"]["epoch"]), (2, 512))
        self.assertGreater(result["parallel"]["share"], 0.5)
        self.assertIn("not exact", " ".join(result["warnings"]))
        self.assertNotIn("far off", " ".join(result["warnings"]))

    def test_a_lone_sample_keeps_the_pages_that_no_scout_saw(self):
        options = ("--region", "long", "--length", "1k", "--warming", "1k", "--samples")
        longer = ("--length", "300k")
        self.assertEqual(sim(sampled("far", 1, 1, *options, 1), *longer)["samples"], 1)
        several = sampled("far", 1, 1, *options, 3)
        self.assertIn("which is missing", refusal("sim", several, *longer, status=1))

    def test_a_lone_sample_is_not_shortened_for_the_calls_that_it_meets(self):
        folder = sampled("calling", 1, 100, "--samples", 1)
        index = json.loads((folder / "live-points" / "index.json").read_text())
        self.assertEqual((index["length"], "gap" in index), (100_000, False))

    def test_a_loose_epoch_is_warned_of_where_lines_are_fought_over(self):
        result = sim(shared(), "--parallel", 1, "--epoch", "LAX")
        self.assertEqual(result["parallel"]["epoch"], "lax")
        self.assertIn("far off; leave out --epoch", " ".join(result["warnings"]))

    def test_bad_requests_are_refused(self):
        for options, text in {
            ("--parallel", 0): "--parallel",
            ("--parallel", 65): "64",
            ("--epoch", "auto"): "--epoch is for --parallel",
            ("--parallel", 2, "--epoch", 8): "expected auto, lax, or 16 to 65536 cycles",
            ("--parallel", 2, "--timing", "rtl"): "only for --timing c",
            ("--parallel", 2, "--mode", "timing-directed"): "--mode optimistic",
        }.items():
            self.assertIn(text, refusal("sim", shared(), *options))


class Campaigns(TimedCase):
    def test_the_result_depends_on_neither_mode_nor_jobs(self):
        words = [sampled("atomic", 2, 10), "--cores", 2, "--length", "20k", "--warp", "fn:main=2x"]
        reference = sim(*words, "--mode", "timing-directed")
        for options in (["--jobs", 1], ["--jobs", 5, "--helpers", 2]):
            result = sim(*words, *options)
            self.assertEqual(figures(result), figures(reference))
            self.assertGreater(result["violations"], 0)
        self.assertIn("never corrects", str(sim(*words, "--mode", "functional-first")["warnings"]))

    def test_it_stops_at_the_precision(self):
        self.assertEqual(sim(halves(), "--precision", "10%")["samples"], 10)
        warnings = sim(sampled("phases", 1, 200), "--precision", "0.01%")["warnings"]
        self.assertTrue(any("ran out at a precision" in warning for warning in warnings))

    def test_machines_are_compared(self):
        folder = sampled("near", 1, 40, "--region", "long")
        large = machine("[machine]\nmegahertz = 3200\n[l1d]\nsize = 256 KiB\n")
        result = sim(folder, "--machine", large, "--baseline-machine", "atom")
        self.assertEqual(result["machine"]["l1d"]["size"], 256 << 10)
        self.assertAlmostEqual(result["speedup"], 2 * 6, delta=0.1)

    def test_a_sweep_gives_what_separate_runs_do(self):
        fast, spec = machine("[machine]\nmegahertz = 3200\n"), new_folder() / "warps.ini"
        spec.write_text("[fn:leaf]\ntemporal = 3x\n[fn:first_half]\nlocality = hit:l1\n")
        short = [halves(), "--length", "20k"]
        sweep = ["--sweep-machine", fast, "--sweep-warp", "second=2x", "--sweep-spec", spec]
        result = sim(*short, *sweep)
        self.assertNotIn("speedup", result)
        self.assertRegex(execute([WARPSIGHT, "report", halves()]).stdout, r"atom .*x .* second=2x")
        rows = iter(result["sweep"])
        for name in ("atom", fast):
            for warps in ([], ["--warp", "second=2x"], ["--spec", spec]):
                alone = sim(*short, "--baseline-machine", "atom", "--machine", name, *warps)
                swept = next(rows)
                self.assertEqual(swept["warps"], alone["configuration"]["warps"])
                for key in ("machine", "cycles", "ipc", "speedup"):
                    self.assertEqual(swept[key], alone[key], (name, warps, key))
        self.assertIn("divide it", refusal("sim", halves(), *sweep * 12))

    def test_an_interrupted_run_goes_on(self):
        folder = copy_of(halves())
        words = ["--mode", "timing-directed", "--jobs", "1", "--warp", "second=2x"]
        child = subprocess.Popen(
            [WARPSIGHT, "sim", folder, *words], stderr=subprocess.PIPE, text=True
        )
        deadline = time.monotonic() + HANG_SECONDS
        while not any(path.read_text().count("\n") > 1 for path in folder.rglob("*.jsonl")):
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.002)
        child.send_signal(signal.SIGTERM)
        self.assertIn("goes on from", child.communicate()[1])
        with next(folder.rglob("*.jsonl")).open("a") as journal:
            journal.write('\n{"variants": [{"cyc')
        self.assertEqual(sim(folder, "--warp", "second=3x")["resumed_samples"], 0)
        result = sim(folder, *words)
        self.assertGreater(result["resumed_samples"], 0)
        self.assertEqual(figures(result), figures(sim(folder, *words[4:])))
        self.assertEqual(list(folder.rglob("*.jsonl")), [])

    def test_every_preset_is_exact_and_out_of_order_cores_are_quicker(self):
        folder = sampled("shared", 2, 20, "--samples", 3)
        for name in "nehalem", "partejas", "graphite", "host":
            words = [folder, "--machine", name, "--length", "10k"]
            result = sim(*words)
            self.assertEqual(result["cycles"], sim(*words, "--mode", "timing-directed")["cycles"])
            self.assertEqual(result["lines"][0]["sharing"], "false")
            likeness = "ideal likeness" in " ".join(result["warnings"])
            self.assertEqual(likeness, name == "host" and result["seconds"] is not None)
            self.assertAlmostEqual(sum(result["total"]["stack"].values()), result["total"]["cpi"])
        wide = ["--machine", machine("[core]\nrob = 128"), "--baseline-machine", "atom"]
        self.assertGreater(sim(folder, *wide, "--length", "10k")["speedup"], 1.5)

    def test_the_host_is_measured_once_and_again_if_its_file_is_spoilt(self):
        cache = new_folder()
        words = [WARPSIGHT, "sim", halves(), "--machine", "host", "--length", "1k", "--json", "-"]

        def host():
            return json.loads(execute(words, env={"XDG_CACHE_HOME": str(cache)}).stdout)["machine"]

        first = host()
        self.assertEqual(host(), first)
        self.assertLess(first["l1d"]["latency"], first["llc"]["latency"])
        next(cache.rglob("host-*.ini")).write_text("[machine]\npreset = host\n")
        self.assertGreater(host()["core"]["rob"], 0)

    def test_work_just_after_a_system_call_is_measured_too(self):
        result = sim(
            sampled("calling", 1, 300, "--samples", 100), "--warp", "fn:first_half=zero-cost"
        )
        with self.timing():
            self.assertGreater(row(result, "regions", "fn:first_half")["cycle_share"], 0.25)
        self.assertIn("were made far shorter", " ".join(result["warnings"]))

    def test_doubts_about_markers_and_cores(self):
        warnings = " ".join(
            sim(sampled("unbalanced", 1, 100, "--cores", 2), "--cores", 9)["warnings"]
        )
        self.assertIn("a WARP_END is being skipped", warnings)
        self.assertIn("sample it with --cores 9", warnings)

    def test_clocks_are_modelled(self):
        result = sim(sampled("clock", 1, 60))
        self.assertLessEqual(result["failed_samples"], 1)
        self.assertGreater(row(result, "functions", "[vdso]")["cycle_share"], 0.3)

    def test_failed_samples_are_counted_with_their_reason(self):
        result = sim(sampled("unsupported", 1, 200))
        self.assertEqual(result["samples"] + result["failed_samples"], 12)
        self.assertRegex(result["failures"][0]["reason"], "^mov at 0x.* is not supported")
        self.assertIn("biases the figures", result["warnings"][0])

    def test_the_first_format_opens(self):
        """Two threads, each in the region "count", add to neighbouring words."""
        folder = copy_of(HERE / "stored")
        self.assertIn("False sharing", execute([WARPSIGHT, "report", folder]).stdout)
        result = sim(folder, "--warp", "count=no-invalidation")
        self.assertEqual((result["samples"], result["lines"][0]["sharing"]), (2, "false"))
        self.assertAlmostEqual(result["ipc"], 2, delta=0.05)


class Refused(unittest.TestCase):
    def test_requests(self):
        for options, saying in [
            (["--warp", "secnod=2x"], 'did you mean "second"'),
            (["--warp", "fn:laef=2x"], "leaf"),
            (["--warp", "fn:stir=fixed:1us"], "is inlined"),
            (["--warp", "lock:lock=no-contention"], "does not follow locks"),
            (["--warp", "second=limit:2"], "`warpsight run` projects"),
            (["--mode", "fast"], "timing-directed"),
            (["--length", "0"], "from 1 to"),
            (["--machine", "atmo"], "host-in-order or host"),
        ]:
            with self.subTest(options):
                self.assertIn(saying, refusal("sim", halves(), *options))
        self.assertIn("has no live-points", refusal("sim", new_folder()))

    def test_machines(self):
        for text, saying in {
            "[machine]\ncores = 3000": ':2: bad [machine] cores "3000"',
            "[machine]\nline_size = 48": "a power of two",
            "[llc]\nprotocol = dragon": "expected msi, mesi or moesi",
            "[l2]\nprefetch = 4": "prefetch needs an L2",
            "[l2]\nsize = 8 KiB": "must be between those of [l1d] and [llc]",
            "[machine]\npreset = cray": "host-in-order or host",
            "[l1d]\nsize = 48K": "[l1d] size of 49152 bytes in 4 ways",
            "[l1d]\nsize = 64K\n[llc]\nsize = 32K": "must include",
            "[llc]\nlatency = 0": "[llc] latency",
            "[llc]\nsize = 1G": "sample again with --cache",
            "[dram]\nspeed = 9": "its keys are latency, interval",
            "[tlb]\nentries = 6": "a multiple of 4",
            "[tlb]\nwalk = 30": "[tlb] has no first level",
            "[ports]\nalu = 17": "from 0 to 16",
            "[l4]\nsize = 1M": "no section [l4]",
            "": "describes no machine",
        }.items():
            with self.subTest(text):
                self.assertIn(
                    saying, refusal("sim", copy_of(HERE / "stored"), "--machine", machine(text))
                )

    def test_damage(self):
        folder = copy_of(HERE / "stored")
        point, index = folder / "live-points" / "0001.point", folder / "live-points" / "index.json"
        point.write_bytes(point.read_bytes()[:-9])
        self.assertIn("0001.point is damaged", refusal("sim", folder))
        point.unlink()
        self.assertEqual(sim(folder)["failures"][0]["reason"], "its file is missing")
        index.write_text(json.dumps(json.loads(index.read_text()) | {"format": 2}))
        self.assertIn("upgrade", refusal("sim", folder))
        index.write_text('{"format": 1}')
        self.assertIn("index.json is damaged", refusal("sim", folder))


class Views(unittest.TestCase):
    def setUp(self):
        self.folder = copy_of(shared())
        sim(self.folder, "--warp", "count=no-invalidation")

    def report(self, *options):
        return execute([WARPSIGHT, "report", self.folder, *options]).stdout

    def test_text_and_exports(self):
        self.assertRegex(self.report(), rf"counters +false .* sampled.c:{SHARED_LINE}\n")
        notes = self.report("--format", "compiler")
        self.assertIn(f"sampled.c:{SHARED_LINE}: note: false sharing of counters", notes)
        self.assertRegex(
            notes, r"with no-invalidation here: program \d+\.\d\dx on 2 cores.*; simulated"
        )
        self.assertIn("false sharing of counters", self.report("--format", "sarif"))

    def test_page(self):
        page = self.folder / "report.html"
        self.report("--format", "html", "-o", page)
        browser = Browser()
        self.addCleanup(browser.close)
        browser.open(page)
        self.assertEqual(browser.texts("#sharing td")[:2], ["counters", "false"])
        self.assertIn("regioncount", browser.texts("#cycles td.name"))
        self.assertEqual(browser.complaints(), [])

    def test_editor(self):
        client = Client("--results", self.folder)
        self.addCleanup(client.close)
        source = HERE / "sampled.c"
        client.initialize(HERE)
        client.open(source)
        whole = {"start": {"line": 0, "character": 0}, "end": {"line": 999, "character": 0}}
        hints = client.ask("inlayHint", source, range=whole)
        labels = {hint["position"]["line"] + 1: hint["label"] for hint in hints}
        self.assertIn("false sharing of counters", labels[SHARED_LINE])
        hover = client.ask("hover", source, position={"line": SHARED_LINE - 1, "character": 9})
        self.assertIn(f"--precise --warp line:sampled.c:{SHARED_LINE}=no-invalidation", str(hover))


if __name__ == "__main__":
    unittest.main()
