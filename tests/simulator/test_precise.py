"""`warpsight run --precise`."""

import json
import os
import unittest

from harness import WARPSIGHT, TimedCase, execute
from sim_case import SUBJECT, new_folder, refusal


class Precise(TimedCase):
    def project(self, *words):
        self.scratch = new_folder()
        self.process = execute(
            [
                WARPSIGHT,
                "run",
                "--precise",
                "--machine",
                "atom",
                "--runs",
                1,
                "--json",
                "-",
                *words,
            ],
            env={"TMPDIR": str(self.scratch)},
        )
        self.assertEqual(os.listdir(self.scratch), [])
        return json.loads(self.process.stdout)

    def test_a_simulated_ratio_scales_its_region(self):
        """The simulated step takes 24 cycles, and 4 if it hits."""
        result = self.project("--cores", 1, "--warp", "long=hit:l1", "--", SUBJECT, "near", 1, 50)
        (applied,) = result["simulation"]["applied"]
        ratios = {item["region"]: item["ratio"] for item in applied["ratios"]}
        self.assertAlmostEqual(ratios["long"], 1 / 6, delta=0.005)
        self.assertTrue(result["projections"][0]["simulated"])
        self.assertIn("simulated, and applied to", self.process.stderr)
        with self.timing():
            self.assertAlmostEqual(result["projections"][0]["speedup"], 5.5, delta=1.5)

    def test_sharing_costs_more_on_cores_that_the_host_lacks(self):
        cores = min(len(os.sched_getaffinity(0)) + 6, 64)
        result = self.project("--cores", cores, "--", SUBJECT, "shared", 0, 10)
        self.assertEqual(result["simulation"]["lines"][0]["sharing"], "false")
        (applied,) = result["simulation"]["applied"]
        self.assertEqual((applied["kind"], applied["cores"]), ("baseline", cores))
        self.assertGreater(next(r["ratio"] for r in applied["ratios"] if r["region"] == "count"), 1)

    def test_what_needs_no_simulation_is_said_not_to_rest_on_it(self):
        result = self.project("--warp", "second=2x", "--", SUBJECT, "halves", 1, 100)
        self.assertFalse(result["projections"][0]["simulated"])
        self.assertIn("No projection rests on the simulation", self.process.stderr)

    def test_a_program_that_fails(self):
        self.assertIn("exited with status 2", refusal("run", "--precise", "--", SUBJECT, status=1))


if __name__ == "__main__":
    unittest.main()
