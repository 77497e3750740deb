"""A function's entries, and the hooks that the compiler left in them."""

import unittest

from harness import add_test, execute
from probing import C_SOURCES, ProbeCase, names

PATCHABLE = "-fpatchable-function-entry"
LONG_NOP = [0x0F, 0x1F]

# The kind of hook; for a patch, its distance from the entry, its first bytes and its size.
VARIANTS = {
    "plain": ("gcc", "not"),
    "gcc_nops": (f"gcc {PATCHABLE}=5", "patchable", 0, [0x90] * 5, 5),
    "gcc_endbr": (f"gcc {PATCHABLE}=8 -fcf-protection", "patchable", 4, [0x90] * 5, 5),
    "gcc_too_few": (f"gcc {PATCHABLE}=4", "not"),
    "gcc_before_the_entry": (f"gcc {PATCHABLE}=7,3", "not"),
    "clang_nop": (f"clang {PATCHABLE}=5", "patchable", 0, LONG_NOP, 5),
    "clang_longer_nop": (f"clang {PATCHABLE}=8 -fcf-protection", "patchable", 4, LONG_NOP, 8),
    "gcc_calls": ("gcc -finstrument-functions", "calls"),
    "clang_calls_lld": ("clang -finstrument-functions -fuse-ld=lld", "calls"),
    "gcc_calls_no_plt": ("gcc -finstrument-functions -fno-plt", "calls"),
    "gcc_mcount": ("gcc -pg", "mcount"),
    "gcc_fentry_fixed_address": ("gcc -pg -mfentry -fno-PIE -no-pie", "mcount"),
    "clang_mcount": ("clang -pg", "mcount"),
}


class EntryTest(ProbeCase):
    def check(self, command, kind, distance=None, start=None, size=None):
        plain = self.build("gcc -O2 -g -fPIE -c", "second.c", name="second.o")
        probe = self.probe(self.build(f"{command} -O2 -g", "first.c", plain))
        probe("next")
        entries = probe("entries", "first_entry")
        self.assertEqual((entries["kind"], entries["also_inlined"]), (kind, False))
        (entry,) = entries["items"]
        self.assertTrue(entry["own"])
        if kind == "patchable":
            self.assertEqual(entry["patch_at"] - entry["from"], distance)
            self.assertEqual(entry["patch"][: len(start)], start)
            self.assertEqual(len(entry["patch"]), size)
        self.assertEqual(probe("entries", "helper@first.c")["kind"], kind)
        self.assertEqual(probe("entries", "second_entry")["kind"], "not")
        self.assertEqual(probe("entries", "read")["kind"], "not")
        copies = probe("entries", "copied")
        self.assertEqual((copies["kind"], len(copies["items"])), ("not", 2))
        middle = probe("entries", "middle")
        self.assertTrue(middle["also_inlined"])
        if kind != "calls":
            self.assertEqual((middle["kind"], middle["items"]), ("not", []))

    def check_fragments(self, flags):
        command = f"gcc -O2 {flags} {PATCHABLE}=5"
        program = self.build(command, *C_SOURCES)
        self.assertRegex(execute(["nm", program]).stdout, r"cloned\.constprop\.0\.cold")
        probe = self.probe(program)
        probe("next")
        entries = probe("entries", "cloned")
        self.assertEqual((entries["kind"], len(entries["items"])), ("patchable", 1))

        program = self.build(command, "split.c", name="split")
        self.assertIn("split.part.0", execute(["nm", program]).stdout)
        probe = self.probe(program)
        self.assertEqual(names(probe("next"), "program"), ["split", "main"])
        entries = probe("entries", "split")
        self.assertEqual((entries["kind"], len(entries["items"])), ("patchable", 1))
        self.assertTrue(entries["also_inlined"])

    def test_stripped(self):
        probe = self.probe(self.build(f"gcc -O2 -s {PATCHABLE}=5", *C_SOURCES))
        entries = probe("entries", probe("next")["frames"][0]["spelling"])
        self.assertEqual((entries["kind"], len(entries["items"])), ("patchable", 1))


for variant, expected in VARIANTS.items():
    add_test(EntryTest, variant, EntryTest.check, *expected)
add_test(EntryTest, "fragments", EntryTest.check_fragments, "-g")
add_test(EntryTest, "fragments_by_symbol", EntryTest.check_fragments, "")

if __name__ == "__main__":
    unittest.main()
