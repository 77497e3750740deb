"""--delay and --duration, and Ctrl-C, which closes a window too."""

import os
import signal
import unittest
from pathlib import Path

from cli_case import SERVER, SUBJECT, CliCase, entries
from harness import HANG_SECONDS, WARPSIGHT, TimedCase

WINDOW = ("--delay", "100ms", "--duration", "0.2")


def region(document, name):
    return next(item for item in document["regions"] if item["name"] == name)


def is_running(pid):
    return Path(f"/proc/{int(pid)}").exists()


class Windows(CliCase, TimedCase):
    def test_only_the_window_is_measured(self):
        document = self.document("--once", *WINDOW, SERVER)
        window = document["window"]
        self.assertTrue(document["valid"])
        self.assertEqual(window["unit"], "request")
        self.assertGreaterEqual(window["start_seconds"], 0.1)
        self.assertGreaterEqual(window["seconds"], 0.2)
        self.assertEqual(document["projections"][0]["warped_seconds"], window["seconds"])
        self.assertEqual(entries(document)["warm-up"], 0)
        request = region(document, "request")
        self.assertAlmostEqual(request["throughput"], request["progress"] / window["seconds"])
        with self.timing():
            self.assertAlmostEqual(request["throughput"], 1000, delta=100)
            median = region(document, "serve")["latency_median_seconds"]
            self.assertAlmostEqual(median, 1e-3, delta=1e-4)

    def test_rounds_compare_the_time_for_the_same_work(self):
        options = ["--warp", "serve=2x", "--runs", 1, "-o", "out"]
        shown = self.warpsight("run", *options, *WINDOW, SERVER).stdout
        document = self.read_json("out/result.json")
        (row,) = document["projections"]
        self.assertAlmostEqual(row["speedup"], row["throughput"] / row["baseline_throughput"])
        with self.timing():
            self.assertAlmostEqual(row["speedup"], 2, delta=0.2)
        self.assertEqual([s["kind"] for s in document["samples"]], ["baseline", "warped"])
        self.assertNotIn("model_error", document)
        self.assertRegex(shown, r"latency +median +p99 +baseline median +p99\n +serve ")
        self.assertEqual(self.warpsight("report", "out").stdout, shown)

    def test_without_a_progress_point_a_region_is_the_unit(self):
        document = self.document("--runs", 1, *WINDOW, SERVER, "uncounted")
        self.assertEqual(document["window"]["unit"], "serve")

    def test_without_a_unit_only_one_execution_will_do(self):
        self.refused("--duration", "50ms", "sleep", 60, saying="WARP_PROGRESS")
        document = self.document("--once", "--duration", "50ms", "sleep", 60)
        self.assertIsNone(document["window"]["unit"])
        self.assertGreaterEqual(document["window"]["seconds"], 0.05)

    def test_a_profile_has_throughput_and_latency(self):
        self.warpsight("profile", "--json", "run.json", *WINDOW, SERVER)
        document = self.read_json("run.json")
        self.assertGreater(region(document, "request")["throughput"], 0)
        self.assertIn("latency_median_seconds", region(document, "serve"))
        self.assertNotIn("SIGTERM", "".join(document["warnings"]))

    def test_a_program_that_ends_before_the_window_is_an_error(self):
        for options in ["run"], ["run", "--once"], ["profile"]:
            process = self.warpsight(*options, "--delay", "1m", SUBJECT, status=1)
            self.assertIn("before the window opened", process.stderr)

    def test_a_program_that_ends_inside_it_is_measured_until_then(self):
        document = self.document("--once", "--duration", "1h", SERVER, "plain", "brief")
        self.assertEqual(entries(document)["serve"], 20)
        self.assertNotIn("latency_p99_seconds", region(document, "serve"))
        self.assertRegex("\n".join(document["warnings"]), "(?s)into a window.*only 20 units")

    def test_bad_times_are_refused(self):
        for option, value in ("--duration", "0"), ("--delay", "-1"), ("--delay", "2 days"):
            self.refused(option, value, SUBJECT, saying=f"bad {option}")
        self.refused("--duration", "1e30", SUBJECT, saying="bad --duration")


class Endings(CliCase):
    def test_no_descendant_is_left(self):
        script = '(setsid sleep 60 & echo $! > pids); "$0" stubborn & echo $! >> pids; wait'
        self.warpsight("run", "--once", "--duration", "0.3", "sh", "-c", script, SERVER)
        pids = (self.folder / "pids").read_text().split()
        self.assertEqual([is_running(pid) for pid in pids], [False, False])

    def test_what_the_program_did_not_start_is_left_alone(self):
        script = 'sleep 60 & echo $! > pids; exec "$@"'
        options = ["--once", "--duration", "50ms", "--prepare", "sleep 60 & echo $! >> pids"]
        command = ["sh", "-c", script, "sh", WARPSIGHT, "run", *options, SERVER]
        child = self.start_until_ready(command)
        self.addCleanup(os.killpg, child.pid, signal.SIGKILL)
        self.addCleanup(child.stdout.close)
        self.addCleanup(child.stderr.close)
        self.assertEqual(child.wait(HANG_SECONDS), 0)
        for pid in (self.folder / "pids").read_text().split():
            self.assertIn("State:\tS", Path(f"/proc/{pid}/status").read_text())


class Interruptions(CliCase):
    def finish(self, child, status):
        errors = child.communicate(timeout=HANG_SECONDS)[1]
        self.assertEqual(child.returncode, status, errors)
        return self.read_json("run.json")

    def test_one_execution_is_reported_in_full_however_it_takes_the_signal(self):
        for verb, manner, status in [
            (["run", "--once"], "plain", 130),
            (["run", "--once"], "graceful", 0),
            (["profile"], "plain", 130),
        ]:
            child = self.start_until_ready([WARPSIGHT, *verb, "--json", "run.json", SERVER, manner])
            os.killpg(child.pid, signal.SIGINT)
            document = self.finish(child, status)
            self.assertTrue(document["valid"])
            self.assertGreater(document["window"]["seconds"], 0.01)
            self.assertIn("latency_median_seconds", region(document, "warm-up"))
            self.assertNotIn("SIGINT", "".join(document["warnings"]))

    def test_rounds_report_those_that_are_complete(self):
        script = "echo >> log; if [ $(wc -l < log) -eq 4 ]; then echo ready; exec sleep 60; fi"
        options = ["--show-output", "--json", "run.json"]
        child = self.start_until_ready([WARPSIGHT, "run", *options, "sh", "-c", script])
        child.terminate()
        document = self.finish(child, 128 + signal.SIGTERM)
        self.assertEqual([len(s["real_seconds"]) for s in document["samples"]], [1, 1])
        self.assertIn("1 round of the 5", document["warnings"][0])


if __name__ == "__main__":
    unittest.main()
