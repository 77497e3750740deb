"""Where and as whom the test programs run.

They run from a copy of the build, which an ordinary user may be unable to read where it is.
"""

import atexit
import functools
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import BUILD, RUNTIME, SOURCE, WARPSIGHT, execute
from programs.declarations import Program

NOBODY = 65534
IS_ROOT = os.geteuid() == 0


def _share(folder: Path) -> None:
    execute(["chmod", "-R", "a+rX", folder])


@functools.cache
def _copy_of_build() -> Path:
    top = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, top)
    programs = [
        path
        for path in (BUILD / "tests" / "programs").iterdir()
        if path.name == "plugins" or (path.is_file() and os.access(path, os.X_OK))
    ]
    for name, paths in ("bin", [WARPSIGHT]), ("lib", [RUNTIME]), ("programs", programs):
        (top / name).mkdir()
        execute(["cp", "-RL", *paths, top / name])
    _share(top)
    return top


def staged(*names: str) -> Path:
    return _copy_of_build().joinpath(*names)


@functools.cache
def _compiled(source: Path, command: str) -> Path:
    folder = Path(tempfile.mkdtemp(dir=staged()))
    script = command.replace("$INPUT", '"$@"')
    flags = ["-O2", "-D_GNU_SOURCE", "-pthread", f"-I{SOURCE}", f"-I{SOURCE}/markers"]
    usual = ["-O"] if source.suffix == ".rs" else flags
    execute(["sh", "-ec", script, "sh", *usual, source, "-o", "program"], cwd=folder)
    _share(folder)
    return folder / "program"


def command_of(program: Program) -> list[object]:
    if program.build_command:
        path = _compiled(program.source, program.build_command)
    else:
        path = staged("programs", program.source.stem)
    return [path, program.argument] if program.argument else [path]


@dataclass(frozen=True)
class Setting:
    root: bool
    perf: bool = True

    @property
    def name(self) -> str:
        return ("root" if self.root else "user") + ("" if self.perf else "_noperf")

    @property
    def changes_user(self) -> bool:
        return IS_ROOT and not self.root

    def prefix(self) -> list[object]:
        """The words that put a command in this setting."""
        words: list[object] = [] if self.perf else [staged("programs", "without_perf")]
        if self.changes_user:
            words += ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
        return words

    def launcher(self) -> list[object]:
        return [*self.prefix(), staged("bin", "warpsight")]

    def new_folder(self) -> Path:
        folder = Path(tempfile.mkdtemp(dir=staged()))
        if self.changes_user:
            os.chown(folder, NOBODY, NOBODY)
        return folder
