"""The programs in known/, and what is worth optimising in each."""

import functools
from dataclasses import dataclass

from . import measure
from .measure import Document

TRIAL_ITEMS = 100


@dataclass(frozen=True)
class Subject:
    name: str
    bottleneck: str  # the function whose halving gains most
    decoy: str  # one that takes more CPU time, and whose halving gains nothing
    flags: tuple[str, ...] = ("-g",)

    def command(self, seconds: float, optimised: str = "") -> list[str]:
        """A command that takes about this long natively, before any optimisation."""
        items = max(2, round(seconds / self.item_seconds()))
        switch = ["--optimise", optimised] if optimised else []
        return [self.binary(), "--items", str(items), *switch]

    def binary(self) -> str:
        sources = (f"bench/known/{self.name}.c", "accuracy/harness.c", "accuracy/work.c")
        return measure.compiled(f"{self.name}{self.flags[0]}", *sources, *self.flags)

    @functools.cache
    def item_seconds(self) -> float:
        trial = [self.binary(), "--items", str(TRIAL_ITEMS)]
        return min(measure.seconds(trial) for _ in range(2)) / TRIAL_ITEMS

    def bottleneck_line(self) -> str:
        """FILE:LINE, without the file's folders."""
        source = measure.ROOT / "tests" / "bench" / "known" / f"{self.name}.c"
        lines = source.read_text().splitlines()
        starts = [line.startswith(f"KNOWN_WORK({self.bottleneck},") for line in lines]
        return f"{source.name}:{starts.index(True) + 1}"

    def ranks_first(self, result: Document) -> bool:
        """Whether a profile's top answer is the bottleneck, as a function or as its line."""
        answers = (f"fn:{self.bottleneck}=2x", f"line:{self.bottleneck_line()}=2x")
        return any(row["warp"] in answers for row in result["opportunities"][:1])


DECOYS = (
    Subject("decoy", "solve", "decoy"),
    Subject("stages", "tokenise", "store"),
    Subject("locked", "rebalance", "prepare"),
)
HELPER = Subject("helper", "urgent", "background")
