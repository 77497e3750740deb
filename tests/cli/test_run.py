"""What `warpsight run` executes and reports. Nothing here depends on how long anything takes."""

import fcntl
import json
import os
import pty
import statistics
import subprocess
import unittest

from cli_case import HERE, HOST_CORES, SUBJECT, CliCase, entries
from harness import HANG_SECONDS, WARPSIGHT, execute


class Rounds(CliCase):
    def test_the_document_has_a_projection_for_each_core_count_in_order(self):
        document = self.document("--warp", "insert=4x", "--cores", "8,1", "--runs", 3, SUBJECT)
        self.assertEqual((document["format"], document["command"]), (1, "run"))
        self.assertEqual(document["measured"]["cores"], HOST_CORES)
        self.assertEqual([row["cores"] for row in document["projections"]], [8, 1])
        samples = {(s["kind"], s["cores"]): s["projected_seconds"] for s in document["samples"]}
        for row in document["projections"]:
            self.assertAlmostEqual(row["speedup"], row["baseline_seconds"] / row["warped_seconds"])
            self.assertTrue(row["speedup_low"] <= row["speedup"] <= row["speedup_high"], row)
            self.assertEqual(
                row["warped_seconds"], statistics.median(samples["warped", row["cores"]])
            )
        self.assertEqual(len(document["calibration"]), 3)
        self.assertEqual(entries(document, "warped_entries")["insert"], 100)
        self.assertEqual(entries(document, "warped_entries")["remove"], 0)
        self.assertEqual(entries(document, "progress")["request"], 100)

    def test_without_a_warp_it_is_a_scaling_table(self):
        process = self.warpsight("run", "--cores", "1,4", "--runs", 1, "--json", "-", SUBJECT)
        for row in json.loads(process.stdout)["projections"]:
            self.assertEqual(row["warped_seconds"], row["baseline_seconds"])
        self.assertRegex(process.stderr, r"cores +projected +scaling +per second\n +1 .* 1\.00x ")

    def test_each_warp_is_projected_alone(self):
        warps = ["--warp", "insert=2x", "--warp", "remove=no-contention"]
        document = self.document(*warps, "--each", "--runs", 1, SUBJECT)
        self.assertEqual([alone["warp"] for alone in document["each"]], warps[1::2])
        self.assertEqual([s["kind"] for s in document["samples"]].count("alone"), 2)

    def test_one_round_claims_no_interval(self):
        process = self.warpsight("run", "--warp", "insert=2x", "--runs", 1, SUBJECT)
        self.assertIn("unknown", process.stdout)
        self.assertIn("no confidence interval", process.stdout)

    def test_rounds_alternate_and_each_execution_is_prepared_and_fed(self):
        self.write("input", "fed\n")
        script = 'read word; echo "$word ${WARPSIGHT_SESSION:+measured}" >> log'
        options = ["--runs", 2, "--input", "input", "--prepare", "printf 'prepared ' >> log"]
        self.warpsight("run", *options, "sh", "-c", script)
        native, measured = "prepared fed ", "prepared fed measured"
        self.assertEqual(
            (self.folder / "log").read_text().splitlines(), [native, measured, measured, native]
        )

    def test_output_is_hidden_unless_asked_for(self):
        self.assertNotIn("ready", self.warpsight("run", "--runs", 1, SUBJECT).stdout)
        shown = self.warpsight("run", "--runs", 1, "--show-output", SUBJECT)
        self.assertEqual(shown.stdout.count("ready"), 2)

    def test_a_failure_projects_nothing_and_shows_why(self):
        process = self.warpsight("run", "-o", "out", "--json", "x", SUBJECT, "fail", status=1)
        self.assertIn("exited with status 3", process.stderr)
        self.assertIn("out of \\x1b[1mluck", process.stderr)
        self.assertEqual((process.stdout, os.listdir(self.folder)), ("", []))

    def test_a_failed_preparation_stops_the_run(self):
        self.refused("--prepare", "exit 7", SUBJECT, saying="status 7", status=1)

    def test_progress_shows_only_on_a_terminal(self):
        self.assertEqual(self.warpsight("run", "--runs", 1, SUBJECT).stderr, "")
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        subprocess.run(
            [WARPSIGHT, "run", "--runs", "1", SUBJECT],
            stdout=subprocess.DEVNULL,
            stderr=theirs,
            env={**os.environ, "TERM": "xterm"},
            timeout=HANG_SECONDS,
            check=True,
        )
        self.assertIn(b"round 1 of 1", os.read(ours, 4096))

    @unittest.skipIf(HOST_CORES < 2, "one core has no coherence misses")
    def test_no_invalidation_runs_beside_a_twin_on_one_core(self):
        document = self.document("--warp", "insert=no-invalidation", "--runs", 2, SUBJECT)
        cores = {sample["kind"]: sample["host_cores"] for sample in document["samples"]}
        self.assertEqual(
            cores, {"native": HOST_CORES, "baseline": HOST_CORES, "twin": 1, "warped": 1}
        )
        self.assertEqual(entries(document, "warped_entries")["insert"], 100)


