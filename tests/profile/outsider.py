"""A server that is no part of the measured program."""

import atexit
import functools
import shutil
import socket
import tempfile
import threading
import time

LATENCY_SECONDS = 0.02


def serve(listener: socket.socket) -> None:
    while True:
        with listener.accept()[0] as connection:
            while byte := connection.recv(1):
                time.sleep(LATENCY_SECONDS)
                connection.sendall(byte)


@functools.cache
def slow_echo() -> str:
    """The path of a Unix socket that sends each byte back after 20 ms."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    path = f"{folder}/socket"
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(path)
    listener.listen()
    threading.Thread(target=serve, args=[listener], daemon=True).start()
    return path
