"""A TimedCase forgives times that are off now and then, and nothing else."""

import contextlib
import io
import unittest
from unittest import mock

from harness import Misbehaved, TimedCase, execute, measured_once


def outcome(body):
    """Runs body(test, attempt) as a TimedCase. Returns whether it passed, and after how many."""
    attempts = []

    class Subject(TimedCase):
        def setUp(self):
            attempts.append(len(attempts) + 1)

        def runTest(self):
            body(self, attempts[-1])

    result = unittest.TestResult()
    with contextlib.redirect_stderr(io.StringIO()):
        Subject().run(result)
    return result.wasSuccessful(), len(attempts)


def off_until(test, attempt, first_right):
    with test.subTest(), test.timing():
        test.assertGreaterEqual(attempt, first_right)


class Attempts(unittest.TestCase):
    def test_a_test_fails_only_if_it_is_off_three_times(self):
        for first_right, expected in (1, (True, 1)), (3, (True, 3)), (4, (False, 3)):
            self.assertEqual(outcome(lambda *both: off_until(*both, first_right)), expected)

    def test_shared_executions_are_dropped(self):
        readings = iter([1, 2])
        reading = measured_once(lambda: next(readings))
        self.assertEqual(outcome(lambda test, _: off_until(test, reading(), 2)), (True, 2))

    def test_a_time_that_is_off_hides_no_later_failure(self):
        def body(test, attempt):
            off_until(test, attempt, 2)
            test.assertGreater(attempt, 1)

        self.assertEqual(outcome(body), (False, 1))

    def test_a_wrong_status_is_final_even_among_times(self):
        def body(test, attempt):
            with test.timing():
                execute(["false" if attempt == 1 else "true"])

        self.assertEqual(outcome(body), (False, 1))


class Executions(unittest.TestCase):
    def test_one_that_hangs_is_killed(self):
        with mock.patch("harness.HANG_SECONDS", 0.05):
            self.assertRaisesRegex(Misbehaved, "still running", execute, ["sleep", 600])


if __name__ == "__main__":
    unittest.main()
