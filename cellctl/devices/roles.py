"""Each role's reading and commands. The controller confirms a command from the readings that follow it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

from cellctl.devices.base import Device
from cellctl.model.gases import Gas as Gas

GasInput = Literal["standby", "sample", "zero", "span"]
CounterInput = Literal["standby", "sample", "leak-check", "zero-check", "room-air"]
BagAction = Literal["none", "evacuate", "purge", "leak-check"]


@dataclass(kw_only=True, slots=True)
class DynoReading:
    speed_kmh: float
    force_n: float  # at the rollers' surface, inertia included; positive where it holds the vehicle back
    distance_m: float  # the dyno's counter, with its wrap-arounds undone
    emergency_stop: bool
    # None where the dyno is set by hand and does not tell.
    mode: str | None = None  # "idle", "road" or "speed"
    f0_n: float | None = None
    f1_n_per_kmh: float | None = None
    f2_n_per_kmh2: float | None = None
    inertia_kg: float | None = None
    second_speed_kmh: float | None = None  # of the other axle's rollers
    engine_running: bool | None = None
    brake_on: bool = False
    lift_up: bool = False
    local_enable: bool = False
    start_button: bool = False
    abort_button: bool = False
    key_off_button: bool = False
    watchdog_armed: bool = False
    watchdog_tripped: bool = False
    guard_open: bool = False
    gas_alarm: bool = False
    fire_alarm: bool = False


class Dyno(Device[DynoReading], Protocol):
    async def set_load(self, f0_n: float, f1_n_per_kmh: float, f2_n_per_kmh2: float, inertia_kg: float) -> None: ...

    async def set_mode(self, mode: Literal["idle", "road", "speed"]) -> None: ...

    async def set_speed(self, speed_kmh: float) -> None:
        """Set the speed for the mode "speed", in which the dyno motors.

        It must refuse that mode without its local enable.
        """

    async def heartbeat(self, count: int) -> None: ...


@dataclass(kw_only=True, slots=True)
class FanReading:
    speed_pct: float
    running: bool
    tripped: bool
    remote: bool
    watchdog_armed: bool = False
    watchdog_tripped: bool = False


class Fan(Device[FanReading], Protocol):
    async def start(self) -> None:
        """Start the fan. Never resets a trip."""

    async def stop(self) -> None: ...

    async def set_speed(self, speed_pct: float) -> None:
        """Set the speed. It is written on every sample, and so is also the heartbeat. Never starts the fan."""


@dataclass(kw_only=True, slots=True)
class SamplerReading:
    """The constant-volume sampler. Flow and volume are at 273.15 K and 101.325 kPa."""

    blower_on: bool
    flow_choice: int
    flow_m3_per_min: float
    volume_l: float  # the counter, with its wrap-arounds undone
    temperature_c: float
    pressure_kpa: float
    filling_pair: int  # from 1; 0 for none
    bag_action: str
    to_analyser: str  # "tunnel", "exhaust_1", "air_1", ...
    bag_fill_pct: Sequence[float]  # for each pair
    bag_pressure_kpa: Sequence[float]
    watchdog_armed: bool = False
    watchdog_tripped: bool = False
    # The PM filter's line, where there is one. None for a signal that has failed.
    pm_sampling: bool | None = None
    pm_flow_l_per_min: float | None = None  # through the filter
    pm_secondary_l_per_min: float | None = 0.0  # of that, with double dilution
    pm_temperature_c: float | None = None


class Sampler(Device[SamplerReading], Protocol):
    async def choose_flow(self, choice: int) -> None: ...

    async def set_blower(self, on: bool) -> None: ...

    async def fill(self, pair: int, duration_s: float) -> None:
        """Fill this pair and seal the others, at a flow that suits the duration. Pair 0 seals all."""

    async def condition_bags(self, action: BagAction) -> None: ...

    async def send_to_analyser(self, source: str) -> None: ...

    async def sample_particulates(self, on: bool) -> None:
        """Open or close the PM filter's valve. Needed only in a cell with `[particulates]`."""

    async def heartbeat(self, count: int) -> None: ...


