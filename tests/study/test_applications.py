"""The irregular applications get right answers however they are run, and notice wrong ones."""

import itertools
import re
import subprocess
import unittest
from unittest import mock

from bench import measure, study

EXAMPLES = measure.BUILD / "examples" / "irregular"
SIZES = {"dmr": 3000, "dt": 3000, "sssp": 5000, "kmeans": 300}
NONE_OPTIMISED = [f"--without={name}" for name in study.OPTIMISATIONS]


def execute(*words):
    command = [str(word) for word in words]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


class Applications(unittest.TestCase):
    def assert_correct(self, name, threads, size, reverted):
        with self.subTest(name=name, threads=threads, size=size, reverted=reverted):
            result = execute(EXAMPLES / name, "--threads", threads, "--size", size, *reverted)
            self.assertEqual(result.returncode, 0, result.stderr)
            self.assertIn(f"correct: {threads} threads", result.stdout)

    def test_each_optimisation_on_and_off(self):
        choices = [[], NONE_OPTIMISED, *([option] for option in NONE_OPTIMISED)]
        for name, threads, reverted in itertools.product(SIZES, (1, 3, 16), choices):
            self.assert_correct(name, threads, SIZES[name], reverted)

    def test_more_threads_than_work(self):
        for name in SIZES:
            self.assert_correct(name, 5, 1, [])
        self.assert_correct("dt", 1024, 500, [])

    def test_lost_work_is_noticed(self):
        faults = {"dmr": "angle|large", "dt": "vertex", "sssp": "shortest", "kmeans": "sequential"}
        for name, fault in faults.items():
            with self.subTest(name=name):
                forgetful = measure.BUILD / "tests" / "study" / f"forgetful_{name}"
                result = execute(forgetful, "--threads", 1, "--size", SIZES[name])
                self.assertEqual(result.returncode, 1)
                self.assertRegex(result.stderr, f"wrong answer: .*({fault})")

    def test_bad_options_are_refused(self):
        for word in ("--threads=0", "--threads=1025", "--size=-1", "--size=9x", "--without=x", "x"):
            with self.subTest(word=word):
                self.assertEqual(execute(EXAMPLES / "dt", word).returncode, 2)

    def test_an_application_without_a_bag_takes_its_specification(self):
        command = [*study.program("sssp", "graphbag"), "--size", "200"]
        measure.project(command, "--once", *study.specification("graphbag"), host_cores=1)

    def test_only_the_reverted_code_is_warped(self):
        # The other two regions need a conflict, which is a matter of chance.
        for name in ("mmap", "periter", "worklist", "graphbag"):
            with self.subTest(name=name):
                command = [*study.program("dt", name), "--threads", "1", "--size", "200"]
                options = ["--once", *study.specification(name)]
                regions = measure.project(command, *options, host_cores=1)["regions"]
                entered = {row["name"]: row["warped_entries"] for row in regions if row["entries"]}
                self.assertEqual(entered.keys(), {"loop", name})
                self.assertGreater(entered[name], 0)

    @unittest.skipIf(study.HOST_CORES < 2, "a twin needs two host cores")
    def test_a_twin_and_its_warped_execution_have_the_same_core(self):
        script = 'grep Cpus_allowed_list /proc/self/status; exec "$0" --size 100 --without abort'
        options = ["--runs", 4, "--show-output", *study.specification("abort")]
        result = execute(
            measure.WARPSIGHT, "run", *options, "--", "sh", "-c", script, EXAMPLES / "dt"
        )
        confined = re.findall(r"Cpus_allowed_list:\t(\d+)\n", result.stdout + result.stderr)
        self.assertEqual(confined, confined[:1] * 8)
        self.assertTrue(confined)

    def test_no_simulated_thread_starves_for_a_spin_lock(self):
        with mock.patch.dict(study.SIMULATED_SIZES, kmeans=200):
            with mock.patch.object(study, "MOST_INSTRUCTIONS", "40M"):
                result = study.simulate("kmeans", "periter")
        self.assertEqual([result["units"], result["baseline"]["units"]], [200 * 24] * 2)


if __name__ == "__main__":
    unittest.main()
