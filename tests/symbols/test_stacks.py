"""Stacks are followed from any instruction, and as far as they can be when something is amiss."""

import shutil
import tempfile
import unittest
from pathlib import Path

from harness import SOURCE, add_test, execute
from probing import C_SOURCES, SUBJECTS, ProbeCase, line_of, names

LINKINGS = {
    "lazy": "gcc -Wl,-z,lazy",
    "branch_protection": "gcc -fcf-protection -Wl,-z,ibtplt,-z,now",
    "lld": "clang -fuse-ld=lld -Wl,-z,now",
}


class StackTest(ProbeCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.program = Path(folder.name) / "situations"
        source = SUBJECTS / "situations.c"
        execute(["gcc", "-O2", "-g", "-pthread", f"-I{SOURCE}", source, "-o", cls.program])

    def check_every_instruction(self, command):
        probe = self.probe(self.build(f"{command} -O2 -g -pthread", "situations.c"), "everywhere")
        probe("next")
        chains = probe("steps")
        for chain, whole in chains.items():
            self.assertTrue(whole, chain)
            self.assertRegex(chain, "(^|;)everywhere;main;.*;_start$")
        innermost = {chain.split(";")[0] for chain in chains}
        self.assertLessEqual({"with_array", "compare", "qsort@plt", "read"}, innermost)
        self.assertTrue(any(";clock_gettime;" in chain for chain in chains), "not in the vDSO")

    def test_signal_frame(self):
        probe = self.probe(self.program, "interrupted")
        stack = probe("next")
        self.assertTrue(stack["whole"])
        self.assertEqual(names(stack, "program"), ["on_signal", "faults", "interrupted", "main"])
        self.assertEqual(stack["frames"][1]["origin"], "system")
        self.assertTrue(all(probe("steps").values()))

    def test_thread_that_outlives_main(self):
        stack = self.probe(self.program, "orphan")("next")
        self.assertTrue(stack["whole"])
        self.assertEqual(names(stack, "program"), ["worker"])

    def test_constructor_of_a_library(self):
        flags = "-O2 -shared -fPIC -Wl,-init=plugin_entry"
        library = self.build(f"gcc {flags}", "plugin.c", name="libearly.so")
        stack = self.probe(self.build("gcc -Wl,--no-as-needed", *C_SOURCES, library))("next")
        self.assertEqual(names(stack, "program"), ["helper", "plugin_entry"])
        self.assertTrue(stack["whole"])

    def test_deeper_than_the_limit(self):
        stack = self.probe(self.program, "deep", 1000)("next")
        self.assertFalse(stack["whole"])
        self.assertEqual(names(stack), ["recurse"] * 256)

    def test_truncated(self):
        probe = self.probe(self.program, "deep", 10)
        complete = names(probe("next"))
        depths = set()
        for size in range(0, 700, 7):
            stack = probe("cut", size)
            depths.add(len(stack["frames"]))
            self.assertEqual(names(stack), complete[: len(stack["frames"])])
            self.assertEqual(stack["whole"], names(stack) == complete)
        self.assertLessEqual(set(range(1, 12)), depths)

    def test_garbage(self):
        probe = self.probe(self.program, "interrupted")
        before = probe("next")
        least, most = probe("garble", 5000)
        self.assertEqual(least, 1)
        self.assertLessEqual(most, 256)
        self.assertEqual(probe("cut", 1 << 16), before)

    def test_a_zero_return_address_is_not_the_start_of_a_thread(self):
        program = self.build("gcc -O2 -g", *C_SOURCES)
        table = [row.split() for row in execute(["nm", "-S", program]).stdout.splitlines()]
        start_size = next(int(row[1], 16) for row in table if row[-1] == "_start")
        self.assertEqual(self.probe("--files", program)("records", 1), start_size)

    def test_generated_code(self):
        probe = self.probe(self.program, "generated")
        inside, called = probe("next"), probe("next")
        self.assertEqual((names(inside), inside["whole"]), (["[unknown]"], False))
        self.assertEqual((names(called), called["whole"]), (["called_back", "[unknown]"], False))

    def test_return_stub(self):
        runtime = self.build("gcc -O2 -g -shared -fPIC", "return_stub.c", name="libwarpsight.so")
        stack = self.probe(self.program, "hooked", runtime)("next")
        self.assertTrue(stack["whole"])
        self.assertEqual(names(stack, "program"), ["diverted", "hooked", "main"])
        stub, caller = stack["frames"][1:3]
        self.assertEqual((stub["origin"], stub["detail"]), ("runtime", "symbols"))
        self.assertEqual(caller["line"], line_of("situations.c", "hooked call"))

    def test_plugins(self):
        plugins = [
            self.build(f"gcc -O2 -g -shared -fPIC -DNAME={name}", "plugin.c", name=f"lib{name}.so")
            for name in ("sprout", "recurse")
        ]
        probe = self.probe(self.program, "plugins", *plugins, plugins[0])
        probe("next")
        before = probe("refresh")
        self.assertFalse(before["changed"])
        self.assertIn("error", probe("find", "sprout"))
        first = probe("next")
        self.assertEqual(names(first, "program"), ["sprout", "plugin_entry", "plugins", "main"])
        self.assertGreater(probe("refresh")["generation"], before["generation"])

        probe("next")
        self.assertTrue(probe("refresh")["changed"])
        self.assertEqual(probe("find", "sprout")["id"], first["frames"][0]["id"])
        self.assertEqual(probe("entries", "sprout")["items"], [])

        # The loader gives this one the addresses of the last.
        probe("next")
        probe("refresh")
        second = probe("cut", 1 << 16)["frames"]
        self.assertEqual(second[0]["spelling"], "recurse@librecurse.so")
        self.assertEqual(second[1]["spelling"], "plugin_entry@librecurse.so")
        self.assertEqual(probe("find", "recurse")["module"], str(self.program.resolve()))

        probe("next")
        probe("refresh")
        self.assertEqual(probe("next"), first)
        self.assert_spellings_lead_back(self.program, *plugins)

    def test_exec(self):
        other = self.build("gcc -O2 -g", *C_SOURCES)
        probe = self.probe(self.program, "replaced", other)
        old_main = probe("next")["frames"][1]
        probe("next")
        probe("refresh")
        stack = probe("cut", 1 << 16)
        self.assertTrue(stack["whole"])
        new_main = stack["frames"][4]
        self.assertEqual((new_main["name"], new_main["module"]), ("main", str(other)))
        self.assertNotEqual(new_main["spelling"], old_main["spelling"])
        self.assertEqual(probe("find", "main")["id"], new_main["id"])
        self.assertIn("error", probe("find", "replaced"))

    def test_deleted_and_then_ended(self):
        copy = shutil.copy(self.program, self.folder / "copy")
        probe = self.probe(copy, "deleted", copy)
        stack = probe("next")
        self.assertEqual(names(stack, "program"), ["deleted", "main"])
        self.assertEqual(stack["frames"][0]["module"], str(copy))
        self.assertIsNone(probe("next"))
        self.assertFalse(probe("refresh")["changed"])
        self.assertEqual(probe("cut", 1 << 16), stack)


for linking, words in LINKINGS.items():
    add_test(StackTest, f"every_instruction_{linking}", StackTest.check_every_instruction, words)

if __name__ == "__main__":
    unittest.main()
