"""Just enough of an editor to talk to `warpsight lsp`."""

import json
import queue
import subprocess
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness import HANG_SECONDS, WARPSIGHT

Message = dict[str, Any]


class Client:
    def __init__(self, *options: object) -> None:
        command = [str(word) for word in (WARPSIGHT, "lsp", *options)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.arrivals: queue.Queue[Message] = queue.Queue()
        self.heard: list[Message] = []
        self.last_id = 0
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()

    def _read(self) -> None:
        assert self.process.stdout
        while header := self.process.stdout.readline():
            self.process.stdout.readline()
            body = self.process.stdout.read(int(header.split(b":")[1]))
            self.arrivals.put(json.loads(body.decode("utf-8")))

    def write(self, data: bytes) -> None:
        assert self.process.stdin
        self.process.stdin.write(data)
        self.process.stdin.flush()

    @staticmethod
    def frame(**message: object) -> bytes:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)

    def notify(self, method: str, **params: object) -> None:
        self.write(self.frame(method=method, params=params))

    def wait(self, wanted: Callable[[Message], object]) -> Message:
        """The next message that is wanted. All are kept in `heard`."""
        while True:
            self.heard.append(self.arrivals.get(timeout=HANG_SECONDS))
            if wanted(self.heard[-1]):
                return self.heard[-1]

    def request(self, method: str, **params: object) -> Message:
        self.last_id += 1
        self.write(self.frame(id=self.last_id, method=method, params=params))
        return self.wait(lambda message: "method" not in message and message["id"] == self.last_id)

    def initialize(self, root: Path, **options: object) -> None:
        refreshes = {name: {"refreshSupport": True} for name in ("inlayHint", "codeLens")}
        self.request(
            "initialize",
            rootUri=root.as_uri(),
            capabilities={"workspace": refreshes},
            initializationOptions=options,
        )
        self.notify("initialized")
        self.wait_for_refresh()

    def wait_for_refresh(self) -> None:
        self.wait(lambda message: message.get("method") == "workspace/codeLens/refresh")

    def open(self, path: Path, text: str | None = None, language: str = "c") -> None:
        text = path.read_text(encoding="utf-8", errors="replace") if text is None else text
        item = {"uri": path.as_uri(), "languageId": language, "version": 1, "text": text}
        self.notify("textDocument/didOpen", textDocument=item)

    def ask(self, feature: str, path: Path, **params: object) -> Any:
        document = {"uri": path.as_uri()}
        return self.request(f"textDocument/{feature}", textDocument=document, **params)["result"]

    def diagnostics(self, path: Path) -> list[Message]:
        """The latest, once the server has dealt with all that it was sent."""
        self.request("nothing")
        sent = [m["params"] for m in self.heard if m.get("method", "").endswith("Diagnostics")]
        return next((p["diagnostics"] for p in reversed(sent) if p["uri"] == path.as_uri()), [])

    def close(self) -> int:
        """Closes its input, and returns its status."""
        assert self.process.stdin and self.process.stdout
        self.process.stdin.close()
        try:
            return self.process.wait(HANG_SECONDS)
        finally:
            self.process.kill()
            self.reader.join()
            self.process.stdout.close()
