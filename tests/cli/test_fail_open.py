"""When something goes wrong on our side, the program finishes and the result says why."""

import os
import signal
import stat
import unittest

from cli_case import SERVER, SUBJECT, CliCase
from harness import HANG_SECONDS, WARPSIGHT, execute

ONCE = ["run", "--once"]


class Faults(CliCase):
    def test_a_fault_gives_an_invalid_result_everywhere(self):
        for verb, status in (ONCE, 0), (["run", "--show-output"], 1), (["profile"], 0):
            outputs = ["-o", "out", "--json", "run.json"]
            process = self.warpsight(*verb, *outputs, SERVER, "faulty", "brief", status=status)
            document = self.read_json("run.json")
            self.assertIn("finished\n", process.stdout)
            self.assertFalse(document["valid"])
            self.assertIn("too many regions open", document["invalid_reason"])
            self.assertFalse(document.get("projections") or document.get("opportunities"))
            self.assertEqual(self.read_json("out/result.json"), document)
            self.assertEqual(os.listdir(self.folder / "out"), ["result.json"])
            for shown in process.stdout + process.stderr, self.warpsight("report", "out").stdout:
                self.assertIn("invalid: " + document["invalid_reason"], shown)
        self.assertIn("too many regions open", self.warpsight("whatif", "out", status=2).stderr)

    def test_a_duration_still_ends(self):
        self.assertFalse(self.document("--once", "--duration", "50ms", SERVER, "faulty")["valid"])


class Stores(CliCase):
    def test_a_killed_launcher_leaves_an_unfinished_run_and_the_earlier_result(self):
        self.warpsight("profile", "-o", "out", SUBJECT)
        good = self.warpsight("report", "out").stdout
        for verb in ONCE, ["profile"]:
            command = [WARPSIGHT, *verb, "-o", "out", SERVER, "graceful"]
            child = self.start_until_ready(command)
            child.kill()
            child.wait()
            os.killpg(child.pid, signal.SIGINT)
            self.assertEqual(child.communicate(timeout=HANG_SECONDS)[0], "finished\n")
            self.assertFalse(self.read_json("out/result.json")["valid"])
            shown = self.warpsight("report", "out").stdout
            self.assertRegex(shown, r"(?s)unfinished.*killed.*out/result\.json\.earlier")
            self.assertEqual(self.warpsight("report", "out/result.json.earlier").stdout, good)
        self.warpsight(*ONCE, "-o", "out", SUBJECT)
        self.assertEqual(os.listdir(self.folder / "out"), ["result.json"])

    def test_a_command_without_a_result_leaves_the_directory_as_it_was(self):
        def contents():
            return {path.name: path.read_bytes() for path in (self.folder / "out").iterdir()}

        self.warpsight("profile", "-o", "out", SUBJECT)
        before = contents()
        self.warpsight("run", "-o", "out", SUBJECT, "fail", status=1)
        self.assertEqual(contents(), before)

    def test_a_full_disk_is_named_and_harms_nothing(self):
        self.warpsight(*ONCE, "-o", "out", SUBJECT)
        good = self.read_json("out/result.json")
        program = ["sh", "-c", "echo noise >&2 && echo finished"]
        for verb in ONCE, ["profile"], ["run", "--runs", 1]:
            # Our own output goes through a pipe, which the limit does not bind.
            script = '(ulimit -f 0; "$@"; echo "status $?") 2>&1 | cat'
            command = [WARPSIGHT, *verb, "-o", "out", "--json", "run.json", *program]
            shown = execute(["sh", "-c", script, "sh", *command], cwd=self.folder).stdout
            self.assertRegex(shown, r"(?s)File too large.*Measured.*status 1\n")
            self.assertEqual(os.listdir(self.folder), ["out"])
            self.assertEqual(self.read_json("out/result.json.earlier"), good)
            self.assertEqual(
                [name for name in os.listdir(self.folder / "out") if name[0] == "."], []
            )
        self.assertIn("unfinished", self.warpsight("report", "out", status=2).stderr)

    def test_everything_is_private(self):
        self.addCleanup(os.umask, os.umask(0))
        script = "find /proc/$PPID/fd -lname '*warpsight-session*' -exec stat -L -c %a {} +"
        process = self.warpsight("profile", "-o", "out", "--json", "run.json", "sh", "-c", script)
        self.assertEqual(process.stdout, "600\n")
        modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in self.folder.rglob("*")}
        self.assertEqual(
            modes, {"out": 0o700, "result.json": 0o600, "recording": 0o600, "run.json": 0o600}
        )


if __name__ == "__main__":
    unittest.main()
