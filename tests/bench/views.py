"""The size and speed of the HTML report and of editor hints, for a million events."""

import json
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from browser import Browser
from lsp_client import Client

from . import measure
from .report import Report, Table, Target

DEFAULT_RUNS = 5
EVENTS = 1_000_000
SOURCE = measure.ROOT / "tests" / "bench" / "chatter.c"
PADDING_LINES = 250_000  # as in the largest of amalgamated C files
REQUESTS = 20
PAINTED = "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now())))"


def add(table: Table, name: str, samples: list[float], limit: float | None = None) -> None:
    figures = {"median": statistics.median(samples), "worst": max(samples)}
    table.add(name, figures, Target("worst", limit) if limit else None)


def measure_page(table: Table, folder: Path, runs: int) -> None:
    page = folder / "report.html"
    command = [
        measure.WARPSIGHT,
        "report",
        str(folder / "out"),
        "--format",
        "html",
        "-o",
        str(page),
    ]
    add(table, "writing the page, s", [measure.seconds(command) for _ in range(runs)])
    add(table, "its size, MB", [page.stat().st_size / 1e6], 10)
    seconds = []
    for _ in range(runs):
        browser = Browser()
        try:
            browser.open(page)
            seconds.append(browser.driver.execute_async_script(PAINTED) / 1e3)
            if browser.complaints() or len(browser.texts("#threads canvas")) != 2:
                raise measure.Failure("the page did not open whole")
        finally:
            browser.close()
    add(table, "opening it, s", seconds, 2)


def hint_times(client: Client, source: Path, before: Callable[[], None]) -> list[float]:
    whole = {"start": {"line": 0, "character": 0}, "end": {"line": 10**6, "character": 0}}
    times_ms = []
    for _ in range(REQUESTS):
        began = time.perf_counter()
        before()
        if not client.ask("inlayHint", source, range=whole):
            raise measure.Failure("no hint came")
        times_ms.append(1e3 * (time.perf_counter() - began))
    return times_ms


def measure_hints(table: Table, folder: Path) -> None:
    source = Path(shutil.copy(SOURCE, folder))
    client = Client()

    def insert(text: str) -> None:
        start = {"line": 0, "character": 0}
        change = {"range": {"start": start, "end": start}, "text": text}
        document = {"uri": source.as_uri()}
        client.notify("textDocument/didChange", textDocument=document, contentChanges=[change])

    try:
        client.initialize(folder)
        client.open(source)
        add(table, "a hint, ms", hint_times(client, source, lambda: None), 100)
        question = {"warps": ["fn:parse=4x"], "cores": "2,4,16,64"}
        words = {"command": "warpsight.whatif", "arguments": [question]}
        client.write(Client.frame(id="long", method="workspace/executeCommand", params=words))
        add(table, "during a what-if, ms", hint_times(client, source, lambda: None), 100)
        client.wait(lambda message: message.get("id") == "long")
        insert("static int padding_of_a_usual_length;\n" * PADDING_LINES)
        client.request("nothing")
        add(table, "after a key in 9 MB, ms", hint_times(client, source, lambda: insert(" ")), 100)
    finally:
        client.close()


def run(report: Report) -> None:
    table = report.table("Views of a long recording", {"median": ".2f", "worst": ".2f"})
    if not report.wants("chatter"):
        return
    with table.attempt("chatter"), tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        program = str(measure.BUILD / "tests" / "bench" / "chatter")
        measure.seconds([measure.WARPSIGHT, "profile", "-o", str(folder / "out"), "--", program])
        events = json.loads((folder / "out" / "result.json").read_text())["counters"]["events"]
        table.add(
            "events, millions", {"median": events / EVENTS}, Target("median", 1, at_least=True)
        )
        measure_page(table, folder, report.runs)
        measure_hints(table, folder)
