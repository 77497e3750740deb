"""A condition is a Python expression over the names in `facts`.

Those of its `and` clauses that name a time, or are wrapped in `timed()`, get the attempts of a
TimedCase. The others must hold every time.
"""

import ast
import contextlib
import re
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from harness import Run, TimedCase, near

TIMED = re.compile(r"(\b|_)(ms|seconds)\b|\b(near|timed)\(")


def facts(run: Run) -> dict[str, Any]:
    """These names, each counter, and each region."""
    document = run.document
    regions = {
        name: SimpleNamespace(
            **region, ms=1e3 * region["seconds"], waiting_ms=1e3 * region["waiting_seconds"]
        )
        for name, region in run.regions.items()
    }
    projected = document.get("projections") or document.get("projected_seconds")
    return {
        **regions,
        **document["counters"],
        "regions": regions,
        "ms": run.projected_ms if projected else None,
        "near": near,
        "timed": bool,
        "output": run.process.stdout,
        "valid": document["valid"],
        "invalid_reason": document.get("invalid_reason") or "",
        "warnings": run.warnings,
        "says": lambda pattern: any(re.search(pattern, warning) for warning in run.warnings),
        "listed": {row["name"]: row for row in document.get("opportunities", [])},
    }


def _clauses(condition: str) -> list[str]:
    tree = ast.parse(condition, mode="eval").body
    if isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And):
        return [ast.unparse(clause) for clause in tree.values]
    return [condition]


def check_conditions(test: TimedCase, run: Run, conditions: Iterable[str], **more: object) -> None:
    known = {**facts(run), **more}
    for condition in conditions:
        for clause in _clauses(condition):
            message = f"{clause}, with ms = {known['ms']}{run}"
            try:
                holds = eval(clause, known)
            except (NameError, KeyError, TypeError, ValueError) as error:
                test.fail(f"{error!r} in {message}")
            with test.timing() if TIMED.search(clause) else contextlib.nullcontext():
                test.assertTrue(holds, message)
