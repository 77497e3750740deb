"""The embedding interface keeps its contract, and its examples project what arithmetic says."""

import re
import shutil
import sys
import tempfile
import unittest
from pathlib import Path

from harness import BUILD, RUNTIME, SOURCE, Run, TimedCase, add_test, execute

CONTRACT = BUILD / "tests" / "embedding" / "embedding_contract"


def figures(output):
    return [float(number) for number in re.findall(r"([\d.]+) ms", output)]


class Contract(unittest.TestCase):
    def test_under_the_command_regions_are_targets(self):
        run = Run([CONTRACT, "launched"], ["--cores", 3, "--warp", "step=2x"])
        self.assertEqual(run.counts("warped_entries"), {"step": 4}, run)

    def test_without_the_command_beside_it_the_program_runs_on(self):
        with tempfile.TemporaryDirectory() as folder:
            alone = Path(folder) / "lib"
            alone.mkdir()
            shutil.copy(RUNTIME, alone)
            execute([CONTRACT, "unavailable"], env={"LD_LIBRARY_PATH": str(alone)})

    def test_loaded_by_dlopen_it_refuses_to_start(self):
        script = f"import ctypes; print(ctypes.CDLL({str(RUNTIME)!r}).warp_start(None))"
        self.assertEqual(execute([sys.executable, "-c", script]).stdout, "-4\n")

    def test_the_header_is_c99_and_cxx11(self):
        for compiler in (["gcc", "-std=c99", "-xc"], ["g++", "-std=c++11", "-xc++"]):
            strict = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only"]
            execute([*compiler, *strict, SOURCE / "markers" / "warpsight_embed.h"])


def check_part(test, part):
    test.assertEqual(execute([CONTRACT, part]).stderr, "")


for name in ("refusals", "other_versions", "measurements", "others", "past_a_limit"):
    add_test(Contract, name, check_part, name)


class Examples(TimedCase):
    def assert_figures(self, output, *expected_ms):
        self.assertEqual(len(figures(output)), len(expected_ms), output)
        for actual, expected in zip(figures(output), expected_ms):
            self.assert_near(actual, expected, output)

    def test_c(self):
        self.assert_figures(execute([BUILD / "examples" / "embedding_harness"]).stdout, 82, 81, 43)

    def test_cxx(self):
        output = execute([BUILD / "examples" / "embedding_latency"]).stdout
        self.assertRegex(output, r"small: 30 requests.*\nlarge: 10 requests, median 0\.5\d ms")
        with self.timing():
            self.assertAlmostEqual(figures(output)[0], 1, delta=0.1, msg=output)

    def test_rust(self):
        with tempfile.TemporaryDirectory() as folder:
            program = Path(folder) / "regions"
            linking = ["-L", RUNTIME.parent, "-C", f"link-arg=-Wl,-rpath,{RUNTIME.parent}"]
            source = SOURCE / "examples" / "embedding" / "regions.rs"
            execute(["rustc", "-O", "-D", "warnings", *linking, source, "-o", program])
            self.assert_figures(execute([program]).stdout, 20)
            run = Run([program], ["--cores", 4, "--warp", "hash=2x"])
            self.assert_figures(run.process.stdout, 30)


if __name__ == "__main__":
    unittest.main()
