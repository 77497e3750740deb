"""Neither an optimisation nor sleeping instead of computing changes a program's answer."""

import subprocess
import unittest

from bench import cases

SMALL = ["--items", "203", "--grain", "37"]


def answer(command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=60).stdout


class Answers(unittest.TestCase):
    def test_before_after_and_twin_agree(self):
        for case in cases.PAIRS:
            for threads in ("3", "16"):
                with self.subTest(case=case.name, threads=threads):
                    size = [*SMALL, "--threads", threads]
                    before = answer(case.before(*size))
                    self.assertEqual(answer(case.after(*size)), before)
                    self.assertEqual(answer(case.after(*size, "--twin", "1")), before)
                    self.assertEqual(answer(case.unmarked().before(*size)), before)

    def test_programs_without_an_optimisation_agree_with_their_twins(self):
        for case in (cases.RELAY, cases.BUSY):
            with self.subTest(case=case.name):
                self.assertEqual(
                    answer(case.before(*SMALL, "--twin", "1")), answer(case.before(*SMALL))
                )

    def test_an_unknown_optimisation_is_refused(self):
        result = subprocess.run(cases.RELAY.before("--optimise", "baton"), capture_output=True)
        self.assertEqual(result.returncode, 2)
        self.assertIn(b'"baton"', result.stderr)


if __name__ == "__main__":
    unittest.main()
