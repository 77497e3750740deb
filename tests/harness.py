"""Runs programs, natively or once under `warpsight`, for the end-to-end tests."""

import contextlib
import functools
import json
import os
import shlex
import signal
import statistics
import subprocess
import tempfile
import unittest
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

SOURCE = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("WARPSIGHT_BUILD", SOURCE / "build")).resolve()
WARPSIGHT = BUILD / "bin" / "warpsight"
RUNTIME = BUILD / "lib" / "libwarpsight.so"
HANG_SECONDS = float(os.environ.get("WARPSIGHT_TEST_TIMEOUT", 30))


def describe(process: subprocess.CompletedProcess[str]) -> str:
    """The command line of a finished process, ready to paste, and what it printed."""
    return f"\n$ {shlex.join(process.args)}\n{process.stdout}{process.stderr}"


def execute(
    command: Sequence[object],
    status: int = 0,
    env: Mapping[str, str] | None = None,
    cwd: Path | None = None,
) -> subprocess.CompletedProcess[str]:
    """Runs a command that must end with `status`. If it hangs, kills its whole process group."""
    words = [str(word) for word in command]
    # Files, not pipes: a descendant that keeps a pipe open would hide when the process exited.
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        child = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            env={**os.environ, **(env or {})},
            cwd=cwd,
            start_new_session=True,
        )
        try:
            outcome = f"status {child.wait(HANG_SECONDS)}, not {status}"
        except subprocess.TimeoutExpired:
            outcome = f"still running after {HANG_SECONDS:g} s"
        finally:
            if child.returncode is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
        process = subprocess.CompletedProcess(words, child.wait(), _text(out), _text(err))
    if process.returncode != status:
        raise AssertionError(outcome + describe(process))
    return process


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")


class Run:
    """One execution under `warpsight run --once`, and its JSON document."""

    VERB: Sequence[str] = ("run", "--once")

    def __init__(
        self, command: Sequence[object], options: Sequence[object] = (), **execute_options: Any
    ) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "run.json"
            launcher = [WARPSIGHT, *self.VERB, "--json", path, *options, "--"]
            self.process = execute([*launcher, *command], **execute_options)
            self.document = json.loads(path.read_text(encoding="utf-8"))
        self.warnings = self.document["warnings"]
        self.regions = {region["name"]: region for region in self.document.get("regions", [])}

    def __str__(self) -> str:
        return describe(self.process) + json.dumps(self.document)

    def counts(self, key: str) -> dict[str, int]:
        """Maps each region to its count of "entries", "progress" and so on, leaving out zeros."""
        return {name: region[key] for name, region in self.regions.items() if region[key]}

    @property
    def projected_ms(self) -> float:
        return 1e3 * float(self.document["projections"][0]["warped_seconds"])


class Profile(Run):
    """One execution under `warpsight profile`."""

    VERB = ("profile",)

    @property
    def projected_ms(self) -> float:
        return 1e3 * float(self.document["projected_seconds"])


@functools.cache
def start_up_ms() -> float:
    """What a process that does nothing projects to. Hosts differ tenfold in this."""
    return statistics.median(Run(["true"]).projected_ms for _ in range(5))


def near(actual_ms: float, expected_ms: float) -> bool:
    """Whether a projection is within a tenth of its due, plus starting a process and threads."""
    return 0.9 * expected_ms - 1 <= actual_ms <= 1.1 * expected_ms + 3 + 2 * start_up_ms()


def add_test(
    test_class: type[unittest.TestCase], name: str, check: Callable[..., None], *arguments: object
) -> None:
    """Adds `check(self, *arguments)` to a TestCase as test_NAME, so that -k can select it."""
    setattr(test_class, f"test_{name}", lambda self: check(self, *arguments))
