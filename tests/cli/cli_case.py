"""What the command's end-to-end tests share."""

import json
import os
import signal
import subprocess
import tempfile
import unittest
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from harness import BUILD, WARPSIGHT, execute

SUBJECT = BUILD / "tests" / "cli" / "cli_subject"
SERVER = BUILD / "tests" / "cli" / "cli_server"
HERE = Path(__file__).resolve().parent
HOST_CORES = len(os.sched_getaffinity(0))


def entries(document: dict[str, Any], key: str = "entries") -> dict[str, int]:
    return {region["name"]: region[key] for region in document["regions"]}


def stop(child: subprocess.Popen[str]) -> None:
    if child.poll() is None:
        os.killpg(child.pid, signal.SIGKILL)


class CliCase(unittest.TestCase):
    """Each test runs in an empty folder of its own."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def warpsight(self, *words: object, **options: Any) -> subprocess.CompletedProcess[str]:
        return execute([WARPSIGHT, *words], cwd=self.folder, **options)

    def document(self, *words: object, **options: Any) -> dict[str, Any]:
        self.warpsight("run", "--json", "run.json", *words, **options)
        return self.read_json("run.json")

    def read_json(self, name: str) -> dict[str, Any]:
        return dict(json.loads((self.folder / name).read_text(encoding="utf-8")))

    def write(self, name: str, content: str | bytes, mode: int = 0o644) -> Path:
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        path.chmod(mode)
        return path

    def refused(self, *words: object, saying: str, status: int = 2) -> None:
        """`run` gives up with this message, and the program prints nothing."""
        process = self.warpsight("run", "--show-output", *words, status=status)
        self.assertIn(saying, process.stderr)
        self.assertEqual(process.stdout, "")

    def start_until_ready(self, command: Sequence[object], **options: Any) -> subprocess.Popen[str]:
        """Starts a command in a group of its own, and waits for the subject's first line."""
        child = subprocess.Popen(
            [str(word) for word in command],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A shell starts its background jobs, such as a test run, with SIGINT ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **options,
        )
        self.addCleanup(stop, child)
        assert child.stdout
        self.assertEqual(child.stdout.readline(), "ready\n")
        return child
