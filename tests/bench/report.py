"""Tables of figures against their targets, printed as they are measured and kept for JSON."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from .measure import Document, Failure, Sample

NAME_WIDTH = 26


@dataclass(frozen=True)
class Target:
    """A bound on the magnitude of one column."""

    column: str
    limit: float
    at_least: bool = False

    def met_by(self, figures: Sample) -> bool:
        magnitude = abs(figures[self.column])
        return magnitude >= self.limit if self.at_least else magnitude <= self.limit


@dataclass
class Table:
    title: str
    columns: dict[str, str]  # heading to format specification
    rows: list[Document] = field(default_factory=list)

    def add(
        self,
        name: str,
        figures: Sample,
        target: Target | None = None,
        note: str = "",
        warned: bool = False,
    ) -> None:
        """With `warned`, the user was told not to trust the figure, which excuses a miss."""
        row: Document = {"name": name, **figures}
        verdict = ""
        if target:
            met = target.met_by(figures)
            row.update(limit=target.limit, ok=met or warned)
            limit = format(target.limit, self.columns[target.column].lstrip("+"))
            bound = "at least" if target.at_least else "limit"
            verdict = f"{'ok' if met else 'warn' if warned else 'MISS':4} ({bound} {limit})"
        if note:
            row["note"] = note
            verdict = f"{verdict} {note}".lstrip()
        cells = [
            format(figures[heading], style) if heading in figures else ""
            for heading, style in self.columns.items()
        ]
        self._append(row, cells, verdict)

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """Turns a failed measurement into a missed row, so that the others still run."""
        try:
            yield
        except Failure as failure:
            self._append(
                {"name": name, "failure": str(failure), "ok": False}, [], f"MISS {failure}"
            )

    def _append(self, row: Document, cells: list[str], verdict: str) -> None:
        if not self.rows:
            print(f"\n{self.title}")
            self._print("", list(self.columns), "")
        self.rows.append(row)
        self._print(row["name"], cells, verdict)

    def _print(self, name: str, cells: list[str], verdict: str) -> None:
        aligned = [cell.rjust(max(len(heading), 7)) for cell, heading in zip(cells, self.columns)]
        print("  ".join([name.ljust(NAME_WIDTH), *aligned, verdict]).rstrip(), flush=True)


@dataclass
class Report:
    """What one section was asked to measure, and what it found."""

    runs: int
    wants: Callable[[str], bool]
    tables: list[Table] = field(default_factory=list)

    def table(self, title: str, columns: dict[str, str]) -> Table:
        self.tables.append(Table(title, columns))
        return self.tables[-1]
