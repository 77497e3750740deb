"""A pool whose tasks are part bytecode, under the interpreter's lock, and part zlib, outside it."""

import random
import zlib
from concurrent.futures import ThreadPoolExecutor

TASKS = 80
WORDS = 4000


def task(seed: int) -> int:
    numbers = random.Random(seed).choices(range(1000), k=WORDS)
    text = " ".join(map(str, numbers)).encode()
    return zlib.crc32(b"".join(zlib.compress(text[start:] * 4, 9) for start in range(10)))


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        print(sum(pool.map(task, range(TASKS))))
