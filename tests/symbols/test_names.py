"""Addresses get their functions and lines, and names lead back, however a program was built."""

import os
import random
import shutil
import unittest
from concurrent.futures import ThreadPoolExecutor

from harness import add_test, execute
from probing import C_SOURCES, SUBJECTS, Probe, ProbeCase, line_of, names

GC = "-ffunction-sections -Wl,--gc-sections"
WITH_LINES = {
    "gcc_dwarf5": f"gcc -O2 -gdwarf-5 {GC}",
    "gcc_dwarf4_fixed_address": "gcc -O2 -gdwarf-4 -fno-PIE -no-pie",
    "gcc_unoptimised": "gcc -O0 -g",
    "gcc_compressed_gold": f"gcc -O2 -g -gz -fuse-ld=gold {GC}",
    "gcc_lto": "gcc -O2 -g -flto",
    "gcc_no_frame_header": "gcc -O2 -g -Wl,--no-eh-frame-hdr",
    "clang_dwarf5_lld": f"clang -O2 -gdwarf-5 -fuse-ld=lld {GC}",
    "clang_dwarf4_fixed_address": "clang -O2 -gdwarf-4 -fno-PIE -no-pie -fuse-ld=lld",
    "clang_lto": "clang -O2 -g -flto=thin -fuse-ld=lld",
}
SPLIT = {
    "gcc_split5": "gcc -O2 -gdwarf-5 -gsplit-dwarf",
    "gcc_split4": "gcc -O2 -gdwarf-4 -gsplit-dwarf",
    "clang_split5": "clang -O2 -gdwarf-5 -gsplit-dwarf",
}
FIRST_STACK = [
    ("in_header", "shared.h", "header stop", True),
    ("middle", "first.c", "middle calls", True),
    ("helper", "first.c", "helper calls", False),
    ("first_entry", "first.c", "entry calls", False),
    ("main", "first.c", "main calls", False),
]


def top(probe):
    return probe("next")["frames"][0]


