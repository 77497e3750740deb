"""The arithmetic by which the study judges a projection."""

import unittest

from bench import study


def row(name, cycle_share, cpi, spin_share=0):
    return {"name": name, "cycle_share": cycle_share, "cpi": cpi, "spin_share": spin_share}


class Figures(unittest.TestCase):
    def test_only_distinct_gains_of_one_application_are_ranked(self):
        pairs = {
            ("dt", "mmap"): {"real": 1.0, "projected": 1.2},
            ("dt", "abort"): {"real": 1.05, "projected": 1.0},
            ("dt", "periter"): {"real": 2.0, "projected": 1.1},
            ("sssp", "periter"): {"real": 9.0, "projected": 1.0},
        }
        self.assertEqual(study.misranked(pairs), (2, ["dt: periter beats mmap"]))

    def test_work_is_the_yardsticks_share_of_the_baselines_useful_instructions(self):
        result = {
            "ipc": 9,
            "baseline": {"ipc": 4},
            "regions": [row("loop", 1, 2, spin_share=0.5)],
            "functions": [row("relax", 0.25, 4)],
        }
        self.assertEqual(study.work_rate("sssp", result), 1)


if __name__ == "__main__":
    unittest.main()
