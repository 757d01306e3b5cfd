"""The cell file. A device's section holds its role's keys, given here, and its driver's own."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import ConfigDict, Field, PrivateAttr, field_validator

from cellctl.devices import Site
from cellctl.devices.registry import driver_class
from cellctl.errors import InputError
from cellctl.files.documents import PathText, read_toml
from cellctl.files.network import MqttSection, WebSection
from cellctl.files.validation import validate
from cellctl.model.base import Address, Model, Number
from cellctl.model.evidence import AS_FOUND_SPAN_PCT, AS_FOUND_ZERO_PCT, MOST_AS_FOUND_PCT
from cellctl.model.handoff import Methane
from cellctl.model.particles import STEEL_WEIGHT_KG_PER_M3
from cellctl.model.vehicle import BatteryName
from cellctl.regulations import house_limits, particle_limits


class DeviceSection(Model):
    model_config = ConfigDict(extra="allow")
    driver: str
    make: str | None = None
    serial_number: str | None = None

    @property
    def instrument(self) -> dict[str, Any]:
        return {"make": self.make, "serial_number": self.serial_number}


class WatchedSection(DeviceSection):
    watchdog_waiver: str | None = Field(default=None, min_length=1)


class DynoSection(WatchedSection):
    max_speed_kmh: Number = Field(default=160, gt=0, le=400)
    axles: Literal[1, 2] = 1
    set_by_hand: bool = False
    key_off_timeout_s: Number = Field(default=120, gt=0)


class FanSection(WatchedSection):
    air_speed: list[Annotated[list[Number], Field(min_length=2, max_length=2)]] = Field(min_length=2)
    lead_s: Number = Field(default=0.6, ge=0, le=5)
    cool_down_s: Number = Field(default=20, ge=0, le=1800)
    cool_down_kmh: Number = Field(default=30, gt=0)
    fallback_kmh: Number = Field(default=80, gt=0)

    @field_validator("air_speed")
    @classmethod
    def _rising(cls, table: list[list[float]]) -> list[list[float]]:
        if any(a[0] >= b[0] or a[1] >= b[1] for a, b in pairwise(table)) or table[0][0] < 0 or table[-1][0] > 100:
            raise ValueError("each row is [fan speed in % (0 to 100), air speed in km/h], and both must rise")
        return table


class CvsSection(WatchedSection):
    flows_m3_per_min: list[Annotated[Number, Field(gt=0)]] = Field(min_length=1)
    flow_m3_per_min: Number = Field(gt=0)
    flow_tolerance_pct: Number = Field(default=house_limits.CVS_FLOW_PCT, ge=1, le=house_limits.WIDEST_CVS_FLOW_PCT)
    fill_rate_tolerance_pct: Number = Field(default=30, gt=0)
    vacuum_kpa: Number = Field(default=30, gt=0, lt=100)
    leak_check_s: Number = Field(default=5, gt=0)
    leak_limit_kpa: Number = Field(default=1, gt=0)


class AnalyserSection(DeviceSection):
    methane_response_factor: Number = Field(ge=0.5, le=2)
    methane_method: Literal["gc", "cutter-propane", "cutter-methane"] = "gc"
    methane_efficiency: Number | None = None
    ethane_efficiency: Number | None = None
    flush_s: Number = Field(default=15, ge=0, le=120)
    settled_pct_of_range: Number = Field(default=0.1, gt=0, le=1)
    as_found_zero_pct: Number = Field(default=AS_FOUND_ZERO_PCT, gt=0, le=MOST_AS_FOUND_PCT)  # of the range
    as_found_span_pct: Number = Field(default=AS_FOUND_SPAN_PCT, gt=0, le=MOST_AS_FOUND_PCT)  # of the span gas
    heated_fid_delay_s: Number = Field(default=0, ge=0, le=10)  # from the probe to the reading
    heated_fid_range_ppmc: Number | None = Field(default=None, gt=0)


class CounterSection(DeviceSection):
    calibration_factor: Number = Field(default=1, ge=0.5, le=2)
    background_per_cm3: Number | None = Field(default=None, ge=0, le=1e3)
    delay_s: Number = Field(default=0, ge=0, le=particle_limits.COUNTER_DELAY_S)
    flush_s: Number = Field(default=20, ge=0, le=120)


class ParticulatesSection(Model):
    """The PM filter's line, which the CVS works."""

    sample_returned: bool
    filter_area_cm2: Number = Field(ge=1, le=200)
    filter_density_kg_per_m3: Number = Field(ge=100, le=25_000)
    weight_density_kg_per_m3: Number = Field(default=STEEL_WEIGHT_KG_PER_M3, ge=100, le=25_000)


