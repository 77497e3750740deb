"""<warpsight.h> survives compilers, linkers and loaders, and the runtime finds every marker."""

import itertools
import shutil
import tempfile
import unittest
from pathlib import Path

from harness import SOURCE, Run, add_test, execute

HERE = Path(__file__).resolve().parent
COMMON_FLAGS = ["-Wall", "-Wextra", "-Wshadow", "-Werror", f"-I{SOURCE}", f"-I{SOURCE}/markers"]
COMPILERS = {"gcc": "g++", "clang": "clang++"}
LINKERS = ("bfd", "gold", "lld")

# Each axis of the compile matrix maps the names of its choices to their flags.
AXES = [
    {compiler: "" for compiler in COMPILERS},
    {"c99": "-xc -std=c99", "cxx11": "-xc++ -std=c++11", "cxx20": "-xc++ -std=c++20"},
    {linker: f"-fuse-ld={linker}" for linker in LINKERS},
    {"O0": "-O0", "O2": "-O2"},
    {"lto": "-flto", "nolto": ""},
    {"gc": "-ffunction-sections -fdata-sections -Wl,--gc-sections", "nogc": ""},
    {"pie": "-fPIE -pie", "nopie": "-fno-PIE -no-pie"},
    {"intel": "-masm=intel", "att": ""},
    {"strip": "", "nostrip": "-g"},
]
IMPOSSIBLE = {"gcc", "lto", "lld"}  # lld cannot load GCC's LTO plugin
ODD_NAMES = ("100% {a|b} %0 %=", "say \"hi\" \\ 'there'; # now", "größe 木")


def pairwise():
    """A few rows of the matrix, in which every two choices meet at least once."""
    rows = {
        row: set(itertools.combinations(row, 2))
        for row in itertools.product(*AXES)
        if not IMPOSSIBLE <= set(row)
    }
    unmet = set().union(*rows.values())
    while unmet:
        best = max(rows, key=lambda row: len(rows[row] & unmet))
        unmet -= rows[best]
        yield best


class MarkerTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def build(self, compiler, flags, *inputs, name="program"):
        output = self.folder / name
        process = execute([compiler, *COMMON_FLAGS, *flags, *inputs, "-o", output], cwd=HERE)
        self.assertEqual(process.stderr, "", "the assembler or the linker warned")
        return output

    def build_with_util(self, source, *flags, compiler="gcc"):
        return self.build(compiler, ["-D_GNU_SOURCE", "-O2", "-pthread", *flags], source)


class CompileMatrix(MarkerTest):
    def build_row(self, row, *extra):
        flags = " ".join(axis[choice] for axis, choice in zip(AXES, row)).split()
        compiler = row[0] if "c99" in row else COMPILERS[row[0]]
        flags += ["-pedantic", *extra]
        program = self.build(compiler, flags, "first_unit.c", "second_unit.c")
        if "strip" in row:
            execute(["strip", "--strip-all", program])
        execute([program])
        return program

    def check_row(self, row):
        run = Run([self.build_row(row)])
        expected = {"loop": 8, "inlined": 8, **dict.fromkeys(ODD_NAMES, 1)}
        if "c99" not in row:
            expected.update({"templated": 16, "throwing": 8, "second scope": 8})
        self.assertEqual(run.counts("entries"), expected, run)
        self.assertEqual(run.counts("progress"), {"step": 7}, run)
        self.assertNotRegex(" ".join(run.warnings), r"\.[ch]:\d+")

    def check_disabled(self, compiler, language):
        program = self.build_row((compiler, language, "bfd", "O2"), "-DWARP_DISABLE")
        for trace in (b".note.warpsight", b"warp_module_loaded"):
            self.assertFalse(trace in program.read_bytes(), trace)

    def test_a_name_with_odd_characters_can_be_warped(self):
        program = self.build_row(("gcc", "c99"))
        run = Run([program], [word for name in ODD_NAMES for word in ("--warp", f"{name}=2x")])
        self.assertEqual(run.counts("warped_entries"), dict.fromkeys(ODD_NAMES, 1), run)


class Libraries(MarkerTest):
    def build_plugin(self, compiler, linker):
        flags = ["-O2", "-shared", "-fPIC", f"-fuse-ld={linker}", "-Wl,--gc-sections,-z,defs"]
        return self.build(compiler, flags, "plugin.c", name="libplugin.so")

    def check_linked(self, compiler, linker):
        program = self.build(compiler, [], "plugin_linked.c", self.build_plugin(compiler, linker))
        execute([program])
        run = Run([program], ["--warp", "call=2x"])
        self.assertEqual(run.counts("entries"), {"load": 1, "call": 2}, run)
        self.assertEqual(run.counts("warped_entries"), {"call": 2}, run)

    def check_reloaded(self, compiler, linker):
        shutil.copy(self.build_plugin(compiler, linker), self.folder / "libother.so")
        loader = self.build_with_util("plugin_loader.c", "-Wl,--enable-new-dtags,-rpath,$ORIGIN")
        command = [loader, "libplugin.so", "libplugin.so", "libother.so"]
        execute(command)
        run = Run(command)
        self.assertEqual(run.counts("entries"), {"load": 3, "call": 6}, run)
        self.assertEqual(run.counts("progress"), {"unload": 3}, run)

    def test_a_region_of_a_library_loaded_later_can_be_warped(self):
        plugin = self.build_plugin("gcc", "bfd")
        run = Run([self.build_with_util("plugin_loader.c"), plugin], ["--warp", "call=2x"])
        self.assertEqual(run.counts("warped_entries"), {"call": 2}, run)


class Registers(MarkerTest):
    def check_preserved(self, extension):
        if extension not in Path("/proc/cpuinfo").read_text().split():
            self.skipTest(f"this processor has no {extension}")
        program = self.build_with_util("registers.c", f"-m{extension}")
        execute([program])
        for order, effect in itertools.product(("lax", "strict"), ("3x@0.5", "no-contention")):
            run = Run([program], ["--cores", "2", "--sync", order, "--warp", f"probed={effect}"])
            self.assertEqual(run.regions["probed"]["entries"], 1010, run)


class Unbalanced(MarkerTest):
    def check_reported(self, mistake):
        lines = (HERE / "unbalanced.c").read_text().splitlines()
        (number,) = [n for n, line in enumerate(lines, 1) if f"/* {mistake} */" in line]
        run = Run([self.build_with_util("unbalanced.c"), mistake])
        self.assertRegex(" ".join(run.warnings), rf"unbalanced\.c:{number}\b")

    def test_balanced_markers_are_not_reported(self):
        run = Run([self.build_with_util("unbalanced.c")])
        self.assertNotIn("unbalanced.c", " ".join(run.warnings))


def add_tests(test_class, check, rows):
    for row in rows:
        add_test(test_class, "_".join([check.__name__.removeprefix("check_"), *row]), check, *row)


for choices in pairwise():
    add_test(CompileMatrix, "_".join(choices), CompileMatrix.check_row, choices)
add_tests(CompileMatrix, CompileMatrix.check_disabled, itertools.product(COMPILERS, AXES[1]))
add_tests(Libraries, Libraries.check_linked, itertools.product(COMPILERS, LINKERS))
add_tests(Libraries, Libraries.check_reloaded, itertools.product(COMPILERS, LINKERS))
add_tests(Registers, Registers.check_preserved, [["sse2"], ["avx"], ["avx512f"]])
add_tests(Unbalanced, Unbalanced.check_reported, [["end"], ["begin"], ["thread"]])

if __name__ == "__main__":
    unittest.main()
