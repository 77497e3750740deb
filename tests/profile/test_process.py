"""The profiled process keeps its streams and its ending, and each missing facility is named."""

import functools
import os
import re
import shutil
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import HANG_SECONDS, RUNTIME, WARPSIGHT, Profile, execute
from profile_case import NO_PERF, ProfileCase, Recorded, program, recorded

NO_BPF = {"WARPSIGHT_NO_BPF": "1"}
AS_NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


def lines_about_bpf(text):
    return [line for line in text.splitlines() if "BPF" in line]


@functools.cache
def bpf_works():
    rows = lines_about_bpf(execute([WARPSIGHT, "doctor"]).stdout)
    return bool(re.search(r"\s\sok\s", rows[0]))


class Process(ProfileCase):
    def test_streams_and_status_are_the_programs(self):
        script = 'read word; echo "out $word"; echo "err $word" >&2; exit 7'
        process = subprocess.run(
            [WARPSIGHT, "profile", "--", "sh", "-c", script],
            input="hello\n",
            capture_output=True,
            text=True,
            timeout=HANG_SECONDS,
        )
        self.assertEqual((process.returncode, process.stdout), (7, "out hello\n"), process.stderr)
        self.assertRegex(process.stderr, r"(?s)\Aerr hello\n.+")

    def test_a_killed_program_is_ranked(self):
        for number in (signal.SIGKILL, signal.SIGSEGV, signal.SIGTERM):
            with self.subTest(number.name):
                profile = Recorded([program("killed"), int(number)], status=128 + number)
                self.assert_first(profile, "fn:last_work=2x", 2)
                self.assert_warns(profile.warnings, f"signal|{number.name}")
                self.assert_replays(profile, "fn:last_work=2x", 2)

    def test_too_few_samples_are_said(self):
        self.assert_warns(Profile(["true"]).warnings, "few samples")
        self.assertNotRegex("\n".join(recorded("decoy").warnings), "few samples")

    def test_a_missing_program_exits_127(self):
        process = execute([WARPSIGHT, "profile", "--", "./absent"], status=127)
        self.assertIn("absent", process.stderr)

    def test_bad_options_are_refused_before_the_program_starts(self):
        for option, value in (("--cores", "0"), ("--cores", "2,4"), ("--confirm", "many")):
            with self.subTest(option=option, value=value):
                self.assertIn(option, self.refusal("profile", option, value, "--", "echo", "ran"))


class Facilities(ProfileCase):
    def test_the_timer_samples_where_perf_is_refused(self):
        profile = Recorded([program("decoy")], env=NO_PERF)
        self.assertGreater(profile.document["counters"]["coarse_tickers"], 0, profile)
        self.assert_first(profile, "fn:bottleneck=2x", 500 / 375)
        self.assert_no_gain(profile, "fn:decoy=2x")
        self.assert_warns(profile.warnings, "perf_event")

    def test_without_bpf_one_line_says_what_is_missing(self):
        profile = Recorded([program("wrappers")], env=NO_BPF)
        self.assert_first(profile, "fn:big_job=2x", 1.6)
        self.assertEqual(len(lines_about_bpf(profile.process.stderr)), 1, profile)

    def test_doctor_says_how_to_enable_bpf(self):
        with tempfile.TemporaryDirectory() as folder:
            text = execute([*self.unprivileged(Path(folder)), "doctor"]).stdout
        self.assertRegex(lines_about_bpf(text)[0], "missing.*(root|CAP_BPF|sudo)")

    def test_an_unprivileged_user_loses_only_bpf(self):
        with tempfile.TemporaryDirectory() as folder:
            binary = shutil.copy(program("wrappers"), folder)
            command = [*self.unprivileged(Path(folder)), "profile", "--", binary]
            messages = execute(command, cwd=Path(folder), env={"TMPDIR": folder}).stderr
        self.assertIn("fn:big_job=2x", messages)
        self.assertEqual(len(lines_about_bpf(messages)), 1, messages)
        self.assertNotIn("libbpf:", messages)

    def test_a_process_that_hides_its_mappings_keeps_those_it_had(self):
        with tempfile.TemporaryDirectory() as folder:
            binary = shutil.copy(program("family"), folder)
            command = [*self.unprivileged(Path(folder)), "profile", "--", binary, "hide"]
            messages = execute(command, cwd=Path(folder), env={"TMPDIR": folder}).stderr
        self.assertIn("fn:long_job=2x", messages)

    def unprivileged(self, prefix):
        """The command for a user without rights, who may be unable to read the build tree."""
        if os.geteuid() != 0:
            if bpf_works():
                self.skipTest("this user has the right to BPF and cannot become another")
            return [WARPSIGHT]
        prefix.chmod(0o777)
        for path in (WARPSIGHT, RUNTIME):
            (prefix / path.parent.name).mkdir(mode=0o755)
            shutil.copy(path, prefix / path.parent.name)
        return [*AS_NOBODY, prefix / "bin" / "warpsight"]

    def test_a_wait_inside_stdio_joins_the_replay(self):
        if not bpf_works():
            self.skipTest("`warpsight doctor` says that BPF is missing")
        profile = recorded("hidden_lock")
        self.assert_takes(profile, 300)
        self.assert_first(profile, "fn:holder=2x", 1.5)
        self.assert_listed(profile, "fn:follower=2x", 1.2)


if __name__ == "__main__":
    unittest.main()
