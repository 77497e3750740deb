"""What `sim` takes as equal work: whole runs, units of progress, or instructions."""

import json
import unittest

from harness import WARPSIGHT, execute, measured_once
from sim_case import SUBJECT, new_folder, refusal, row, sampled, sim

UNITS_IN_A_MILLION = 2000
ALONE = ("--warp", "try=no-contention")


@measured_once
def whole(scenario, threads, millions):
    folder = new_folder() / "points"
    options = ["--from", "long", "--cores", threads, "-o", folder]
    execute([WARPSIGHT, "sample", *options, "--", SUBJECT, scenario, threads, millions])
    return folder


def counted_units(folder):
    index = json.loads((folder / "live-points" / "index.json").read_text())
    return sum(point["units"] for point in index["points"])


class WholeRuns(unittest.TestCase):
    def test_all_the_work_is_simulated_and_retries_are_not_work(self):
        result = sim(whole("retrying", 4, 0.02), *ALONE)
        baseline = result["baseline"]
        self.assertEqual((result["yardstick"], result["warnings"]), ("run", []))
        self.assertEqual([result["units"], baseline["units"]], [4 * (40 + 1)] * 2)
        self.assertAlmostEqual(result["speedup"], baseline["cycles"] / result["cycles"])
        self.assertGreater(result["speedup"], 2)
        self.assertLess(result["ipc"], 1.5 * baseline["ipc"])
        self.assertAlmostEqual(result["seconds"], result["cycles"] / 1.6e9)

    def test_stacks_are_followed_from_the_marker(self):
        result = sim(whole("retrying", 4, 0.02), "--warp", "fn:run_retrying=2x")
        self.assertEqual(result["warnings"], [])
        self.assertGreater(row(result, "regions", "fn:run_retrying")["cycle_share"], 0.9)

    def test_a_length_that_cuts_the_run_is_owned_up_to(self):
        result = sim(whole("retrying", 4, 0.02), "--length", 2000)
        self.assertEqual(result["yardstick"], "instructions")
        self.assertIn("its start alone", result["warnings"][0])

    def test_an_unmodelled_call_ends_it_though_others_spin(self):
        result = sim(whole("leaving", 2, 0.01))
        self.assertEqual(result["unmodelled_calls"], {"getppid": 1})
        self.assertIn("lack all that comes after", result["warnings"][0])

    def test_runs_that_end_at_different_places_are_not_compared(self):
        words = ["sim", whole("hasty", 1, 0.01), "--warp", "second=zero-cost"]
        self.assertIn("one at getppid", refusal(*words, status=1))

    def test_threads_do_not_stay_in_step_and_the_seed_says_how(self):
        folder = whole("polite", 2, 0.00004)
        results = [sim(folder, "--length", "100M", "--seed", seed) for seed in (1, 1, 2)]
        self.assertEqual([result["yardstick"] for result in results], ["run"] * 3)
        self.assertEqual(results[0]["cycles"], results[1]["cycles"])
        self.assertNotEqual(results[0]["cycles"], results[2]["cycles"])

    def test_many_threads_can_each_make_an_arena(self):
        self.assertEqual(sim(whole("allocating", 24, 0.001), "--cores", 2)["unmodelled_calls"], {})

    def test_mistakes(self):
        for options, saying, status in [
            (["--from", "long", "--samples", 3], "takes no --region", 2),
            (["--from", "lnog"], 'did you mean "long"', 2),
            (["--from", "fn:leaf"], "--from takes the name", 2),
            (["--from", "count"], "never passed", 1),
        ]:
            words = ["sample", "-o", new_folder(), *options, "--", SUBJECT, "halves", 1, 1]
            with self.subTest(options):
                self.assertIn(saying, refusal(*words, status=status))


class Progress(unittest.TestCase):
    def test_every_unit_is_counted_natively_but_those_outside_the_region(self):
        self.assertEqual(
            counted_units(sampled("retrying", 4, 40)), 4 * (40 * UNITS_IN_A_MILLION + 1)
        )
        inside = sampled("retrying", 1, 150, "--region", "long")
        self.assertEqual(counted_units(inside), 150 * UNITS_IN_A_MILLION)

    def test_retries_are_not_work(self):
        result = sim(whole("retrying", 4, 0.2), *ALONE, "--length", "100k")
        baseline = result["baseline"]
        self.assertEqual(result["yardstick"], "progress")
        rates = [side["units"] / side["cycles"] for side in (result, baseline)]
        self.assertAlmostEqual(result["speedup"], rates[0] / rates[1])
        self.assertGreater(result["speedup"], 2 * result["ipc"] / baseline["ipc"])

    def test_units_weigh_the_samples(self):
        folder = sampled("retrying", 1, 150, "--region", "long")
        path = folder / "live-points" / "index.json"
        original = path.read_text()
        self.addCleanup(path.write_text, original)
        seconds = sim(folder)["seconds"]
        index = json.loads(original)
        for point in index["points"]:
            point["units"] *= 3
        path.write_text(json.dumps(index))
        self.assertAlmostEqual(sim(folder)["seconds"] / seconds, 3, delta=0.01)

    def test_too_few_units_give_way_to_instructions(self):
        result = sim(sampled("retrying", 1, 150, "--region", "long"), *ALONE, "--length", "4k")
        self.assertEqual((result["yardstick"], result["progress_samples"]), ("instructions", 0))
        self.assertIn("often enough", " ".join(result["warnings"]))


if __name__ == "__main__":
    unittest.main()
