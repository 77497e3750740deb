"""A user's project with a profile in it, for the tests of reports and editors."""

import atexit
import functools
import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from harness import SOURCE, WARPSIGHT, execute

# Markup, quotes, a tab, an escape sequence, a link, a placeholder and a byte that is not UTF-8.
HOSTILE = "</script><img src=x onerror=alert(1)><!--\"'\t\x1b[31m;[a](command:b){0}\udcff"
# The same as every view spells it.
SPELT = HOSTILE.replace("\t", r"\x09").replace("\x1b", r"\x1b").replace("\udcff", r"\xff")
CORES = 4

_scratch = tempfile.TemporaryDirectory()
atexit.register(_scratch.cleanup)


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=_scratch.name)).resolve()


class Workspace:
    def __init__(self, root: Path, source: str) -> None:
        self.root = root
        self.source = root / source

    def warpsight(self, *words: object, status: int = 0) -> str:
        return execute([WARPSIGHT, *words], cwd=self.root, status=status).stdout

    def profile(self, folder: str = "out", cores: int = CORES) -> None:
        self.warpsight("profile", "--cores", cores, "-o", folder, "--", "./app", "--tally")

    def report(self, form: str, *options: object, folder: str = "out") -> str:
        return self.warpsight("report", folder, "--format", form, *options)

    def page(self, folder: str = "out") -> Path:
        path = new_folder() / "report.html"
        self.report("html", "-o", path, folder=folder)
        return path

    def result(self, folder: str = "out") -> dict[str, Any]:
        return dict(json.loads((self.root / folder / "result.json").read_text()))

    def opportunity(self, warp: str, folder: str = "out") -> dict[str, Any]:
        [item] = [item for item in self.result(folder)["opportunities"] if item["warp"] == warp]
        return dict(item)

    def line(self, mark: str) -> int:
        """The number, from 1, of the line with this comment."""
        lines = self.source.read_bytes().splitlines()
        return next(n for n, line in enumerate(lines, 1) if f"@{mark} ".encode() in line)

    def moved(self) -> "Workspace":
        """A copy to change, as if the project had been built somewhere else."""
        root = new_folder() / "other copy"
        shutil.copytree(self.root, root)
        return Workspace(root, str(self.source.relative_to(self.root)))


def built(hostile: bool = False) -> Workspace:
    source = f"src/{HOSTILE}.c" if hostile else "src é/my app.c"
    workspace = Workspace(new_folder() / "my project", source)
    workspace.source.parent.mkdir(parents=True)
    text = (SOURCE / "tests" / "report" / "sample.c").read_bytes()
    name = os.fsencode(HOSTILE)
    if hostile:
        region = "".join(f"\\{byte:03o}" for byte in name)
        text = text.replace(b'"load"', f'"{region}"'.encode()).replace(b"@spin", name + b"\0 @spin")
    workspace.source.write_bytes(text)
    flags = ["-O2", "-g", "-w", "-D_GNU_SOURCE", "-pthread", f"-I{SOURCE}", f"-I{SOURCE}/markers"]
    # No compiler takes such a function's name, so it replaces one as long in the executable.
    stand_in = "x" * len(name)
    flags += [f"-Ddecoy={stand_in}"] * hostile
    app = workspace.root / "app"
    # gcc fails on inline assembly in a file with a quote in its name.
    execute(["clang" if hostile else "gcc", *flags, workspace.source, "-o", app])
    app.write_bytes(app.read_bytes().replace(stand_in.encode(), name))
    return workspace


@functools.cache
def profiled(hostile: bool = False) -> Workspace:
    """Shared between tests, which must not change it."""
    workspace = built(hostile)
    workspace.profile()
    return workspace
