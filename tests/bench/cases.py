"""The accuracy suite. Each warp follows from what the optimisation does; none is fitted."""

from dataclasses import dataclass, replace

from .measure import BUILD


@dataclass(frozen=True)
class Case:
    name: str
    program: str
    warps: tuple[str, ...] = ()
    # The same question, asked of functions and locks.
    targets: tuple[str, ...] = ()
    # The size for 16 threads, with grains long enough to be slept accurately.
    wide: str = ""
    folder: str = "accuracy"

    def unmarked(self) -> "Case":
        return replace(self, program=f"unmarked/{self.program}")

    def before(self, *options: str) -> list[str]:
        return [str(BUILD / "tests" / self.folder / self.program), *options]

    def after(self, *options: str) -> list[str]:
        """The program with every warped region really optimised."""
        regions = [warp.partition("=")[0] for warp in self.warps]
        switches = [word for region in regions for word in ("--optimise", region)]
        return self.before(*switches, *options)


PRIVATE = "no-contention,no-invalidation"

HOT_LOCK = Case("hot-lock", "hot_lock", (f"record={PRIVATE}",), (f"lock:statistics={PRIVATE}",))
PAIRS = (
    Case("off-critical-path", "branches", ("short=4x",), ("fn:short_item=4x",)),
    Case("second-bottleneck", "branches", ("long=4x",), ("fn:long_item=4x",)),
    Case(
        "pipeline", "pipeline", ("transform=4x",), ("fn:transform=4x",), "--items 70 --grain 150000"
    ),
    Case(
        "atomic-queue",
        "atomic_queue",
        ("chore=4x",),
        ("fn:chore=4x",),
        "--items 1000 --grain 800000",
    ),
    Case(
        "work-stealing",
        "stealing",
        ("heavy=4x",),
        ("fn:heavy_task=4x",),
        "--items 60 --grain 300000",
    ),
    Case(
        "barrier-phases",
        "phases",
        ("boundary=4x",),
        ("fn:boundary=4x",),
        "--items 20 --grain 2000000",
    ),
    Case(
        "coarse-lock",
        "coarse_lock",
        ("update=no-contention",),
        ("lock:table_lock=no-contention",),
        "--items 160 --grain 500000",
    ),
    HOT_LOCK,
    Case(
        "false-sharing", "false_sharing", ("count=no-invalidation",), ("fn:count=no-invalidation",)
    ),
    Case("pipes", "pipes", ("filter=4x",), ("fn:filter=4x",), "--items 60 --grain 600000"),
    Case("list-private", "linked_list", (f"insert={PRIVATE}",), (f"lock:lists={PRIVATE}",)),
    Case(
        "list-packed",
        "linked_list",
        (f"insert={PRIVATE}", "allocate=no-contention@7/8,zero-cost@7/8"),
        (f"lock:lists={PRIVATE}", "lock:heap=no-contention@7/8,zero-cost@7/8"),
    ),
)
RELAY = Case("relay", "relay")
BUSY = Case("busy", "busy")

# These synchronise rarely enough for a thread switch at every event, and their time does not
# hang on cache lines moving between cores, which one host core cannot show.
COARSE_GRAINED = tuple(case for case in PAIRS if case.wide or case.name == "second-bottleneck")
