"""Runs programs, natively or once under `warpsight`, for the end-to-end tests."""

import contextlib
import functools
import json
import os
import select
import shlex
import signal
import statistics
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, TypeVar

SOURCE = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("WARPSIGHT_BUILD", SOURCE / "build")).resolve()
WARPSIGHT = BUILD / "bin" / "warpsight"
RUNTIME = BUILD / "lib" / "libwarpsight.so"
HANG_SECONDS = float(os.environ.get("WARPSIGHT_TEST_TIMEOUT", 30))
TIMED_ATTEMPTS = 3

Result = TypeVar("Result")
_forgetters: list[Callable[[], None]] = []


class Misbehaved(AssertionError):
    """A process hung, crashed or ended with the wrong status."""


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
            if _ends_within(child.pid, HANG_SECONDS):
                outcome = f"status {child.wait()}, not {status}"
            else:
                outcome = f"still running after {HANG_SECONDS:g} s"
        finally:
            if child.returncode is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
        process = subprocess.CompletedProcess(words, child.wait(), _text(out), _text(err))
    if process.returncode != status:
        raise Misbehaved(outcome + describe(process))
    return process


def _ends_within(pid: int, seconds: float) -> bool:
    """`Popen.wait` with a timeout would poll, and notice the end up to 50 ms late."""
    with open(os.pidfd_open(pid), "rb", buffering=0) as process:
        return bool(select.select([process], [], [], seconds)[0])


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")


class Run:
    """One execution under `warpsight run --once`, and its JSON document."""

    VERB: Sequence[str] = ("run", "--once")

    def __init__(
        self,
        command: Sequence[object],
        options: Sequence[object] = (),
        launcher: Sequence[object] = (WARPSIGHT,),
        **execute_options: Any,
    ) -> None:
        with tempfile.TemporaryDirectory() as folder:
            os.chmod(folder, 0o1733)  # the launcher may be another user's
            path = Path(folder) / "run.json"
            words = [*launcher, *self.VERB, "--json", path, *options, "--", *command]
            self.process = execute(words, **execute_options)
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


def measured_once(measure: Callable[..., Result]) -> Callable[..., Result]:
    """As `functools.cache`, for executions that tests share. A TimedCase that is off drops them."""
    cached = functools.cache(measure)
    _forgetters.append(cached.cache_clear)
    return cached


class TimedCase(unittest.TestCase):
    """Tests that compare projected times with arithmetic, inside `with self.timing():`.

    When a hypervisor stalls a core, the kernel charges the stall to the thread that was on it, and
    a right projection of that execution is not the one that arithmetic expects. So a test whose
    times are off starts afresh, from setUp, and fails if they are off in every attempt. Each
    attempt runs to its end, and any other failure in any of them fails the test.
    """

    def __init__(self, methodName: str = "runTest") -> None:
        super().__init__(methodName)
        self._attempts_left = 0
        self._off: list[AssertionError] = []
        if hasattr(self, methodName):
            method = getattr(self, methodName)
            setattr(self, methodName, functools.wraps(method)(lambda: self._attempt(method)))

    def _attempt(self, method: Callable[[], None]) -> None:
        for self._attempts_left in reversed(range(TIMED_ATTEMPTS)):
            self._off = []
            method()
            if not self._off:
                return
            reason = str(self._off[0]).partition("\n")[0][:200]
            print(f"\n{self.id()} starts afresh: {reason}", file=sys.stderr)
            self.tearDown()
            self.doCleanups()
            for forget in _forgetters:
                forget()
            self.setUp()

    @contextlib.contextmanager
    def timing(self) -> Iterator[None]:
        """Holds assertions on times, or on what follows from them, such as a ranking's order."""
        try:
            yield
        except AssertionError as error:
            if isinstance(error, Misbehaved) or not self._attempts_left:
                raise
            self._off.append(error)

    def assert_near(self, actual_ms: float, expected_ms: float, context: object = "") -> None:
        with self.timing():
            message = f"{actual_ms:.1f} ms, not {expected_ms:g}: {context}"
            self.assertTrue(near(actual_ms, expected_ms), message)


def add_test(
    test_class: type[unittest.TestCase], name: str, check: Callable[..., None], *arguments: object
) -> None:
    """Adds `check(self, *arguments)` to a TestCase as test_NAME, so that -k can select it."""
    setattr(test_class, f"test_{name}", lambda self: check(self, *arguments))
