"""The man page and bash completion agree with the command's own help."""

import re
import unittest

from harness import BUILD, SOURCE, WARPSIGHT, execute
from workspace import new_folder

COMMANDS = re.findall(r"^  ([a-z]+) ", execute([WARPSIGHT, "--help"]).stdout, re.M)
COMPLETE = """
. "$0"
COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
_warpsight
printf '%s\\n' "${COMPREPLY[@]}"
"""


def help_of(command):
    return execute([WARPSIGHT, command, "--help"]).stdout


def options_of(command):
    return set(re.findall(r"^  (?:-., )?(--[a-z-]+)", help_of(command), re.M))


def completed(*words, cwd=None):
    command = ["bash", "-c", COMPLETE, SOURCE / "packaging/completion.bash", WARPSIGHT, *words]
    return set(filter(None, execute(command, cwd=cwd).stdout.splitlines()))


class Manual(unittest.TestCase):
    def test_it_renders_cleanly_with_every_command_and_option(self):
        page = BUILD / "packaging" / "warpsight.1"
        process = execute(["man", "--warnings", "-E", "ascii", "-l", page])
        self.assertEqual(process.stderr, "")
        for command in COMMANDS:
            self.assertIn(f"warpsight {command}", process.stdout)
        options = set().union(*map(options_of, COMMANDS), ["--version"])
        self.assertEqual(set(re.findall(r"--[a-z][a-z-]+", process.stdout)), options)


class Completion(unittest.TestCase):
    def test_commands_and_options(self):
        self.assertEqual(completed("r"), {"run", "report"})
        self.assertEqual(completed("help", ""), set(COMMANDS))
        for command in COMMANDS:
            self.assertEqual(completed(command, "--"), options_of(command))

    def test_values(self):
        formats = re.search(r"Formats:\n(.*?)\n\n", help_of("report"), re.S)[1]
        names = {
            name for line in formats.splitlines() for name in line[:15].replace(",", "").split()
        }
        self.assertEqual(completed("report", "out", "--format", ""), names)
        self.assertEqual(completed("report", "--format", "=", "h"), {"html"})
        self.assertEqual(completed("run", "--sync", "="), {"lax", "strict"})
        self.assertEqual(completed("run", "--cores", ""), set())

    def test_machines_are_presets_or_files(self):
        folder = new_folder()
        (folder / "my.ini").write_text("[machine]\npreset = unknown\n")
        command = [WARPSIGHT, "run", "--precise", "--machine", folder / "my.ini", "--", "true"]
        expected = execute(command, status=2).stderr.partition("expected ")[2]
        presets = set(re.findall(r"[\w-]+", expected)) - {"or"}
        for words in (["run", "--machine"], ["sim", "--sweep-machine"]):
            self.assertEqual(completed(*words, "", cwd=folder), presets | {"my.ini"})

    def test_paths_and_programs(self):
        folder = new_folder()
        (folder / "my out").mkdir()
        (folder / "my.ini").touch()
        self.assertEqual(completed("whatif", "m", cwd=folder), {"my out"})
        self.assertEqual(completed("profile", "-o", "m", cwd=folder), {"my out"})
        self.assertEqual(completed("report", "-o", "m", cwd=folder), {"my out", "my.ini"})
        self.assertIn("sleep", completed("run", "--once", "--", "slee"))
        self.assertEqual(completed("run", "--", "cat", "--cores", "my.", cwd=folder), {"my.ini"})


if __name__ == "__main__":
    unittest.main()