class Once(CliCase):
    def warnings(self, *words):
        return "\n".join(self.document("--once", *words)["warnings"])

    def test_the_program_keeps_standard_output(self):
        process = self.warpsight("run", "--once", "--json", "run.json", SUBJECT)
        self.assertEqual(process.stdout, "ready\n")
        self.assertRegex(process.stderr, r"insert +100 ")
        (projection,) = self.read_json("run.json")["projections"]
        self.assertEqual(set(projection), {"cores", "warped_seconds"})

    def test_a_stopped_calibration_does_not_hold_up_another_for_good(self):
        with open(WARPSIGHT, "rb") as program:
            fcntl.flock(program, fcntl.LOCK_EX)
            command = [WARPSIGHT, "run", "--once", "--", "echo", "ran"]
            self.assertEqual(execute(command).stdout, "ran\n")

    def test_a_failure_keeps_its_status_and_its_regions(self):
        for action, status, cause in ("fail", 3, "status 3"), ("die", 137, "SIGKILL"):
            document = self.document("--once", SUBJECT, action, status=status)
            self.assertEqual(document["projections"], [])
            self.assertIn(cause, document["warnings"][0])
            self.assertEqual(entries(document)["insert"], 100)

    def test_a_specification_and_an_option_combine(self):
        spec = HERE / "specs" / "nested.ini"
        document = self.document("--once", "--spec", spec, "--warp", "insert=2x", SUBJECT)
        (warp,) = document["configuration"]["warps"]
        self.assertEqual(warp["warp"], "insert=2x,no-contention@0.4")

    def test_a_seed_repeats_its_draws(self):
        def drawn(seed):
            document = self.document("--once", "--warp", "insert=2x@0.5", "--seed", seed, SUBJECT)
            return entries(document, "warped_entries")["insert"]

        self.assertEqual(drawn(7), drawn(7))
        self.assertGreater(len({drawn(seed) for seed in range(5)}), 1)

    def test_a_region_in_a_library_is_known(self):
        document = self.document("--once", "--warp", "library=2x", SUBJECT)
        self.assertEqual(entries(document, "warped_entries")["library"], 1)

    def test_a_warp_that_did_nothing_is_a_warning(self):
        self.assertIn("never entered", self.warnings("--warp", "failure=2x", SUBJECT))
        self.assertIn("not applied", self.warnings("--warp", "insert=no-invalidation", SUBJECT))
        self.assertIn("no effect", self.warnings("--spec", self.write("empty.ini", ""), SUBJECT))

    def test_behind_a_script_an_unknown_region_shows_after_the_first_execution(self):
        script = self.write("script", f"#!/bin/sh\nexec '{SUBJECT}'\n", 0o755)
        suggestion = 'did you mean "insert"?'
        self.assertIn(suggestion, self.warnings("--warp", "isnert=2x", script))
        process = self.warpsight("run", "--warp", "isnert=2x", script, status=2)
        self.assertIn(suggestion, process.stderr)

    def test_a_target_may_be_in_a_child(self):
        self.write(
            "main.c", "#include <stdlib.h>\nint main(int c, char **v) { return system(v[1]); }"
        )
        execute(["cc", "main.c", "-o", "starter"], cwd=self.folder)
        for wrapper in ["./starter"], ["timeout", 60], ["env"]:
            document = self.document("--once", "--warp", "insert=2x", *wrapper, SUBJECT)
            self.assertEqual(entries(document, "warped_entries")["insert"], 100)

    def test_users_bytes_stay_text(self):
        argument = os.fsdecode(b"\x1b]0;title\x07\xfe")
        process = self.warpsight("run", "--once", "--json", "run.json", SUBJECT, argument)
        self.assertNotRegex(process.stderr, "[\x1b\x07\ufffd]")
        self.assertIn("odd\\x1b[2J\\xff", process.stderr)
        self.assertEqual(entries(self.read_json("run.json"))["odd\x1b[2J\\xff"], 1)


if __name__ == "__main__":
    unittest.main()