class CTest(ProbeCase):
    def check_stacks(self, probe):
        stack = probe("next")
        self.assertTrue(stack["whole"])
        frames = [frame for frame in stack["frames"] if frame["origin"] == "program"]
        self.assertEqual(
            [(frame["name"], frame["file"], frame["line"], frame["inlined"]) for frame in frames],
            [
                (name, str(SUBJECTS / file), line_of(file, mark), inlined)
                for name, file, mark, inlined in FIRST_STACK
            ],
        )
        self.assertEqual([frame["id"] for frame in frames], list(range(len(frames))))
        self.assertEqual(names(stack, "system")[-2:], ["__libc_start_main", "_start"])
        header, middle, helper = frames[:3]
        self.assertEqual(header["defined"], line_of("shared.h", "in_header"))
        self.assertEqual((middle["spelling"], middle["detail"]), ("middle", "lines"))
        self.assertEqual(helper["spelling"], "helper@first.c")

        first_copy = top(probe)
        same_header, other_helper = probe("next")["frames"][:2]
        self.assertEqual(same_header["id"], header["id"])
        self.assertEqual(other_helper["spelling"], "helper@second.c")
        self.assertEqual(top(probe)["place"], first_copy["place"])
        self.assertEqual(first_copy["spelling"], "copied")
        self.assertEqual(names(probe("next"), "program"), ["complain", "cloned", "main"])

    def check_lines(self, probe):
        for _, file, mark, _ in FIRST_STACK:
            self.assertEqual(probe("line", line_of(file, mark), file), {})
        blank = line_of("first.c", "nothing here")
        self.assertIn(
            f"lines with code are {blank - 1} and {blank + 1}",
            probe("line", blank, "./subjects/first.c")["error"],
        )
        self.assertIn('did you mean "first.c"', probe("line", 1, "frist.c")["error"])

    def check(self, program):
        probe = self.probe(program)
        self.check_stacks(probe)
        self.check_lines(probe)
        self.assert_spellings_lead_back(program)
        return probe

    def check_variant(self, command):
        probe = self.check(self.build(command, *C_SOURCES))
        if GC in command:
            self.assertIn("error", probe("find", "discarded"))
            self.assertIn("error", probe("line", line_of("second.c", "discarded"), "second.c"))

    def check_split(self, command):
        objects = [self.build(f"{command} -c", name, name=f"{name}.o") for name in C_SOURCES]
        program = self.build(command, *objects)
        self.check(program)
        for path in self.folder.glob("*.dwo"):
            path.unlink()
        frame = top(self.probe(program))
        self.assertEqual(frame["name"], "helper")
        self.assertEqual(frame["line"], line_of("shared.h", "header stop"))

    def check_debug_link(self, flags):
        program = self.build(f"gcc -O2 -g {flags}", *C_SOURCES)
        debug = self.folder / ".debug" / "subject.debug"
        debug.parent.mkdir()
        execute(["objcopy", "--only-keep-debug", "--compress-debug-sections", program, debug])
        execute(["objcopy", "--strip-all", f"--add-gnu-debuglink={debug}", program])
        self.check(program)
        self.build(f"gcc -O1 -g {flags}", *C_SOURCES, name="other").replace(debug)
        self.assertEqual(top(self.probe(program))["detail"], "none")

    def test_debug_link_with_build_id(self):
        self.check_debug_link("-Wl,--build-id")

    def test_debug_link_with_checksum(self):
        self.check_debug_link("-Wl,--build-id=none")

    def test_relative_compilation_directory(self):
        program = self.build(f"gcc -O2 -g -fdebug-prefix-map={SUBJECTS.parent}=.", *C_SOURCES)
        probe = self.probe(program)
        first, _, second = (top(probe) for _ in range(3))
        self.assertEqual((first["file"], first["id"]), ("subjects/shared.h", second["id"]))

    def test_line_zero(self):
        source = self.folder / "zero.c"
        source.write_text('int main(void) {\n#line 0\n__asm__("int3; nop"); }\n')
        frame = top(self.probe(self.build("clang -O2 -g", source)))
        self.assertEqual((frame["name"], frame["file"], frame["line"]), ("main", str(source), 0))

    def test_debug_file_by_build_id(self):
        caller = self.probe(self.build("gcc -O2", *C_SOURCES))("next")["frames"][3]
        build_id = execute(["readelf", "-n", caller["module"]]).stdout.split("Build ID: ")[1][:40]
        if not os.path.exists(f"/usr/lib/debug/.build-id/{build_id[:2]}/{build_id[2:]}.debug"):
            self.skipTest("needs libc6-dbg")
        self.assertRegex(caller["name"], "^__libc_start")
        self.assertEqual((caller["detail"], caller["line"]), ("symbols", 0))

    def test_symbols_only(self):
        program = self.build("gcc -O2", *C_SOURCES)
        probe = self.probe(program)
        stack = probe("next")
        self.assertEqual(names(stack, "program"), ["helper", "first_entry", "main"])
        frame = stack["frames"][0]
        self.assertEqual((frame["spelling"], frame["detail"]), ("helper@first.c", "symbols"))
        self.assertEqual((frame["file"], frame["line"]), ("", 0))
        for _ in range(4):
            stack = probe("next")
        self.assertEqual(names(stack, "program"), ["complain", "cloned", "main"])
        self.assertIn("inlined functions have no names", probe("find", "middle")["error"])
        self.assertIn("rebuild it with -g", probe("line", 10, "first.c")["error"])
        self.assert_spellings_lead_back(program)

    def test_stripped(self):
        program = self.build("gcc -O2 -rdynamic", *C_SOURCES)
        table = [row.split() for row in execute(["nm", "-n", program]).stdout.splitlines()]
        start = next(int(row[0], 16) for row in table if row[-1] == "helper")
        execute(["strip", program])
        probe = self.probe(program)
        stack = probe("next")
        self.assertEqual(names(stack, "program"), [f"subject+{start:#x}", "first_entry", "main"])
        self.assertEqual(stack["frames"][0]["detail"], "none")
        self.assertEqual(probe("find", f"subject+{start:#x}")["id"], stack["frames"][0]["id"])
        self.assertIn("subject is stripped", probe("find", "helper")["error"])
        self.assertIn("subject is stripped", probe("variable", "counter")["error"])
        self.assert_spellings_lead_back(program)

    def test_large_modules_get_cautious_spellings(self):
        padding = self.folder / "padding.s"
        padding.write_text('.section .debug_info\n.zero 1 << 24\n.section .note.GNU-stack,""\n')
        program = self.build("gcc -O2 -g", *C_SOURCES, padding)
        frame = top(self.probe(program))
        self.assertEqual(frame["spelling"], f"in_header@{SUBJECTS}/shared.h:{frame['defined']}")
        self.assert_spellings_lead_back(program)

    def test_wrong_names(self):
        probe = self.probe("--files", self.build("gcc -O2 -g", *C_SOURCES))
        self.assertEqual(
            probe("find", "helper"),
            {
                "error": '"helper" names 2 functions in the subject; choose one of '
                '"helper@first.c", "helper@second.c"',
                "status": 2,
                "ambiguous": True,
            },
        )
        missing = probe("find", "midle")
        self.assertEqual(
            missing["error"], 'no function "midle" in the subject; did you mean "middle"?'
        )
        self.assertFalse(missing["ambiguous"])
        self.assertIn('"helper@first.c" or "helper@second.c"', probe("find", "helper@x.c")["error"])
        for pattern in ("", "@", "subject+0x", "subject+0xffffffffffffffffff", "other+0x1000"):
            self.assertEqual(probe("find", pattern)["status"], 2)

    def test_system_functions(self):
        probe = self.probe(self.build("gcc -O2 -g", *C_SOURCES))
        probe("next")
        read = probe("find", "read")
        self.assertEqual((read["spelling"], read["origin"]), ("read", "system"))
        self.assertEqual(probe("find", "__read")["id"], read["id"])
        self.assertEqual(probe("find", "__libc_malloc")["name"], "malloc")
        for name in ("pthread_cond_wait", "clock_gettime", "memcpy", "strlen"):
            self.assertIn("/libc", probe("find", name)["module"])
        self.assertEqual(probe("find", "memcpy")["id"], probe("find", "memmove")["id"])

    def check_variables(self, compiler):
        probe = self.probe(self.build(f"{compiler} -O2 -g", *C_SOURCES))
        probe("next")
        for name, sizes in (("table_lock", [40]), ("counter", [16, 16]), ("guard", [24])):
            items = probe("variable", name)["items"]
            self.assertEqual([item["size"] for item in items], sizes)
            self.assertEqual({item["name"].removeprefix("first_entry.") for item in items}, {name})
        self.assertIn('did you mean "table_lock"', probe("variable", "tabel_lock")["error"])

    def test_damaged_files(self):
        program = self.build("gcc -O2 -g -Wl,-z,noseparate-code", *C_SOURCES)
        whole = program.read_bytes()

        def survive(seed):
            draw = random.Random(seed)
            damaged = bytearray(whole[: draw.randrange(len(whole))] if seed % 8 == 0 else whole)
            for _ in range(draw.choice((5, 40, 200))):
                damaged[draw.randrange(len(damaged))] = draw.choice(
                    (0, 1, 255, draw.randrange(256))
                )
            path = self.folder / f"damaged{seed}"
            path.write_bytes(damaged)
            probe = Probe("--files", path)
            for command in ("records 3", "sweep 5", "find midle", "line 11 first.c", "variable x"):
                probe(command)
            probe.close()
            path.unlink()

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(survive, range(int(os.environ.get("WARPSIGHT_DAMAGED_FILES", 60)))))

    def test_files_that_are_not_programs(self):
        probe = self.probe("--files", self.folder / "missing", self.folder, SUBJECTS / "first.c")
        self.assertEqual(probe("find", "main")["status"], 2)
        self.assertEqual(probe("line", 1, "first.c")["status"], 2)
        self.assertEqual(probe("variable", "counter")["status"], 2)