class BatterySection(DeviceSection):
    kind: Literal["clamp-on", "closed", "shunt", "on-board"]
    approval: str | None = Field(default=None, min_length=1)


class MainsSection(DeviceSection):
    end_below_w: Number = Field(default=50, gt=0)
    end_after_s: Number = Field(default=600, ge=10)  # longer than the pauses in which a charger balances the cells


S = TypeVar("S", bound=DeviceSection)


def required_device(section: S | None) -> S:
    """Return the device, which planning has made sure that the cell has."""
    assert section
    return section


class CellFile(Model):
    format: Literal[1] = 1
    name: str = Field(min_length=1, max_length=100)
    data_dir: PathText = "runs"
    traffic_dir: PathText | None = None
    feed_address: Address | None = None
    not_fitted: list[Literal["ch4-cutter", "dilution-flow"]] = Field(default_factory=list)
    dyno: DynoSection | None = None
    fan: FanSection | None = None
    cvs: CvsSection | None = None
    analyser: AnalyserSection | None = None
    particulates: ParticulatesSection | None = None
    particle_counter: CounterSection | None = None
    ambient: DeviceSection | None = None
    mains: MainsSection | None = None
    batteries: dict[BatteryName, BatterySection] = Field(default_factory=dict)
    channels: dict[BatteryName, DeviceSection] = Field(default_factory=dict)
    web: WebSection = WebSection()
    mqtt: MqttSection = MqttSection()
    _path: Path = PrivateAttr()

    @property
    def path(self) -> Path:
        return self._path

    @property
    def data_folder(self) -> Path:
        return self._path.parent / self.data_dir

    @property
    def devices(self) -> dict[str, DeviceSection]:
        """Each device's section, by the section's name."""
        fixed = {name: section for name, section in self if isinstance(section, DeviceSection)}
        named: dict[str, Mapping[str, DeviceSection]] = {"batteries": self.batteries, "channels": self.channels}
        return fixed | {
            f"{role}.{name}": section for role, sections in named.items() for name, section in sections.items()
        }

    def driver_settings(self, name: str) -> Any:
        section = self.devices[name]
        try:
            driver = driver_class(section.driver)
        except InputError as error:
            raise InputError(f"{self._path}: {name}.driver: {error}") from None
        if driver.role != name.partition(".")[0]:
            raise InputError(f"{self._path}: {name}.driver: {section.driver} is a driver for [{driver.role}]")
        return validate(driver.Settings, section.model_extra, self._path, name, type(section).model_fields)

    def build_drivers(self) -> dict[str, Any]:
        """Build every device's driver. This reads the maps and checks every setting, but opens nothing."""
        site = Site(self._path.parent, self._path.parent / self.traffic_dir if self.traffic_dir else None)
        settings = {name: self.driver_settings(name) for name in self.devices}
        drivers = {}
        for name, section in self.devices.items():
            try:
                drivers[name] = site.build(driver_class(section.driver), settings[name])
            except ValueError as error:  # its settings clash with another device's
                raise InputError(f"{self._path}: {name}: {error}") from None
        return drivers


def read_cell(path: Path) -> CellFile:
    cell = read_toml(path, CellFile)
    cell._path = path
    if not cell.devices:
        raise InputError(f"{path}: names no device. See the file that cellctl init writes")
    if cell.cvs and cell.cvs.flow_m3_per_min not in cell.cvs.flows_m3_per_min:
        raise InputError(f"{path}: cvs.flow_m3_per_min: should be one of flows_m3_per_min, {cell.cvs.flows_m3_per_min}")
    if bench := cell.analyser:
        efficiencies = bench.model_dump(include={"methane_efficiency", "ethane_efficiency"})
        validate(Methane, {"method": bench.methane_method, **efficiencies}, path, "analyser")
    cvs = cell.build_drivers().get("cvs")
    if cell.particulates and cvs:
        lacking = [] if hasattr(cvs, "sample_particulates") else ["a driver with sample_particulates"]
        if lacking := getattr(cvs, "lacks_for_particulates", lacking):
            raise InputError(f"{path}: particulates: the CVS needs {', '.join(lacking)}. Or take this section out")
    return cell
