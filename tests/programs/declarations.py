"""What a test program's first comment declares, in lines of the form ` * KEY: VALUE`.

    hazard: H H                the kinds of fault that it covers, from HAZARDS
    arguments: A B             run everything once with each word as the only argument
    build: NAME => COMMAND     in built/: run everything once with what this shell command makes.
                               $INPUT stands for the usual flags, the source and `-o program`
    environment: NAME=VALUE    set for every execution
    warps: W W                 for the warped runs. Without this line "worker" is warped, or `main`
                               if the program has no workers
    matrix: small|alone        it has many variants, and gets each kind of run once; or it takes so
                               much of the host that it gets three runs
    signal: NAME               it ends by this signal
    outlives: parent|launcher  a process remains after that one has gone; see `outlive_begin`
    refused: PATTERN           `warpsight` exits 2 and says this
    refused-warped: PATTERN    the same, only in the warped runs
    expect: CONDITION          holds after every run under the runtime
    expect-warped: CONDITION   holds after every warped run
    expect-profile: CONDITION  holds after every profile
    case: OPTIONS => CONDITION holds after `warpsight run --once OPTIONS`, in both orders

An indented line continues a value, and `{}` in one stands for the argument or the build's name.
conditions.py says what a condition is.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

HAZARDS = (
    "start-up",
    "symbols",
    "unseen-calls",
    "other-runtimes",
    "waiting-unseen",
    "threads",
    "processes",
    "signals",
    "time",
    "endings",
    "unwinding",
    "function-hooks",
    "debug-information",
    "empty-answers",
    "servers",
    "fail-open",
)
KEYS = re.findall(r"^    ([a-z-]+): ", __doc__, re.MULTILINE)


@dataclass(frozen=True)
class Program:
    """One way to build and start a source file."""

    source: Path
    declared: tuple[tuple[str, str], ...]
    argument: str = ""
    build_name: str = ""
    build_command: str = ""

    @property
    def name(self) -> str:
        words = filter(None, (self.source.stem, self.build_name, self.argument))
        return re.sub(r"\W", "_", "_".join(words))

    def lines(self, key: str) -> list[str]:
        word = self.argument or self.build_name
        return [value.replace("{}", word) for name, value in self.declared if name == key]

    def text(self, key: str) -> str:
        return " ".join(self.lines(key))

    def words(self, key: str) -> list[str]:
        return self.text(key).split()

    def pairs(self, key: str) -> list[tuple[str, str]]:
        halves = (line.partition("=>") for line in self.lines(key))
        return [(left.strip(), right.strip()) for left, _, right in halves]

    def warp_options(self) -> list[str]:
        has_workers = re.search(r"\b(run|fork)_workers\(", self.source.read_text(encoding="utf-8"))
        warps = self.words("warps") or ["worker=3x@1/2" if has_workers else "fn:main=3x"]
        return [word for warp in warps for word in ("--warp", warp)]


def _read(source: Path) -> Program:
    comment = re.sub(r"\n \*  +", " ", source.read_text(encoding="utf-8").split("*/")[0])
    program = Program(source, tuple(re.findall(r"^ \* ([a-z-]+): (.*)$", comment, re.MULTILINE)))
    for used, known in (
        ([key for key, _ in program.declared], KEYS),
        (program.words("hazard"), HAZARDS),
        (program.words("matrix"), ["small", "alone"]),
        (program.words("outlives"), ["parent", "launcher"]),
    ):
        if unknown := set(used) - set(known):
            raise ValueError(f"{source}: unknown {unknown}; use one of {known}")
    return program


def programs_in(*folders: Path) -> Iterator[Program]:
    for source in sorted(path for folder in folders for path in folder.iterdir()):
        if source.suffix in (".c", ".cpp", ".rs"):
            program = _read(source)
            for build in program.pairs("build") or [("", "")]:
                for argument in program.words("arguments") or [""]:
                    yield Program(source, program.declared, argument, *build)
