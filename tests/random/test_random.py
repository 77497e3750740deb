"""The first of the random programs; cases.py runs any number."""

import unittest

from cases import PROGRAM, explain, try_cases

from harness import execute

CASES = 400


class RandomPrograms(unittest.TestCase):
    def test_none_hangs_or_changes_its_result(self):
        outcomes = list(try_cases(0, CASES))
        failures = [explain(outcome) for outcome in outcomes if outcome.failure]
        self.assertFalse(failures, "\n".join(failures))
        self.assertGreater(sum(outcome.schedule_breaks for outcome in outcomes), 0)
        self.assertGreater(sum(outcome.children for outcome in outcomes), 0)

    def test_each_seed_has_a_result_of_its_own_in_any_company(self):
        lines = execute([PROGRAM, 0, 30]).stdout.splitlines()
        self.assertEqual(len({line.split()[-1] for line in lines}), 30)
        self.assertEqual(execute([PROGRAM, 25, 5]).stdout.splitlines(), lines[25:])


if __name__ == "__main__":
    unittest.main()