class LanguageTest(ProbeCase):
    def check_cxx(self, command):
        program = self.build(f"{command} -g", "overloads.cpp")
        probe = self.probe(program)
        self.assertEqual(top(probe)["spelling"], "shop::Cart::Cart")
        add, ring = probe("next")["frames"][:2]
        self.assertEqual(add["name"], "shop::Cart::add")
        self.assertEqual(add["spelling"], "shop::Cart::add(int) const")
        self.assertEqual(probe("find", add["symbol"])["id"], add["id"])
        self.assertEqual(ring["name"], "shop::(anonymous namespace)::Till::ring")
        self.assertIn("::ring(shop::Cart const&, long", ring["signature"])
        self.assertEqual(probe("find", "Till::ring")["id"], ring["id"])
        self.assertEqual(
            [top(probe)["spelling"] for _ in range(5)],
            [
                "shop::Cart::add(char const*) const",
                "shop::pay(int)",
                "shop::pay(double)",
                "shop::weigh<int>",
                "shop::weigh<long>",
            ],
        )
        first, second = probe("next")["frames"], probe("next")["frames"]
        self.assertNotEqual(first[0]["spelling"], second[0]["spelling"])
        self.assertRegex(first[0]["name"], r"^main::.*::operator\(\)$")
        self.assertRegex(first[1]["name"], "^std::for_each<")
        self.assertEqual([frame["origin"] for frame in first[:3]], ["program", "system", "program"])
        for pattern in ("add", "shop::pay", "weigh"):
            self.assertTrue(probe("find", pattern)["ambiguous"])
        self.assertEqual(probe("variable", "stock_lock")["items"][0]["name"], "shop::stock_lock")
        self.assert_spellings_lead_back(program)

    @unittest.skipUnless(shutil.which("rustc"), "needs rustc")
    def check_rust(self, flags):
        probe = self.probe(self.build(f"rustc -O -g {flags}", "generic.rs"))
        stack = probe("next")
        self.assertTrue(stack["whole"])
        stop, weigh, closure, main, *rest = names(stack, "program")
        self.assertEqual((stop, main), ("generic::shop::stop", "generic::main"))
        self.assertRegex(weigh, r"^generic::shop::weigh(::<usize>)?$")
        self.assertRegex(closure, r"^generic::main::\{+closure")
        self.assertLessEqual(set(rest), {"main"})
        frame = stack["frames"][0]
        self.assertEqual(frame["line"], line_of("generic.rs", "stop"))
        self.assertEqual(probe("find", "weigh")["id"], stack["frames"][1]["id"])
        for frame in stack["frames"]:
            self.assertEqual(probe("find", frame["spelling"])["id"], frame["id"])


for variant, words in WITH_LINES.items():
    add_test(CTest, variant, CTest.check_variant, words)
for variant, words in SPLIT.items():
    add_test(CTest, variant, CTest.check_split, words)
for words in ("gcc", "clang"):
    add_test(CTest, f"variables_{words}", CTest.check_variables, words)
for variant, words in {
    "gxx": "g++ -O2",
    "gxx_lto": "g++ -O2 -flto",
    "clangxx": "clang++ -O2",
}.items():
    add_test(LanguageTest, variant, LanguageTest.check_cxx, words)
add_test(LanguageTest, "rust", LanguageTest.check_rust, "")
add_test(LanguageTest, "rust_v0", LanguageTest.check_rust, "-Csymbol-mangling-version=v0")

if __name__ == "__main__":
    unittest.main()
