"""Plays the probe on loopback: `python stand_in.py [PORT]`."""

import socketserver
import sys
from contextlib import suppress

ANSWERS = {b"ID?": b"Line probe simulator", b"READ?": b"23.1,45.0,1002.5"}


class Probe(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        with suppress(ConnectionError):
            for line in self.rfile:
                self.wfile.write(ANSWERS.get(line.strip(), b"?") + b"\n")


if __name__ == "__main__":
    with socketserver.ThreadingTCPServer(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 15040), Probe) as server:
        print("Serving. Ctrl-C ends.", flush=True)
        with suppress(KeyboardInterrupt):
            server.serve_forever()
