"""`warpsight sample`: what it stores, and that the program does not notice."""

import json
import os
import shlex
import stat
import unittest

from harness import WARPSIGHT, add_test, execute
from sim_case import DELICATE, QUICK, SUBJECT, new_folder, refusal, row, sampled, sim

OFTEN = ("--samples", 40, "--warming", 0, "--length", 1000)


def sample(*command, options=QUICK, **settings):
    folder = new_folder() / "points"
    return folder, execute(
        [WARPSIGHT, "sample", *options, "-o", folder, "--", *command], **settings
    )


class Unharmed(unittest.TestCase):
    def check(self, scenario):
        _, process = sample(DELICATE, scenario, options=OFTEN)
        self.assertEqual(process.stdout, "unharmed\n")

    def test_under_a_shell_with_its_status(self):
        delicate = shlex.quote(str(DELICATE))
        _, process = sample("sh", "-c", f"{delicate} execs; {delicate} orphans; exit 9", status=9)
        self.assertEqual(process.stdout, "unharmed\n" * 2)
        self.assertIn("live-points", process.stderr)

    @unittest.skipIf(len(os.sched_getaffinity(0)) > 32, "1,024 threads are no crowd here")
    def test_a_program_that_may_be_a_crowd_gives_way(self):
        script = f"nice; exec {shlex.quote(str(SUBJECT))} halves 1 30"
        options = ("--cores", 1024, "--samples", 2, "--warming", 0, "--length", 1000)
        _, process = sample("sh", "-c", script, options=options)
        self.assertGreater(int(process.stdout.split()[0]), 0)

    def test_a_real_program_gives_the_same_bytes(self):
        script = "seq 4000000 | pigz -p 6 -n | cksum"
        folder, process = sample("sh", "-c", script)
        self.assertEqual(process.stdout, execute(["sh", "-c", script]).stdout)
        self.assertTrue(any("libz" in item["name"] for item in sim(folder)["functions"]))


for name in "sleeps transfers gathers devices signals births execs orphans crowd".split():
    add_test(Unharmed, name, Unharmed.check, name)


class Stored(unittest.TestCase):
    def test_files_are_private_and_a_new_run_replaces_them(self):
        folder, _ = sample(SUBJECT, "halves", 1, 100)
        for path in [folder, *folder.rglob("*")]:
            self.assertEqual(stat.S_IMODE(path.stat().st_mode) & 0o077, 0, path)
        self.assertIn("live-points from", execute([WARPSIGHT, "report", folder]).stdout)
        execute([WARPSIGHT, "sample", "--samples", 3, "-o", folder, "--", SUBJECT, "near", 1, 30])
        self.assertEqual(len(list(folder.rglob("*.point"))), 3)
        self.assertEqual(sorted(os.listdir(folder)), ["live-points", "result.json"])

    def test_a_failed_run_leaves_the_earlier_ones(self):
        folder, _ = sample(SUBJECT, "halves", 1, 100)
        words = ["sample", "--region", "count", "-o", folder, "--", SUBJECT, "halves", 1, 20]
        self.assertIn("never found in that region", refusal(*words, status=1))
        self.assertEqual(sim(folder)["live_points"], 12)

    def test_names_outlive_the_program(self):
        copy = new_folder() / "a copy"
        copy.write_bytes(SUBJECT.read_bytes())
        copy.chmod(0o755)
        folder, _ = sample(copy, "halves", 1, 100)
        copy.unlink()
        moved = folder.rename(folder.with_name("moved"))
        self.assertEqual(sim(moved, "--warp", "fn:first_half=2x")["functions"][0]["name"], "leaf")

    def test_a_region_is_all_that_is_sampled(self):
        result = sim(sampled("phases", 1, 200, "--region", "long"))
        self.assertGreater(row(result, "regions", "long")["cycle_share"], 0.95)
        self.assertLessEqual(
            {"spread", "chase", "leaf"}, {item["name"] for item in result["functions"]}
        )

    def test_a_mapped_file_is_as_it_was(self):
        """Its bytes keep the loop short. The program then empties it."""
        result = sim(sampled("mapped", 1, 100))
        self.assertLessEqual(result["failed_samples"], 2)
        self.assertEqual(result["functions"][0]["name"], "run_mapped")

    def test_the_program_sees_the_cores_asked_for(self):
        folder, process = sample(SUBJECT, "padded", 0, 20, options=(*QUICK, "--cores", 7))
        self.assertEqual(process.stdout, "7 threads\n")
        self.assertEqual(sim(folder)["machine"]["cores"], 7)

    def test_a_static_program(self):
        folder = new_folder()
        (folder / "loop.c").write_text(
            "int main(void) { for (volatile int i = 0; i < 1 << 27; i++); }"
        )
        execute(["cc", "-O1", "-static", "-o", folder / "loop", folder / "loop.c"])
        self.assertEqual(sim(sample(folder / "loop")[0])["functions"][0]["name"], "main")

    def test_the_index_says_what_each_point_stands_for(self):
        index = json.loads((sampled("halves", 1, 200) / "live-points" / "index.json").read_text())
        spans = sum(point["cpu_seconds"] for point in index["points"])
        self.assertAlmostEqual(spans / index["cpu_seconds"], 1, delta=0.05)
        self.assertTrue(any(point.get("pace") for point in index["points"]))


class Refused(unittest.TestCase):
    def test_mistakes(self):
        folder = new_folder() / "points"
        for options, saying in [
            ([], "no directory"),
            (["-o", folder, "--samples", 0], "from 1 to 10000"),
            (["-o", folder, "--cores", 1025], "from 1 to 1024"),
            (["-o", folder, "--cache", "big"], "such as 256M"),
            (["-o", folder, "--region", "cuont"], 'did you mean "count"'),
            (["-o", folder, "--region", "fn:leaf"], "WARP_BEGIN"),
        ]:
            with self.subTest(options):
                self.assertIn(saying, refusal("sample", *options, "--", SUBJECT, "halves", 1, 1))
        self.assertIn("not found", refusal("sample", "-o", folder, "--", "no-such", status=127))
        self.assertFalse(folder.exists())


if __name__ == "__main__":
    unittest.main()
