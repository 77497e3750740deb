"""What the tests of `profile`, `whatif` and the targets without markers share."""

import atexit
import functools
import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from harness import (
    BUILD,
    SOURCE,
    WARPSIGHT,
    Profile,
    Run,
    TimedCase,
    execute,
    measured_once,
    start_up_ms,
)

Document = dict[str, Any]

HERE = Path(__file__).resolve().parent
# More than any program here has busy threads, so that its times follow from arithmetic.
CORES = 4
# Covers some hundreds of samples, and the time that a busy host charges to the wrong thread.
TOLERANCE = 0.1
# Starting threads and loading the unwinder take CPU time, and more of it on a busy host.
JITTER_MS = 12
NO_GAIN = 1.02
NO_PERF = {"WARPSIGHT_NO_PERF": "1"}

_scratch = tempfile.TemporaryDirectory()
atexit.register(_scratch.cleanup)


def new_folder() -> Path:
    """An empty folder that lasts until the tests end."""
    return Path(tempfile.mkdtemp(dir=_scratch.name))


def program(name: str) -> Path:
    """The program of that name in ordinary/."""
    return BUILD / "tests" / "profile" / name


@functools.cache
def build(compiler: str, *words: object, name: str = "program") -> Path:
    """Compiles flags and sources, which are named from this folder."""
    output = new_folder() / name
    flags = ["-O2", "-D_GNU_SOURCE", "-pthread", f"-I{SOURCE}", f"-I{SOURCE}/markers"]
    execute([compiler, *flags, *words, "-o", output], cwd=HERE)
    return output


def stripped(binary: Path, *options: str) -> Path:
    copy = new_folder() / binary.name
    execute(["strip", *options, "-o", copy, binary])
    return copy


def line_of(source: str, text: str) -> int:
    """The number of the one line that holds `text`."""
    lines = (HERE / source).read_text(encoding="utf-8").splitlines()
    [number] = [number for number, line in enumerate(lines, 1) if text in line]
    return number


def warp_options(warps: Sequence[str]) -> list[str]:
    return [word for warp in warps for word in ("--warp", warp)]


def live(command: Sequence[object], *warps: str, env: Mapping[str, str] | None = None) -> Run:
    # A build with -pg leaves gmon.out where it runs.
    return Run(command, ["--cores", CORES, *warp_options(warps)], cwd=new_folder(), env=env)


class Round(Run):
    """One whole round of `warpsight run`, with its baseline and any twin."""

    VERB = ("run", "--runs", "1")

    def __init__(self, command: Sequence[object], *warps: str) -> None:
        options = ["--cores", CORES, *warp_options(warps)]
        super().__init__(command, options, cwd=new_folder())
        self.projection: Document = self.document["projections"][0]


def whatif(folder: Path, *options: object) -> Document:
    process = execute([WARPSIGHT, "whatif", folder, *options, "--json", "-"])
    return dict(json.loads(process.stdout))


class Recorded(Profile):
    """A profile whose recording is kept for questions."""

    def __init__(self, command: Sequence[object], *options: object, **execute_options: Any) -> None:
        self.command = command
        self.folder = new_folder()
        self.recording = self.folder / "recording"
        words = ["--cores", CORES, "-o", self.folder, *options]
        super().__init__(command, words, cwd=new_folder(), **execute_options)
        self.opportunities: list[Document] = self.document["opportunities"]

    def of_kind(self, kind: str) -> list[Document]:
        return [row for row in self.opportunities if row["kind"] == kind]

    def listed(self, warp: str) -> Document:
        for row in self.opportunities:
            if row["warp"] == warp:
                return row
        raise AssertionError(f"{warp} is not listed{self}")

    def replay(self, *warps: str) -> Document:
        """The projection of these warps on the cores of the recording."""
        document = whatif(self.folder, "--cores", CORES, *warp_options(warps))
        return dict(document["projections"][0])

    def __str__(self) -> str:
        return f"\n$ {' '.join(self.process.args)}\n{self.process.stderr}"


@measured_once
def recorded(name: str, *arguments: str) -> Recorded:
    """One profile of a program in ordinary/, for all the tests that only read it."""
    return Recorded([program(name), *arguments])


class ProfileCase(TimedCase):
    def assert_close(
        self, actual: float, expected: float, context: object, tolerance: float = TOLERANCE
    ) -> None:
        with self.timing():
            self.assertAlmostEqual(actual, expected, delta=tolerance * expected, msg=context)

    def assert_time(self, seconds: float, expected_ms: float, context: object) -> None:
        low_ms = (1 - TOLERANCE) * expected_ms - 1
        high_ms = (1 + TOLERANCE) * expected_ms + 2 * start_up_ms() + JITTER_MS
        message = f"{1e3 * seconds:.1f} ms, not {expected_ms:g}: {context}"
        with self.timing():
            self.assertTrue(low_ms <= 1e3 * seconds <= high_ms, message)

    def assert_takes(self, run: Run, expected_ms: float) -> None:
        self.assert_time(run.projected_ms / 1e3, expected_ms, run)

    def assert_listed(self, profile: Recorded, warp: str, speedup: float) -> None:
        self.assert_close(profile.listed(warp)["speedup"], speedup, f"{warp}{profile}")

    def assert_replays(self, profile: Recorded, warp: str, speedup: float) -> None:
        self.assert_close(profile.replay(warp)["speedup"], speedup, f"{warp}{profile}")

    def assert_first(self, profile: Recorded, warp: str, speedup: float) -> None:
        """A line may come before it, as the same advice: one that gains no more."""
        self.assert_listed(profile, warp, speedup)
        first = next(row for row in profile.opportunities if row["kind"] != "line")
        with self.timing():
            self.assertEqual(first["warp"], warp, profile)
        self.assert_close(profile.opportunities[0]["speedup"], first["speedup"], profile, 0.02)

    def assert_no_gain(self, profile: Recorded, warp: str) -> None:
        listed = [row["speedup"] for row in profile.opportunities if row["warp"] == warp]
        for speedup in [*listed, profile.replay(warp)["speedup"]]:
            with self.timing():
                self.assertLessEqual(speedup, NO_GAIN, f"{warp}{profile}")
                self.assertGreaterEqual(speedup, 1 / NO_GAIN, f"{warp}{profile}")

    def assert_warns(self, warnings: Sequence[str], pattern: str) -> None:
        self.assertRegex("\n".join(warnings), pattern)

    def refusal(self, *words: object) -> str:
        """What `warpsight` says as it exits 2, having printed no result."""
        process = execute([WARPSIGHT, *words], status=2)
        self.assertEqual(process.stdout, "")
        self.assertNotEqual(process.stderr, "")
        return process.stderr

    def live_refusal(self, command: Sequence[object], warp: str) -> str:
        return self.refusal("run", "--once", "--warp", warp, "--", *command)

    def replay_refusal(self, profile: Recorded, warp: str) -> str:
        return self.refusal("whatif", profile.folder, "--warp", warp)

    def assert_warps_paste(self, profile: Recorded) -> None:
        """Each printed warp means the same to `whatif` and to `run` as it did in the ranking."""
        self.assertTrue(profile.opportunities, profile)
        for row in profile.opportunities:
            warp, speedup = row["warp"], row["speedup"]
            with self.subTest(warp=warp):
                self.assert_close(profile.replay(warp)["speedup"], speedup, profile, 0.01)
                self.assert_takes(live(profile.command, warp), profile.projected_ms / speedup)
