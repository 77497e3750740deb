"""Running programs, natively and under warpsight, and reducing the samples."""

import functools
import json
import os
import shlex
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("WARPSIGHT_BUILD", ROOT / "build")).resolve()
WARPSIGHT = str(BUILD / "bin" / "warpsight")
TIMEOUT_SECONDS = 120
DISCARD = Path(os.devnull)
ONCE = ("run", "--once")
PROFILE = ("profile",)

Command = Sequence[str]
Sample = dict[str, float]
Document = dict[str, Any]


class Failure(Exception):
    """A measurement could not be taken."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


@contextmanager
def confined(cores: int) -> Iterator[None]:
    """Allows new processes only so many host cores, so that figures compare between hosts."""
    allowed = os.sched_getaffinity(0)
    if len(allowed) < cores:
        raise Failure(f"this needs {cores} host cores and has {len(allowed)}")
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextmanager
def environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Gives new processes these variables as well."""
    original = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(original)


def seconds(
    command: Command, output: Path = DISCARD, cores: int = 2, timeout: float = TIMEOUT_SECONDS
) -> float:
    """Runs the command to its end and returns the real time that it took."""
    # No taskset or timeout(1) in between, whose start-up would count. And a blocking wait:
    # Python's own timeout polls, which would round the time up.
    with output.open("wb") as stdout, confined(cores):
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE
        )
        alarm = threading.Timer(timeout, process.terminate)
        alarm.start()
        try:
            messages = process.communicate()[1].decode(errors="replace")
            elapsed = time.perf_counter() - start
        finally:
            alarm.cancel()
    if process.returncode != 0:
        ending = "timed out" if elapsed >= timeout else f"exited {process.returncode}"
        raise Failure(f"{shlex.join(command)} {ending}\n{messages}".rstrip(), process.returncode)
    return elapsed


def captured(command: Command, cores: int = 2) -> tuple[bytes, float]:
    """What the command prints, and the real time that it took."""
    with tempfile.NamedTemporaryFile() as output:
        elapsed = seconds(command, Path(output.name), cores)
        return output.read(), elapsed


def printed(command: Command) -> Any:
    """What the command prints, as JSON."""
    return json.loads(captured(command)[0])


@functools.cache
def compiled(name: str, *words: str) -> str:
    """Builds a program from flags and from sources, which are named from tests/."""
    output = BUILD / "bench" / name
    output.parent.mkdir(exist_ok=True)
    flags = ["-O2", "-pthread", "-D_GNU_SOURCE", f"-I{ROOT}", f"-I{ROOT}/markers"]
    inputs = [str(ROOT / "tests" / word) if word.endswith(".c") else word for word in words]
    seconds(["gcc", *flags, *inputs, "-o", str(output)])
    return str(output)


def under_warpsight(command: Command, *options: str) -> list[str]:
    return [WARPSIGHT, "run", *options, "--", *command]


def warp_options(warps: Sequence[str]) -> list[str]:
    return [word for warp in warps for word in ("--warp", warp)]


def project(command: Command, *options: str, host_cores: int = 2) -> Document:
    """The JSON document of one `warpsight run`."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.json"
        seconds(under_warpsight(command, *options, "--json", str(result)), cores=host_cores)
        document: Document = json.loads(result.read_text())
    return document


@dataclass(frozen=True)
class Observed:
    """One execution under warpsight."""

    output: bytes
    seconds: float  # real, with warpsight's start-up and analysis
    document: Document

    @property
    def program_seconds(self) -> float:
        return float(self.document["measured"]["seconds"])


def observe(verb: Command, command: Command, host_cores: int = 2) -> Observed:
    """Fails if the runtime stepped aside, after which the program runs at its native speed."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.json"
        launcher = [WARPSIGHT, *verb, "--json", str(result), "--"]
        output, elapsed = captured([*launcher, *command], host_cores)
        document = json.loads(result.read_text())
    if document.get("invalid_reason"):
        raise Failure(f"the result is invalid: {document['invalid_reason']}")
    if document.get("projections") == []:
        raise Failure("; ".join(document["warnings"]))
    return Observed(output, elapsed, document)


def profile(
    command: Command, folder: Path, timeout: float = TIMEOUT_SECONDS
) -> tuple[Document, float]:
    """Records the command into `folder`. Returns the result and the real time taken."""
    elapsed = seconds([WARPSIGHT, "profile", "-o", str(folder), "--", *command], timeout=timeout)
    return json.loads((folder / "result.json").read_text()), elapsed


def whatif(folder: Path, warps: Sequence[str]) -> list[str]:
    return [WARPSIGHT, "whatif", str(folder), "--cores", "2", *warp_options(warps), "--json", "-"]


def replayed_speedup(folder: Path, warps: Sequence[str]) -> float:
    return float(printed(whatif(folder, warps))["projections"][0]["speedup"])


def projected_seconds(command: Command, cores: int, *options: str, host_cores: int = 2) -> float:
    document = project(command, "--once", "--cores", str(cores), *options, host_cores=host_cores)
    return float(document["projections"][0]["warped_seconds"])


def medians(rounds: Sequence[Sample]) -> Sample:
    return {name: statistics.median(sample[name] for sample in rounds) for name in rounds[0]}


def interleaved(runs: int, one_round: Callable[[], Sample]) -> Sample:
    """The median of each figure. A round takes every figure once, so drift affects all alike."""
    return medians([one_round() for _ in range(runs)])


def error(projected: float, real: float) -> float:
    return projected / real - 1
