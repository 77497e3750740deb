"""Every threading runtime gets the workload's answer, natively and under warpsight."""

import unittest

from bench import runtimes
from harness import Profile, Run, add_test, execute

# Tasks of about a millisecond, so that threads do meet in the critical section.
SIZE = ("--threads", "4", "--items", "1", "--grain", "200000")
REFINED_TASKS = 3 * 8


class Runtimes(unittest.TestCase):
    """The programs check their own answers, so a wrong one is a wrong exit status."""

    def native(self, case):
        answers = {
            execute(command).stdout.split()[0]
            for command in (case.before(*SIZE), case.after(*SIZE), case.after(*SIZE, "--twin", "1"))
        }
        self.assertEqual(len(answers), 1, answers)

    def observed(self, case, kind, *options):
        run = kind(case.before(*SIZE), options)
        self.assertEqual(run.counts("entries"), {"refine": REFINED_TASKS}, run)


MODES = {
    "lax": (Run,),
    "warped": (Run, "--cores", "4", "--warp", "refine=4x"),
    "strict": (Run, "--cores", "4", "--sync", "strict"),
    "profile": (Profile,),
}
for each in runtimes.CASES:
    add_test(Runtimes, f"{each.name}_native", Runtimes.native, each)
    for mode, arguments in MODES.items():
        add_test(Runtimes, f"{each.name}_{mode}", Runtimes.observed, each, *arguments)

if __name__ == "__main__":
    unittest.main()
