"""What the program inherits from the launcher, and what becomes of signals."""

import os
import shutil
import signal
import subprocess
import unittest

from cli_case import SUBJECT, CliCase, entries
from harness import HANG_SECONDS, RUNTIME, WARPSIGHT, execute


class Inheritance(CliCase):
    def test_no_descriptor_of_ours(self):
        # The first execution is native, so the runtime's own descriptors are not in question.
        command = ["sh", "-c", "ls /proc/self/fd; exit 1"]
        process = self.warpsight("run", "--show-output", *command, status=1)
        self.assertEqual(process.stdout, execute(command, status=1).stdout)

    def test_not_the_session(self):
        listing = self.warpsight("run", "--once", "ls", "-l", "/proc/self/fd").stdout
        self.assertIn("/dev/null", listing)
        self.assertNotIn("memfd", listing)

    def test_signals_as_they_were_given_to_us(self):
        def arrange():
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})

        def seen(*launcher):
            command = [*launcher, "grep", "-E", "^Sig(Blk|Ign)", "/proc/self/status"]
            output = subprocess.check_output(command, preexec_fn=arrange, timeout=HANG_SECONDS)
            return output.splitlines()[:2]

        self.assertEqual(seen(WARPSIGHT, "run", "--runs", "1", "--show-output"), seen())

    def test_the_users_preloads_follow_ours(self):
        script = "echo $LD_PRELOAD"
        process = self.warpsight(
            "run", "--once", "sh", "-c", script, env={"LD_PRELOAD": "libm.so.6"}
        )
        self.assertEqual(process.stdout, f"{RUNTIME}:libm.so.6\n")

    def test_openmp_is_told_not_to_spin(self):
        script = "echo $GOMP_SPINCOUNT $KMP_BLOCKTIME $KMP_LOCK_KIND"
        for theirs, seen in ({}, "futex"), ({"KMP_LOCK_KIND": "tas", "KMP_BLOCKTIME": "9"}, "tas"):
            process = self.warpsight("run", "--once", "sh", "-c", script, env=theirs)
            self.assertEqual(process.stdout, f"0 0 {seen}\n")

    def test_a_smaller_target_is_confined(self):
        status = self.warpsight("run", "--once", "--cores", 1, "cat", "/proc/self/status").stdout
        self.assertRegex(status, r"Cpus_allowed_list:\t\d+\n")

    def test_closed_streams_stay_closed_and_harm_nothing(self):
        script = '"$0" run --once --json run.json sh -c "test ! -e /proc/self/fd/0" <&- >&- 2>&-'
        execute(["sh", "-c", script, WARPSIGHT], cwd=self.folder)
        self.assertEqual(len(self.read_json("run.json")["projections"]), 1)


class Installation(CliCase):
    def install(self, name, *files):
        for file in files:
            (self.folder / name / file.parent.name).mkdir(parents=True)
            shutil.copy(file, self.folder / name / file.parent.name)
        return self.folder / name / "bin" / "warpsight"

    def test_any_prefix_works(self):
        for name in "with space", "with:colon", "$LIB":
            command = self.install(name, WARPSIGHT, RUNTIME)
            execute([command, "run", "--once", "--json", "run.json", SUBJECT], cwd=self.folder)
            self.assertEqual(entries(self.read_json("run.json"))["insert"], 100)

    def test_a_missing_runtime_is_named(self):
        command = self.install("half", WARPSIGHT)
        self.assertIn("lib/libwarpsight.so", execute([command, "run", SUBJECT], status=1).stderr)
        self.assertRegex(execute([command, "doctor"], status=1).stdout, "runtime +missing")

    def test_doctor_shows_costs(self):
        self.assertRegex(self.warpsight("doctor").stdout, r"thread switch on one core +[\d.]+ .s")


class Signals(CliCase):
    def interrupt(self, send, number, *options):
        child = self.start_until_ready([WARPSIGHT, "run", *options, SUBJECT, "wait"])
        send(child.pid, number)
        errors = child.communicate(timeout=HANG_SECONDS)[1]
        self.assertEqual(child.returncode, 128 + number, errors)
        return errors

    def test_once_still_reports_its_regions(self):
        for send, number in (os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT):
            errors = self.interrupt(send, number, "--once", "-o", number.name)
            self.assertIn("projected", errors)
            self.assertEqual(entries(self.read_json(f"{number.name}/result.json"))["insert"], 100)

    def test_rounds_stop(self):
        self.assertIn("interrupted", self.interrupt(os.kill, signal.SIGINT, "--show-output"))


if __name__ == "__main__":
    unittest.main()
