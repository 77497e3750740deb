"""Help, the version, and colour."""

import contextlib
import os
import pty
import re
import subprocess
import unittest

from harness import SOURCE, WARPSIGHT, execute

STORED = SOURCE / "tests" / "cli" / "stored" / "profile"


def on_a_terminal(**settings):
    ours, theirs = pty.openpty()
    environment = {"TERM": "xterm", **settings}
    with subprocess.Popen([WARPSIGHT, "report", STORED], stdout=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    return shown.decode().replace("\r", "")


class Terminal(unittest.TestCase):
    def test_colour_adds_nothing_but_emphasis(self):
        plain = (STORED / "report.txt").read_text()
        for settings in ({}, {"NO_COLOR": ""}):
            coloured = on_a_terminal(**settings)
            self.assertIn("\x1b[1mMaking", coloured)
            self.assertEqual(re.sub(r"\x1b\[[\d;]+m", "", coloured), plain)
        for settings in ({"NO_COLOR": "0"}, {"TERM": "dumb"}):
            self.assertEqual(on_a_terminal(**settings), plain)

    def test_every_command_has_examples_that_use_its_own_options(self):
        commands = re.findall(r"^  ([a-z]+) ", execute([WARPSIGHT, "--help"]).stdout, re.M)
        self.assertIn("lsp", commands)
        for command in commands:
            options, examples = execute([WARPSIGHT, command, "--help"]).stdout.split("Examples:")
            self.assertIn(f"warpsight {command}", examples)
            for option in re.findall(r"--[a-z-]+", examples):
                self.assertIn(f"{option} ", options)

    def test_the_version(self):
        self.assertRegex(execute([WARPSIGHT, "--version"]).stdout, r"^warpsight \d+\.\d+\.\d+\n$")


if __name__ == "__main__":
    unittest.main()
