"""A profile with --delay and --duration holds only that stretch, and replays to its length."""

import unittest

from profile_case import CORES, ProfileCase, Recorded, program, whatif


def window(mode, delay, duration):
    return Recorded([program("endless"), mode], "--delay", delay, "--duration", duration)


class Window(ProfileCase):
    def assert_lasts(self, profile, expected_ms):
        self.assert_time(
            whatif(profile.folder, "--cores", CORES)["projections"][0]["baseline_seconds"],
            expected_ms,
            profile,
        )
        with self.timing():
            self.assertNotRegex("\n".join(profile.warnings), "replay is|recorded order")

    def test_what_came_before_is_left_out(self):
        profile = window("phases", 0.207, 0.3)
        self.assert_lasts(profile, 300)
        self.assert_first(profile, "fn:heavy=2x", 2)
        self.assertNotIn("warm_up", str(profile.opportunities))

    def test_idle_time_at_either_end_counts(self):
        for mode in ("blocks", "ticks"):
            with self.subTest(mode):
                profile = window(mode, 0.25, 0.4)
                self.assert_lasts(profile, 400)
                self.assert_replays(profile, "fn:request=2x", 400 / 350)

    def test_a_window_with_nothing_in_it_is_a_recording(self):
        self.assert_takes(window("blocks", 0.6, 0.1), 100)


if __name__ == "__main__":
    unittest.main()
