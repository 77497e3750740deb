"""Neovim as a real client, set up by the lines that we ship."""

import json
import os
import unittest

from harness import SOURCE, WARPSIGHT, execute
from workspace import new_folder, profiled


class Neovim(unittest.TestCase):
    def test_it_gets_the_right_hint_on_the_right_line(self):
        workspace = profiled().moved()
        (workspace.root / ".git").mkdir()
        line = workspace.line("parse")
        text = workspace.source.read_text(encoding="utf-8").splitlines()[line - 1]
        self.assertIn("😀", text)
        home = str(new_folder())
        settings = {
            "PATH": f"{WARPSIGHT.parent}:{os.environ['PATH']}",
            "HINT_LINE": str(line),
            "DRIVE": str(SOURCE / "tests/lsp/drive.lua"),
            **{f"XDG_{kind}_HOME": home for kind in ("CONFIG", "DATA", "CACHE", "STATE")},
        }
        plugin = SOURCE / "tools/editors/neovim/warpsight.lua"
        command = ["nvim", "--headless", "-n", "-u", plugin, "+lua dofile(vim.env.DRIVE)"]
        seen = json.loads(execute([*command, workspace.source], env=settings, cwd=home).stdout)
        self.assertNotIn("fault", seen)

        speedup = workspace.opportunity("fn:parse=2x")["speedup"]
        hint = f"2x faster here: program {speedup:.2f}x on 4 cores"
        [diagnostic] = seen["diagnostics"]
        for shown in (seen["hint"], seen["hover"], diagnostic["text"]):
            self.assertEqual(shown[: len(hint)], hint)
        self.assertEqual(seen["before_hint"], text)
        self.assertEqual((diagnostic["from"], diagnostic["to"]), (0, len(text.encode())))
        self.assertIn(line, seen["lenses"])
        self.assertRegex(seen["answered"][-1]["text"], r"^4x faster here: .*\[fn:parse=4x\]$")
        self.assertEqual(seen["edited"][0]["text"], f"stale: {diagnostic['text']}")
        self.assertEqual(seen["edited"][0]["to"], len(seen["edited_line"].encode()))


if __name__ == "__main__":
    unittest.main()
