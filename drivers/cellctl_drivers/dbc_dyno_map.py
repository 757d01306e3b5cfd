"""Which signals of a DBC are a dyno's readings and commands."""

from dataclasses import MISSING, fields
from pathlib import Path
from typing import Literal

from pydantic import Field

from cellctl.devices import DynoReading
from cellctl.errors import InputError
from cellctl.files.documents import PathText, read_toml
from cellctl.model.base import Model, Number
from cellctl_drivers.dbc import Dbc, SignalChoice, advice
from cellctl_drivers.dbc_signal import Signal

LOAD = ("f0_n", "f1_n_per_kmh", "f2_n_per_kmh2", "inertia_kg")
FLAGS = tuple(field.name for field in fields(DynoReading) if field.type in (bool, bool | None))
READS = (*(field.name for field in fields(DynoReading)), "alive")
NEEDED_READS = tuple(field.name for field in fields(DynoReading) if field.default is MISSING)
SHORTEST_WRAP_M = 600  # twice what the rollers can cover in a brief silence
WRITES = ("mode", *LOAD, "speed_set_kmh", "heartbeat")


class DynoSignal(SignalChoice):
    states: dict[Literal["idle", "road", "speed"], int] = Field(default_factory=dict)
    inverted: bool = False


class DynoMapFile(Model):
    format: Literal[1] = 1
    dbc: PathText
    read: dict[str, DynoSignal]
    write: dict[str, DynoSignal] = Field(default_factory=dict)
    fixed: dict[str, Number] = Field(default_factory=dict)  # the other signals of the commands' frames


class DynoMap:
    def __init__(self, path: Path) -> None:
        self.file = file = read_toml(path, DynoMapFile)
        dbc = Dbc(path.parent / file.dbc)
        controls = ("mode", *LOAD) if file.write else ()  # a dyno that is set by hand has no commands
        try:
            self.read = _signals(dbc, "read", file.read, READS, NEEDED_READS + controls)
            self.write = _signals(dbc, "write", file.write, WRITES, controls)
            self._blanks = {signal.page: self._blank(dbc, name) for name, signal in self.write.items()}
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        distance = self.read["distance_m"]
        if 0 < (wrap_m := distance.step * 2**distance.bits.length) < SHORTEST_WRAP_M:
            raise InputError(f"{path}: read.distance_m: wraps every {wrap_m:g} m, which a brief silence could hide")
        carried = {name for signal in self.write.values() for name in signal.in_frame}
        if stray := sorted(set(file.fixed) - carried):
            raise InputError(f"{path}: fixed.{stray[0]}: is in no command's frame. {advice(stray[0], carried)}")

    def frames(self, raw: dict[str, float]) -> list[tuple[Signal, bytes]]:
        """Build the frames for these raw values, each with one of its signals, which knows the id."""
        frames: dict[tuple[int, ...], tuple[Signal, bytearray]] = {}
        for name, number in raw.items():
            signal = self.write[name]
            signal.put(frames.setdefault(signal.page, (signal, bytearray(self._blanks[signal.page])))[1], number)
        return [(signal, bytes(data)) for signal, data in frames.values()]

    def _blank(self, dbc: Dbc, name: str) -> bytes:
        """Return a command's frame with only its fixed signals filled in.

        A frame carries all its signals, so one that two commands shared would repeat the older.
        """
        signal, ours = self.write[name], {}
        for other, written in self.write.items():
            if written.can_id == signal.can_id and written.bits.name in signal.in_frame:
                if other != name and not (other in LOAD and name in LOAD and written.bits != signal.bits):
                    raise ValueError(
                        f"write.{name}: shares a frame of {signal.message} with {other}, and so would send that "
                        "command again. Each command needs its own message or multiplexer value"
                    )
                ours[written.bits.name] = other
        data = bytearray(signal.frame_bytes)
        for other in signal.in_frame:
            if other not in ours:
                if other not in self.file.fixed:
                    raise ValueError(f"write.{name}: {signal.message} also sends {other}. Give its value under [fixed]")
                bits = dbc.find(f"fixed.{other}", SignalChoice(message=signal.message, signal=other, scale=1)).bits
                bits.put(data, bits.exact_raw(self.file.fixed[other]))
        return bytes(data)


def _signals(
    dbc: Dbc, table: str, chosen: dict[str, DynoSignal], known: tuple[str, ...], needed: tuple[str, ...]
) -> dict[str, Signal]:
    for name, choice in chosen.items():
        if name not in known:
            raise ValueError(f"{table}.{name}: unknown signal. {advice(name, known)}")
        states = choice.states
        if name == "mode" and not ({"idle", "road"} <= set(states) and len(set(states.values())) == len(states)):
            raise ValueError(f"{table}.mode: needs a number for each mode, such as states = {{ idle = 0, road = 1 }}")
        if (states and name != "mode") or (choice.inverted and name not in FLAGS):
            raise ValueError(f"{table}.{name}: states is for mode alone, and inverted for flags")
    if missing := [name for name in needed if name not in chosen]:
        raise ValueError(f"{table}: this device also needs {', '.join(missing)}")
    return {name: dbc.find(f"{table}.{name}", choice, name not in (*FLAGS, "mode")) for name, choice in chosen.items()}