@dataclass(frozen=True, kw_only=True)
class AnalyserRange:
    number: int
    end_ppm: float
    span_gas_ppm: float


@dataclass(kw_only=True, slots=True)
class AnalyserReading:
    ppm: Mapping[Gas, float | None]  # None for a value that is missing or out of range
    errors: Mapping[Gas, str] = field(default_factory=dict)  # what the bench reports, for each gas that it affects


class Analyser(Device[AnalyserReading], Protocol):
    """The gas analysers.

    Its state is not in its reading, so the driver reads each command back itself.

    A driver that reads optional gases also has `gases`, the names of all that it reads. They decide the record's
    columns, so they are known before it is opened. It may also have:
    - `range_ends_ppm`, each gas's range ends by their numbers, if some range has no stored span gas
    - `async write_span_gas(gas, number, ppm)`, to give such a range the register's value
    - `async read_ranges()`, to read the ranges and span gases again after a bottle was changed
    - `tells_mode = False`, if it cannot read back whether the converter is in use
    """

    @property
    def ranges(self) -> Mapping[Gas, Sequence[AnalyserRange]]:
        """Each gas's ranges, lowest first. They are known once the driver is opened."""

    async def take_control(self) -> None: ...

    async def select_input(self, source: GasInput) -> None: ...

    async def select_range(self, gas: Gas, number: int) -> None: ...

    async def confirm(self, source: GasInput, ranges: Mapping[Gas, int]) -> bool:
        """Tell whether the bench is still on this input and these ranges, and in the mode that it was given."""

    async def use_converter(self, used: bool) -> None:
        """Switch to NOx mode if `used`, or else to NO mode, and read that back."""

    async def store_zero(self, gas: Gas) -> None: ...

    async def store_span(self, gas: Gas) -> None: ...


@dataclass(kw_only=True, slots=True)
class ParticleReading:
    per_cm3: float | None  # at the counter, at 273.15 K and 101.325 kPa; None if missing or out of range
    reduction_factor: float | None  # of the volatile particle remover, at its present dilution
    source: str  # a CounterInput, or "unknown"
    errors: str  # empty once it is warm and sound

    @property
    def sound(self) -> bool:
        """Whether the reading stands for the tunnel."""
        return self.source == "sample" and not self.errors and None not in (self.per_cm3, self.reduction_factor)


class ParticleCounter(Device[ParticleReading], Protocol):
    async def select_input(self, source: CounterInput) -> None: ...


@dataclass(kw_only=True, slots=True)
class BatteryReading:
    """A battery's current and totals, negative on discharge. The totals run from when the driver was built."""

    current_a: float
    voltage_v: float | None
    charge_ah: float
    energy_wh: float | None
    lost_frames: int
    unbridged_s: float  # time for which the totals are only a guess
    counter_ah: float | None = None  # the sensor's own, which goes on while nobody reads it


class BatterySensor(Device[BatteryReading], Protocol):
    async def configure(self) -> None:
        """Have the sensor send what a test needs."""


@dataclass(kw_only=True, slots=True)
class AmbientReading:
    temperature_c: float
    relative_humidity_pct: float
    pressure_kpa: float


@dataclass(kw_only=True, slots=True)
class MainsReading:
    """Power and energy, positive from the mains to the vehicle."""

    power_w: float
    energy_wh: float  # the meter's own counter, which goes on while nobody reads it


class MainsMeter(Device[MainsReading], Protocol):
    async def configure(self) -> None:
        """Have the meter count. A counter that is running already is left as it is."""


@dataclass(kw_only=True, slots=True)
class ChannelsReading:
    values: Mapping[str, float | None]  # None for a value that is missing, marked invalid, or old


class Channels(Device[ChannelsReading], Protocol):
    """Further signals to log. cellctl also acts on pedal_pct, engine_speed_rpm, oil_c and coolant_c."""

    @property
    def names(self) -> Sequence[str]:
        """The channels' names, known once the driver is built. Each ends in its unit, and becomes a column."""
