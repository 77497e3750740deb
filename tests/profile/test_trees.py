"""Rankings, replays and live targets across the processes of one program."""

import shutil
import unittest

from profile_case import (
    ProfileCase,
    Recorded,
    build,
    line_of,
    live,
    new_folder,
    program,
    recorded,
)

FAMILY = program("family")
SOURCE = "ordinary/family.c"


def script(text, *binaries):
    return ["sh", "-c", f"{text}; true", *(binaries or [FAMILY])]


class TreeCase(ProfileCase):
    def assert_saves(self, profile, warp, expected_ms):
        """Unlike a speedup, this does not depend on what starting processes costs."""
        projection = profile.replay(warp)
        saved_ms = 1e3 * (projection["baseline_seconds"] - projection["warped_seconds"])
        self.assert_close(saved_ms, expected_ms, f"{warp}{profile}")


class Scripts(TreeCase):
    def test_programs_in_turn_add_up(self):
        profile = Recorded(script("$0 long; $0 short"))
        self.assert_takes(profile, 300)
        self.assert_first(profile, "fn:long_job=2x", 1.5)
        self.assert_listed(profile, "fn:short_job=2x", 1.2)
        self.assert_takes(live(profile.command, "fn:long_job=2x"), 200)

    def test_a_pipeline_is_as_slow_as_its_slowest_stage(self):
        profile = Recorded(script("$0 produce | $0 consume"))
        self.assert_saves(profile, "fn:tiny_job=2x", 100)
        self.assert_saves(profile, "fn:tiny_job=10x", 123)
        self.assert_no_gain(profile, "fn:light_step=2x")

    def test_a_function_in_many_processes_is_one_entry(self):
        profile = Recorded(script("for i in $(seq 40); do $0; done; $0 short; $0 short"))
        [row] = [row for row in profile.of_kind("function") if "short_job" in row["warp"]]
        self.assertEqual(row["warp"], "fn:short_job=2x", profile)
        self.assert_close(row["cpu_share"], 200 / profile.projected_ms, profile, 0.15)

    def test_namesakes_in_two_executables_are_told_apart(self):
        other = shutil.copy(FAMILY, new_folder() / "other")
        profile = Recorded(script("$0 short; $1 short; $1 short", FAMILY, other))
        self.assert_listed(profile, "fn:short_job@other=2x", 1.5)
        self.assert_listed(profile, "fn:short_job@family=2x", 1.2)
        self.assert_takes(live(profile.command, "fn:short_job@other=2x"), 200)

    def test_a_file_that_is_overwritten_is_read_again(self):
        path = new_folder() / "app"
        text = "cp $0 $2; $2 short; cp $1 $2; $2"
        profile = Recorded(script(text, FAMILY, program("wrappers"), path))
        for warp in ("fn:short_job=2x", "fn:big_job=2x"):
            self.assertGreater(profile.listed(warp)["speedup"], 1, profile)

    def test_jobs_that_are_dealt_out_are_warned_of(self):
        makefile = new_folder() / "Makefile"
        # Were all alike, they might end in pairs, as if they were started in fixed batches.
        job = f"{FAMILY} short"
        rules = f"all: a b c d e\na:\n\t{job}; {job}\nb c d e:\n\t{job}\n"
        makefile.write_text(rules, encoding="utf-8")
        profile = Recorded(["make", "-s", "-j2", "-f", makefile])
        self.assert_saves(profile, "fn:short_job=2x", 150)
        self.assert_warns(profile.warnings, "started as others end")


class Forks(TreeCase):
    def test_a_shared_mutex_is_contended(self):
        profile = recorded("family", "prefork")
        warp = f"lock:serve@family.c:{line_of(SOURCE, 'the hold')}=no-contention"
        self.assertEqual(profile.opportunities[0]["warp"], warp, profile)
        self.assert_saves(profile, warp, 160)
        self.assert_takes(live(profile.command, warp), 80)

    def test_an_unexplained_spin_is_warned_of(self):
        profile = recorded("family", "yield")
        self.assert_takes(profile, 300)
        self.assert_warns(profile.warnings, "spin on sched_yield")
        self.assertGreater(profile.replay("fn:long_job=2x")["speedup_high"], 1.4, profile)


class Live(ProfileCase):
    def test_each_process_has_its_own_variables(self):
        run = live(script("$0 threads; $0 threads"), "lock:own_mutex=no-contention")
        self.assert_takes(run, 160)

    def test_each_process_has_its_own_hooks(self):
        binary = build("gcc", "-g", "-fpatchable-function-entry=5", SOURCE)
        run = live(script("$0 long & $0 short; wait; cat /dev/null", binary), "fn:long_job=4x")
        self.assert_takes(run, 100)

    def test_a_line_is_found_in_a_child(self):
        warp = f"line:family.c:{line_of(SOURCE, 'SPIN(200')}=2x"
        self.assert_takes(live(script("$0 long"), warp), 100)

    def test_a_miss_names_the_likeliest_program(self):
        run = live(script("$0 tiny; cat /dev/null"), "fn:tiny_jab=2x")
        self.assert_warns(run.warnings, 'in family; did you mean "tiny_job"')


if __name__ == "__main__":
    unittest.main()
