"""Builds the programs in subjects/ and questions them through the probe."""

import json
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

from harness import BUILD, SOURCE, execute

SUBJECTS = Path(__file__).resolve().parent / "subjects"
PROBE = BUILD / "tests" / "symbols" / "symbols_probe"
C_SOURCES = ("first.c", "second.c")


def line_of(source: str, mark: str) -> int:
    """The number of the one line in a subject that ends with this comment."""
    lines = (SUBJECTS / source).read_text(encoding="utf-8").splitlines()
    (number,) = [i + 1 for i, text in enumerate(lines) if text.endswith(f"/* {mark} */")]
    return number


def names(stack: dict[str, Any], origin: str | None = None) -> list[str]:
    return [frame["name"] for frame in stack["frames"] if origin in (None, frame["origin"])]


class Probe:
    def __init__(self, *arguments: object) -> None:
        self.process = subprocess.Popen(
            [PROBE, *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __call__(self, *words: object) -> Any:
        assert self.process.stdin and self.process.stdout
        print(*words, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        assert answer, f"the probe died at {words} in {self.process.args!r}"
        return json.loads(answer)

    def close(self) -> None:
        """Fails if a sanitizer found anything, such as a leak."""
        if self.process.returncode is None:
            self.process.communicate()
            assert self.process.returncode == 0, f"{self.process.args!r} failed"


class ProbeCase(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory(prefix="with a space@")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name).resolve()

    def build(self, command: str, *inputs: object, name: str = "subject") -> Path:
        """Sources are named relative to the compilation directory, as most builds do."""
        output = self.folder / name
        flags = ["-D_GNU_SOURCE", f"-I{SOURCE}"] if "rustc" not in command else []
        execute([*command.split(), *flags, *inputs, "-o", output], cwd=SUBJECTS)
        return output

    def probe(self, *arguments: object) -> Probe:
        probe = Probe(*arguments)
        self.addCleanup(probe.close)
        return probe

    def assert_spellings_lead_back(self, *files: Path, stride: int = 1) -> None:
        swept = self.probe("--files", *files)("sweep", stride)
        self.assertGreater(swept["count"], 5)
        self.assertEqual(swept["wrong"], [])
