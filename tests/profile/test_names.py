"""Code is found and named whatever its language, its module and its debug information."""

import re
import unittest

from harness import add_test, execute, measured_once
from profile_case import (
    HERE,
    ProfileCase,
    Recorded,
    build,
    line_of,
    live,
    new_folder,
    program,
    recorded,
    stripped,
)

HEAVY_LINE = f"line:lines.c:{line_of('ordinary/lines.c', '/* heavy')}=2x"
NO_DEBUG_INFORMATION = "debug information"


class Languages(ProfileCase):
    def test_cxx_names_are_demangled(self):
        profile = recorded("names")
        names = [row["name"] for row in profile.of_kind("function")]
        for part in ("Mesh::refine", "Mesh::operator==", "Mesh::operator/", "gather<long"):
            self.assertTrue(any(name.startswith(f"geometry::{part}") for name in names), profile)
        self.assertNotIn("_Z", profile.process.stderr)
        self.assertEqual(profile.of_kind("lock")[0]["name"], "geometry::mesh_lock")

    def test_cxx_warps_can_be_pasted(self):
        self.assert_warps_paste(recorded("names"))

    def test_a_cxx_name_may_leave_out_its_scope(self):
        for name in ("geometry::Mesh::refine", "Mesh::refine", "refine"):
            self.assert_replays(recorded("names"), f"fn:{name}=zero-cost", 180 / 120)

    def test_overloads_are_told_apart_by_their_parameters(self):
        profile = recorded("names")
        self.assert_replays(profile, "fn:geometry::scale(int)=zero-cost", 180 / 140)
        warp = "fn:geometry::scale=2x"
        for text in (self.replay_refusal(profile, warp), self.live_refusal(profile.command, warp)):
            self.assertIn("scale(int)", text)
            self.assertIn("scale(double)", text)

    def test_rust_names_are_demangled(self):
        binary = new_folder() / "names"
        execute(["rustc", "-O", "-g", "-o", binary, HERE / "variants" / "names.rs"])
        profile = Recorded([binary])
        first = profile.of_kind("function")[0]
        self.assertRegex(first["name"], r"^<?names::engine::Solver>?::relax$")
        self.assert_close(first["speedup"], 2, profile)
        self.assert_replays(profile, first["warp"], 2)


@measured_once
def homonyms():
    return Recorded([build("gcc", "-g", "variants/reader.c", "variants/writer.c")])


class WrongNames(ProfileCase):
    def refusals(self, profile, warp):
        return self.replay_refusal(profile, warp), self.live_refusal(profile.command, warp)

    def test_functions_of_one_name_are_told_apart_by_file(self):
        self.assert_first(homonyms(), "fn:step@reader.c=2x", 1.6)
        self.assert_listed(homonyms(), "fn:step@writer.c=2x", 200 / 175)
        self.assert_takes(live(homonyms().command, "fn:step@writer.c=zero-cost"), 150)

    def test_an_ambiguous_function_lists_the_candidates(self):
        for text in self.refusals(homonyms(), "fn:step=2x"):
            self.assertIn("step@reader.c", text)
            self.assertIn("step@writer.c", text)

    def test_an_unknown_name_lists_the_nearest(self):
        for warp, wrong, right in (
            ("fn:{}=2x", "compuet", "compute"),
            ("fn:compute/from:{}=2x", "mian", "main"),
            ("io:{}=2x", "fecth", "fetch"),
            ("lock:{}=no-contention", "journal_lcok", "journal_lock"),
            ("{}=2x", "piant", "paint"),
        ):
            with self.subTest(warp):
                for text in self.refusals(recorded("every_kind"), warp.format(wrong)):
                    self.assertIn(wrong, text)
                    self.assertIn(right, text)

    def test_a_line_without_code_is_refused(self):
        for file, line in (("every_kind.c", 1), ("every_kind.c", 9999), ("absent.c", 20)):
            with self.subTest(file=file, line=line):
                for text in self.refusals(recorded("every_kind"), f"line:{file}:{line}=2x"):
                    self.assertIn(file, text)

    def test_a_malformed_target_is_refused(self):
        for target in ("fn:", "fn:compute/from:", "line:every_kind.c", "line::3", "lock:", "io:"):
            with self.subTest(target):
                for text in self.refusals(recorded("every_kind"), f"{target}=2x"):
                    self.assertIn(target, text)


