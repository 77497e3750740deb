"""Debian's servers, tools, interpreters and allocators, each with about a second of work."""

import shutil
import socket
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .. import measure
from ..measure import Failure
from . import inputs

HERE = Path(__file__).parent
SYSBENCH_EVENTS = rb"total number of events: *\d+"


@dataclass(frozen=True)
class Application:
    name: str
    # Makes the input on first use. Called for each execution, since a server needs a fresh port.
    command: Callable[[], list[str]]
    # Matches the parts of its output that are the same in every run, in any order.
    stable: bytes = rb"(?s).+"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def serve(kind: str, *program: str) -> list[str]:
    return ["sh", str(HERE / "serve.sh"), kind, str(free_port()), *program]


def link_redis(folder: Path) -> None:
    """The server and its file checker are one program, which goes by the name it is called by."""
    checker = shutil.which("redis-check-rdb")
    if not checker:
        raise Failure("redis-check-rdb is missing; install redis-tools")
    (folder / "redis-server").symlink_to(checker)


def redis() -> list[str]:
    return serve("redis", str(inputs.folder("redis", link_redis) / "redis-server"))


def sysbench(options: str) -> list[str]:
    # By default it runs for a set time, which no overhead could lengthen.
    return ["sysbench", *options.split(), "--time=0", "run"]


def git_grep() -> list[str]:
    patterns = [f"-e([a-m]+[n-z] ){{2}}[a-z]*{letter}[a-z]+ [a-f]" for letter in "prs"]
    search = ["grep", "--threads=2", "--count", "--extended-regexp", *patterns]
    return ["git", "-C", str(inputs.folder("repository", inputs.write_repository)), *search]


def make() -> list[str]:
    sources = inputs.folder("sources", inputs.write_sources)
    return ["make", "-j2", "--always-make", "-s", "-C", str(sources), "-f", str(HERE / "Makefile")]


def x264() -> list[str]:
    video = inputs.folder("video", inputs.write_video) / inputs.VIDEO
    return ["x264", "--quiet", "--no-progress", "--threads", "3", "-o", "-", str(video)]


def java() -> list[str]:
    return ["java", "-cp", inputs.java_classes(HERE / "Pool.java"), "Pool"]


def allocate(library: str) -> list[str]:
    return ["env", f"LD_PRELOAD={library}", str(measure.BUILD / "tests" / "bench" / "allocate")]


APPLICATIONS = (
    Application("memcached", partial(serve, "memcached"), rb"(?:cmd_[gs]et|get_hits): [1-9]\d*"),
    Application("redis", redis, rb"cmdstat_(?:set|get|incr):calls=\d+"),
    Application(
        "sysbench-cpu", partial(sysbench, "cpu --threads=2 --events=6000"), SYSBENCH_EVENTS
    ),
    Application(
        "sysbench-mutex",
        partial(sysbench, "mutex --threads=2 --mutex-locks=200000"),
        SYSBENCH_EVENTS,
    ),
    Application(
        "sysbench-threads", partial(sysbench, "threads --threads=4 --events=700"), SYSBENCH_EVENTS
    ),
    Application("git-grep", git_grep),
    Application("make", make),
    Application("x264", x264),
    Application("python", lambda: ["/usr/bin/python3", "-I", str(HERE / "pool.py")]),
    Application("node", lambda: ["node", str(HERE / "pool.js")]),
    Application("java", java),
    Application("jemalloc", partial(allocate, "libjemalloc.so.2"), rb"(?s)libjemalloc.+"),
    Application("tcmalloc", partial(allocate, "libtcmalloc_minimal.so.4"), rb"(?s)libtcmalloc.+"),
)
