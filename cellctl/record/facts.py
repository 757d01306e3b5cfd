"""The facts that a record can hold: whatever was measured or decided, and is not a 10 Hz channel."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from cellctl.model.evidence import AnalyserCheck, AsFound, Finding, WithheldGas
from cellctl.model.particles import CounterChecks
from cellctl.model.stored import IF_SET
from cellctl.record.schema import Start, StoredCycle

T = TypeVar("T")
Readings = Mapping[str, float | None]  # ppm, by gas


@dataclass(frozen=True)
class Fact(Generic[T]):
    """A kind of fact: its name in the record, the type of its value, and what it means."""

    name: str
    type: type[T]
    meaning: str


@dataclass(frozen=True)
class CycleBegun:
    start_tick: int
    trace: StoredCycle | None = None  # None for the start row's cycle


@dataclass(frozen=True)
class Restart:
    gap_s: float
    digest: str  # of the interrupted record
    start: Start


Choice = Literal["span-again", "change-range", "read-again", "without-gas", "go-on", "abandon"]


@dataclass(frozen=True)
class Hold:
    cause: str
    choice: Choice
    by: str | None = None  # None if nobody answered
    held_s: float | None = None


@dataclass(frozen=True)
class SetByHand:
    device: str
    by: str | None = None
    setting: str | None = field(default=None, metadata=IF_SET)


@dataclass(frozen=True)
class BagPair:
    pair: int
    age_s: float | None = None
    exhaust_ppm: Readings = field(default_factory=dict)
    air_ppm: Readings = field(default_factory=dict)
    range_ppm: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class LeakCheck:
    seconds: float
    rises_kpa: list[float]


@dataclass(frozen=True)
class BeforeAdjusting:
    gas_input: str
    ppm: Readings


@dataclass(frozen=True)
class CounterPrepared:
    checks: CounterChecks
    fault: str | None = None


@dataclass(frozen=True)
class TankReading:
    pressure_kpa: float
    temperature_c: float


@dataclass(frozen=True, kw_only=True)
class HydrogenReadings:
    method: str | None = field(default=None, metadata=IF_SET)
    before_kg: float | None = field(default=None, metadata=IF_SET)
    before: TankReading | None = field(default=None, metadata=IF_SET)
    tank_volume_l: float | None = field(default=None, metadata=IF_SET)
    after_kg: float | None = field(default=None, metadata=IF_SET)
    after: TankReading | None = field(default=None, metadata=IF_SET)
    flow_kg: float | None = field(default=None, metadata=IF_SET)


@dataclass(frozen=True)
class BatteryTotals:
    charge_ah: float
    energy_wh: float | None = None
    counter_ah: float | None = None  # the sensor's own, which outlives a controller


@dataclass(frozen=True)
class DepletingCycle:
    reec: float | None  # None under UN R101
    last: bool


@dataclass(frozen=True)
class ChargeBegun:
    tick: int
    utc: str
    counter_wh: float


@dataclass(frozen=True)
class ChargeEnded:
    tick: int
    counter_wh: float


@dataclass(frozen=True)
class CoastdownPlan:
    method: str | None
    mass_kg: float
    speeds_kmh: list[float]
    warm_tick: int | None = None  # the end of the warm-up


@dataclass(frozen=True)
class Coastdown:
    setting: dict[str, Any]  # f0, f1 and f2, with the keys of [road_load]
    first_tick: int
    last_tick: int


@dataclass(frozen=True)
class SteadySpeed:
    speed_kmh: float
    first_tick: int
    last_tick: int


@dataclass(frozen=True)
class Injection:
    first_tick: int
    last_tick: int
    injected_g: float


@dataclass(frozen=True)
class LinearityPoint:
    gas: str
    range_ppm: float
    nominal_ppm: float
    read_ppm: float | None = None


# Any run
CYCLE = Fact("cycle", CycleBegun, "A cycle began, or was planned anew while it was driven")
FINDING = Fact("finding", Finding, "Supervision or a step found something wrong")
OVERRIDE = Fact("override", str, "Something leaves the test unverified, however well it is run")
IDENTITIES = Fact("identities", dict[str, str], "The devices' identities, where one named itself after the start")
RESTART = Fact("restart", Restart, "Another controller took the run up")
HOLD = Fact("hold", Hold, "The run was held, and what was chosen by whom")
SET_BY_HAND = Fact("set_by_hand", SetByHand, "The operator confirmed the fan or the dyno's setting")
STANDSTILL_TICK = Fact("standstill_tick", int, "The driving ended here, and not at a cycle's end")

# Gases and particles
LEAK_CHECK = Fact("leak_check", LeakCheck, "How far each bag pair's pressure rose under vacuum")
BEFORE_ADJUSTING = Fact("before_adjusting", BeforeAdjusting, "Zero or span gas, as read before it was stored")
AS_FOUND = Fact("as_found", AsFound, "One range's zero and span before any adjustment")
GAS_WITHHELD = Fact("gas_withheld", WithheldGas, "A gas whose readings do not count, in one bag pair or in all")
ANALYSER_CHECK = Fact("analyser_check", AnalyserCheck, "One range's zero and span; noted again with its recheck")
BAG_SWITCH_DELAY_S = Fact("bag_switch_delay_s", float, "How long after a phase's boundary the valves were confirmed")
BAGS = Fact("bags", BagPair, "One pair's readings, and the ranges that they were read on")
CYCLE_READ = Fact("cycle_read", bool, "The cycle's bags, or its hydrogen, have all been read")
PM_FILTER = Fact("pm_filter", bool, "The cycle samples a PM filter")
PARTICLE_COUNTER = Fact("particle_counter", CounterPrepared, "The counter's checks before a cycle")

# Electrified vehicles
HYDROGEN_BEFORE = Fact("hydrogen_before", HydrogenReadings, "The hydrogen as read before a cycle")
HYDROGEN = Fact("hydrogen", HydrogenReadings, "The hydrogen as read before and after a cycle")
REEC = Fact("reec", DepletingCycle, "A charge-depleting cycle's energy change, and whether it was the last")
PAUSE = Fact("pause", tuple[int, dict[str, BatteryTotals]], "The tick and the batteries' totals as a pause began")
STOP_AFTER_BREAK_OFF_S = Fact("stop_after_break_off_s", float, "From the break-off to the standstill")
ENGINE_STOP_S = Fact("engine_stop_s", float, "How long the engine ran after the start that ended the run")
UNPLUGGED_UTC = Fact("unplugged_utc", str, "When the vehicle was unplugged before a consumption test")
CHARGE_BEGUN = Fact("charge_begun", ChargeBegun, "The mains meter's counter as the recharge began")
CHARGE_ENDED = Fact("charge_ended", ChargeEnded, "The mains meter's counter as the recharge ended")

# Setting the dyno, and checking the equipment
COASTDOWNS = Fact("coastdowns", CoastdownPlan, "How the coastdowns that follow are made")
COASTDOWN = Fact("coastdown", Coastdown, "One coastdown's setting, and where its samples lie")
STEADY_SPEED = Fact("steady_speed", SteadySpeed, "Where the samples of one steady speed lie")
INJECTION = Fact("injection", Injection, "The propane's mass, and where its samples lie")
LINEARITY_POINT = Fact("linearity_point", LinearityPoint, "One range's reading of one divided span gas")
CONVERTER_READING = Fact("converter_reading", tuple[str, float | None], "A step of the NOx converter's test, in ppm")

FACTS: tuple[Fact[Any], ...] = tuple(value for value in list(globals().values()) if isinstance(value, Fact))
