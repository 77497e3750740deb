"""Seeded text that compresses about as well as prose does."""

import itertools
import random
import string
from pathlib import Path

from .measure import BUILD

WORDS = 30_000
PHRASES = 200_000
WORDS_IN_PHRASE = 3
LINES_IN_BATCH = 10_000


def text_file(mebibytes: int) -> Path:
    """A file of that size, made on first use and kept in the build directory."""
    path = BUILD / "bench" / f"text-{mebibytes}M.txt"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        unfinished = path.with_suffix(".part")
        unfinished.write_bytes(generate(mebibytes << 20))
        unfinished.rename(path)
    return path


def generate(size: int) -> bytes:
    dice = random.Random(1)
    words = [
        "".join(dice.choices(string.ascii_lowercase, k=dice.randint(2, 9))) for _ in range(WORDS)
    ]
    zipf = list(itertools.accumulate(1 / rank for rank in range(1, WORDS + 1)))
    # Drawing whole phrases is several times faster than drawing every word.
    phrases = [
        " ".join(dice.choices(words, cum_weights=zipf, k=WORDS_IN_PHRASE)) for _ in range(PHRASES)
    ]
    text = bytearray()
    while len(text) < size:
        heads, tails = (dice.choices(phrases, k=LINES_IN_BATCH) for _ in range(2))
        text += "".join(f"{head} {tail}\n" for head, tail in zip(heads, tails)).encode()
    return bytes(text[:size])
