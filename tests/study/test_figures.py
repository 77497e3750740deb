"""The arithmetic by which the study judges a projection."""

import unittest

from bench import study


class Figures(unittest.TestCase):
    def test_only_distinct_gains_of_one_application_are_ranked(self):
        pairs = {
            ("dt", "mmap"): {"real": 1.0, "projected": 1.2},
            ("dt", "abort"): {"real": 1.05, "projected": 1.0},
            ("dt", "periter"): {"real": 2.0, "projected": 1.1},
            ("sssp", "periter"): {"real": 9.0, "projected": 1.0},
        }
        self.assertEqual(study.misranked(pairs), (2, ["dt: periter beats mmap"]))

    def test_the_real_speedup_is_over_the_median_of_the_optimised_runs(self):
        reverted = {"cycles": 1, "speedup": 7, "baseline": {"cycles": 12e6}}
        figures = study.simulated_figures(reverted, [{"cycles": n * 1e6} for n in (6, 3, 4)])
        self.assertEqual((figures["real"], figures["projected"], figures["spread"]), (3, 7, 0.75))


if __name__ == "__main__":
    unittest.main()
