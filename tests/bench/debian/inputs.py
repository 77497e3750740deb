"""Seeded inputs for the applications, made on first use and kept in the build directory."""

import functools
import random
import shutil
from collections.abc import Callable
from pathlib import Path

from .. import corpus, measure

REPOSITORY_MEBIBYTES = 24
REPOSITORY_FILES = 1000
SOURCE_FILES = 12
FUNCTIONS_IN_FILE = 7
VIDEO = "video.y4m"
WIDTH, HEIGHT, FRAMES = 640, 360, 60


def folder(name: str, fill: Callable[[Path], None]) -> Path:
    path = measure.BUILD / "bench" / name
    if not path.exists():
        unfinished = path.with_suffix(".part")
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir(parents=True)
        fill(unfinished)
        unfinished.rename(path)
    return path


def write_repository(path: Path) -> None:
    text = corpus.text_file(REPOSITORY_MEBIBYTES).read_bytes()
    size = len(text) // REPOSITORY_FILES
    for index in range(REPOSITORY_FILES):
        (path / f"{index}.txt").write_bytes(text[index * size : (index + 1) * size])
    for action in (["init"], ["add", "--force", "."]):
        measure.seconds(["git", "-C", str(path), *action])


def write_sources(path: Path) -> None:
    dice = random.Random(1)

    def function(number: int) -> str:
        loops = "".join(
            f"    for (unsigned i = 0; i < n; i++) sum += v[i] % {dice.randint(3, 999)} ^ sum;\n"
            for _ in range(dice.randint(2, 12))
        )
        head = f"unsigned f{number}(const unsigned *v, unsigned n, unsigned sum)"
        return f"{head} {{\n{loops}    return sum;\n}}\n"

    for index in range(SOURCE_FILES):
        (path / f"unit{index}.c").write_text("".join(map(function, range(FUNCTIONS_IN_FILE))))


def write_video(path: Path) -> None:
    """Bands of texture that slide at different speeds, so that there is motion to search for."""
    dice = random.Random(1)
    # Two half-size colour planes follow the luminance.
    lines = [
        bytes(shade for shade in dice.randbytes(WIDTH // 2) for _ in range(4))
        for _ in range(HEIGHT * 3 // 2 // 4)
    ]
    with (path / VIDEO).open("wb") as video:
        video.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F30:1 Ip C420\n".encode())
        for frame in range(FRAMES):
            video.write(b"FRAME\n")
            for index, line in enumerate(lines):
                shift = frame * (1 + index // 7 % 5) % WIDTH
                video.write(line[shift : shift + WIDTH] * 4)


@functools.cache
def java_classes(source: Path) -> str:
    classes = str(measure.BUILD / "bench" / "classes")
    measure.seconds(["javac", "-d", classes, str(source)])
    return classes
