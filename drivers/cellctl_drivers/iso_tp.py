"""ISO-TP (ISO 15765-2) as an OBD tester needs it: short requests, and replies of any length.

can-isotp keeps its own clock and threads, so it cannot run on the event loop's time.
"""

SINGLE, FIRST, CONSECUTIVE = 0, 1, 2
SEND_THE_REST = bytes([0x30, 0, 0]).ljust(8, b"\0")  # flow control: all frames, without a pause


def single_frame(payload: bytes) -> bytes:
    return (bytes([len(payload)]) + payload).ljust(8, b"\0")


class Reassembler:
    def __init__(self) -> None:
        self.wants_flow_control = False
        self._payload, self._length, self._number = b"", 0, 0

    def take(self, data: bytes) -> bytes | None:
        """Return the message that this frame completes. One with a frame missing or out of order is dropped."""
        self.wants_flow_control = False
        if len(data) < 2:
            return None
        kind, low = divmod(data[0], 16)
        length, self._length = self._length, 0
        if kind == SINGLE and 0 < low < len(data):
            return data[1 : 1 + low]
        if kind == FIRST and len(data) == 8 and 256 * low + data[1] > 7:
            self._payload, self._length, self._number = data[2:], 256 * low + data[1], 1
            self.wants_flow_control = True
        elif kind == CONSECUTIVE and length and low == self._number % 16:
            self._payload += data[1:8]
            if len(self._payload) >= length:
                return self._payload[:length]
            if len(data) == 8:
                self._length, self._number = length, self._number + 1
        return None
