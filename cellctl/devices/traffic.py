"""What passed on one link, in a file to send to a maker's support."""

import hashlib
import re
import threading
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

FORMAT = "cellctl.traffic/1"
FILE_LIMIT_BYTES = 10_000_000
MOST_WAITING = 10_000
MOST_BYTES_A_LINE = 4096
WRITE_EVERY_S = 0.2


class TrafficLog:
    """Logs the bytes that pass over one link.

    Any thread may call it. It never waits for the disk and never raises: lines that cannot be written are counted.

    Without a folder it does nothing.
    """

    def __init__(self, folder: Path | None, link: str) -> None:
        self.link = link
        self.path = folder and folder / f"{_file_name(link)}.log"
        self._waiting: deque[tuple[float, str, bytes, str]] = deque()
        self._dropped = 0
        self._lock = threading.Lock()
        self._writer: threading.Thread | None = None

    def sent(self, data: bytes, label: str = "") -> None:
        """Log bytes that were sent. `label` is what they do not hold, such as a CAN frame's id."""
        self._add(">", data, label)

    def received(self, data: bytes, label: str = "") -> None:
        self._add("<", data, label)

    def note(self, text: str) -> None:
        self._add("#", b"", text)

    def _add(self, mark: str, data: bytes, label: str) -> None:
        if self.path is None:
            return
        with self._lock:
            if len(self._waiting) >= MOST_WAITING:
                self._dropped += 1
                return
            now_s = time.time()
            for start in range(0, len(data) or 1, MOST_BYTES_A_LINE):
                self._waiting.append((now_s, mark, bytes(data[start : start + MOST_BYTES_A_LINE]), label))
            if self._writer is None:
                # No daemon, so that the last lines are written before the process ends.
                self._writer = threading.Thread(target=self._write, args=[self.path], name="traffic", daemon=False)
                self._writer.start()

    def _write(self, path: Path) -> None:
        while True:
            time.sleep(WRITE_EVERY_S)
            with self._lock:
                entries, self._waiting = self._waiting, deque()
                if not entries:
                    self._writer = None
                    return
                dropped, self._dropped = self._dropped, 0
            lines = [_line(*entry) for entry in entries]
            if dropped:
                lines.append(_line(time.time(), "#", b"", f"{dropped} lines could not be written"))
            try:
                self._append(path, "".join(lines))
            except OSError:
                with self._lock:
                    self._dropped += dropped + len(entries)

    def _append(self, path: Path, text: str) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            if path.stat().st_size + len(text) > FILE_LIMIT_BYTES:
                path.replace(path.with_suffix(".old"))
        with path.open("a", encoding="utf-8") as file:
            if file.tell() == 0:
                file.write(f"# {FORMAT} {self.link!r}: UTC; > to the device, < from it; hex; text\n")
            file.write(text)


def _file_name(link: str) -> str:
    """Name a link's log: never a bare COM3, which Windows reserves, and never the same for two links."""
    safe = re.sub(r"[^A-Za-z0-9.]+", "-", link).strip("-.")[-60:]
    return f"link-{safe}-{hashlib.sha256(link.encode()).hexdigest()[:4]}"


def _line(time_s: float, mark: str, data: bytes, label: str) -> str:
    moment = datetime.fromtimestamp(time_s, UTC).isoformat(timespec="microseconds")
    text = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in data)
    label = "".join(character if character.isprintable() else " " for character in label)
    return " ".join(filter(None, (moment, mark, label, data.hex(" "), text and f"|{text}|"))) + "\n"