class DebugInformation(ProfileCase):
    def check_lines(self, binary):
        profile = Recorded([binary])
        self.assert_first(profile, "fn:two_loops=2x", 2)
        self.assert_replays(profile, HEAVY_LINE, 1.6)
        self.assertNotIn(NO_DEBUG_INFORMATION, profile.process.stderr)

    def test_in_a_separate_file(self):
        binary = stripped(program("lines"))
        debug = binary.with_suffix(".debug")
        execute(["objcopy", "--only-keep-debug", program("lines"), debug])
        execute(["objcopy", f"--add-gnu-debuglink={debug}", binary])
        self.check_lines(binary)

    def test_without_it_symbols_name_the_functions(self):
        profile = Recorded([stripped(program("wrappers"), "--strip-debug")])
        self.assert_first(profile, "fn:big_job=2x", 1.6)
        self.assertEqual(profile.of_kind("line"), [])
        self.assert_warns(profile.warnings, f"{NO_DEBUG_INFORMATION}.*-g")
        self.assert_takes(live(profile.command, "fn:outer_wrapper=2x"), 125)
        refusal = self.live_refusal(profile.command, "line:wrappers.c:4=2x")
        self.assertIn(NO_DEBUG_INFORMATION, refusal)

    def test_without_symbols_addresses_name_the_functions(self):
        symbols = execute(["nm", program("wrappers")]).stdout
        address = int(re.search(r"^(\w+) t big_job$", symbols, re.MULTILINE)[1], 16)
        warp = f"fn:wrappers+{address:#x}=2x"
        profile = Recorded([stripped(program("wrappers"))])
        self.assert_first(profile, warp, 1.6)
        self.assert_warns(profile.warnings, f"{NO_DEBUG_INFORMATION}|symbols")
        self.assert_replays(profile, warp, 1.6)
        self.assert_takes(live(profile.command, warp), 125)


def check_build(test, *words):
    test.check_lines(build(*words, "ordinary/lines.c"))


for label, words in {
    "dwarf_4_at_a_fixed_address": "gcc -gdwarf-4 -fno-pie -no-pie",
    "compressed_and_unoptimised": "gcc -g -gz -O0",
    "split": "gcc -g -gsplit-dwarf",
    "from_clang_and_lld": "clang -g -fuse-ld=lld",
}.items():
    add_test(DebugInformation, label, check_build, *words.split())


def library():
    return build("gcc", "-g", "-shared", "-fPIC", "variants/library.c", name="libwork.so")


class Libraries(ProfileCase):
    def check(self, *command):
        profile = Recorded(command)
        self.assert_first(profile, "fn:library_work=2x", 1.6)
        self.assert_listed(profile, "fn:own_work=2x", 200 / 175)
        self.assert_takes(live(command, "fn:library_work=2x"), 125)
        return profile.listed("fn:library_work=2x")

    def test_linked(self):
        row = self.check(build("gcc", "-g", "variants/library_linked.c", library()))
        self.assertRegex(row["file"], r"(^|/)library\.c$")

    def test_stripped(self):
        self.check(build("gcc", "-g", "variants/library_linked.c", stripped(library())))

    def test_loaded_and_unloaded_late(self):
        self.check(build("gcc", "-g", "variants/library_loader.c", "-ldl"), library())

    def test_a_program_behind_a_shell_wrapper(self):
        command = ["sh", "-c", 'exec "$0"', program("wrappers")]
        self.assert_first(Recorded(command), "fn:big_job=2x", 1.6)
        self.assert_takes(live(command, "fn:big_job=2x"), 125)


if __name__ == "__main__":
    unittest.main()
