"""The masses, speeds and weather of a determination, and their limits (2.2, 2.5.1, 4.1.1)."""

from collections.abc import Collection
from dataclasses import dataclass
from statistics import fmean

from cellctl.errors import InputError
from cellctl.model.check import Check
from cellctl.regulations import Edition
from cellctl.roadload.result import advised, listed, rule

TEMPERATURE_SPREAD_C = 5
ROTATING_SHARE = 0.03


@dataclass(frozen=True)
class Setup:
    edition: Edition
    test_mass_kg: float
    weighed_kg: float | None  # mav
    known_rotating_kg: float | None
    references_kmh: list[float]
    references_known: bool = True  # False if they are only the usual ones
    matrix_family: bool = False
    start_kg: float | None = None  # mst, the first weighing

    @property
    def mass_kg(self) -> float:
        return self.weighed_kg or self.test_mass_kg

    @property
    def rotating_kg(self) -> float:
        return ROTATING_SHARE * self.mass_kg if self.known_rotating_kg is None else self.known_rotating_kg

    @property
    def inertia_kg(self) -> float:
        return self.mass_kg + self.rotating_kg


@dataclass(frozen=True)
class Weather:
    temperatures_c: tuple[float, ...] = ()  # every reading; or the lowest, the mean and the highest
    temperature_c: float | None = None  # the mean
    pressure_kpa: float | None = None
    winds_m_per_s: tuple[float, ...] = ()  # the mean on each part of the track
    peak_wind_m_per_s: float | None = None
    cross_wind_m_per_s: float | None = None
    waive_wind: bool = False
    wind_5s_m_per_s: float | None = None  # the highest mean over 5 s

    @property
    def is_changeable(self) -> bool:
        readings_c = self.temperatures_c
        return bool(readings_c) and round(max(readings_c) - min(readings_c), 9) > TEMPERATURE_SPREAD_C


def mean_or_none(values: Collection[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known and len(known) == len(values) else None


def described(setup: Setup, weather: Weather) -> dict[str, float | None]:
    return {
        "test_mass_kg": setup.test_mass_kg,
        "mass_kg": setup.weighed_kg,
        "rotating_mass_kg": setup.rotating_kg,
        "temperature_c": weather.temperature_c,
        "pressure_kpa": weather.pressure_kpa,
        "wind_m_per_s": min(weather.winds_m_per_s, default=None),
    }


def mass_checks(setup: Setup, rotating_matters: bool = True) -> list[Check]:
    weighed = rule("mass", "Mass at the start", "4.2.1.6", f"at least the test mass, {setup.test_mass_kg:g} kg", "kg")
    rotating = rule("rotating-mass", "Rotating mass", "2.5.1", unit="kg")
    checks = [weighed.unmeasured("not given, so the test mass stands in. Give --mass-kg")]
    if start_kg := setup.start_kg or setup.weighed_kg:
        checks = [advised(weighed.judge(start_kg, start_kg >= setup.test_mass_kg), "Add ballast and measure again")]
    if rotating_matters and setup.known_rotating_kg is None:
        text = (
            f"taken as 3 % of the mass, {setup.rotating_kg:.1f} kg. Give --rotating-mass-kg, "
            "or a --vehicle with its mass in running order"
        )
        checks.append(rotating.says("warn", text, setup.rotating_kg))
    elif rotating_matters:
        checks.append(rotating.judge(setup.rotating_kg, True))
    return checks


def coverage_check(setup: Setup, covered_kmh: Collection[float]) -> Check:
    """Check that every reference speed was measured, and refuse data to which no curve can be fitted."""
    missing = [speed for speed in setup.references_kmh if speed not in covered_kmh]
    if len(setup.references_kmh) - len(missing) < 3:
        raise InputError(f"a fit needs three reference speeds, and there is no whole measurement at {listed(missing)}")
    limit = rule("reference-speeds", "Reference speeds", "2.2", listed(setup.references_kmh))
    if not missing:
        return limit.says("pass", "all measured")
    if not setup.references_known and min(missing) > max(covered_kmh):
        advice = "If this vehicle needs no more, say so with --vehicle or --highest-reference-kmh"
        return limit.unmeasured(f"nothing at {listed(missing)}. {advice}")
    return limit.says("fail", f"nothing at {listed(missing)}. Measure there too")


def weather_checks(weather: Weather, *, on_board: bool = False, corrected_by_run: bool = False) -> list[Check]:
    pressure = rule("pressure", "Air pressure", "4.5.1", unit="kPa")
    mean, peak, cross = (7, 10, 4) if on_board else (5, 8, 2)
    paragraph = "4.1.1.1.2" if on_board else "4.1.1.1.1"
    return [
        *_temperature_checks(weather, corrected_by_run),
        pressure.unmeasured("not given, so not corrected for. Give --pressure-kpa")
        if weather.pressure_kpa is None
        else pressure.judge(weather.pressure_kpa, True),
        _wind_check("wind", max(weather.winds_m_per_s, default=None), mean, paragraph),
        *([] if on_board else [_five_second_check(weather, mean)]),
        _wind_check("peak-wind", weather.peak_wind_m_per_s, peak, paragraph),
        _wind_check("cross-wind", weather.cross_wind_m_per_s, cross, paragraph),
    ]


def _wind_check(id: str, m_per_s: float | None, below: float, paragraph: str) -> Check:
    limit = rule(id, id.replace("-", " ").capitalize(), paragraph, f"below {below:g} m/s", "m/s")
    if m_per_s is None:
        return limit.unmeasured(f"not given. Give --{id}-m-per-s")
    return advised(limit.judge(m_per_s, m_per_s < below), "Measure again in less wind")


def _five_second_check(weather: Weather, below: float) -> Check:
    """Check the wind against the limit on every mean over 5 s (4.1.1.1.1). No such mean can exceed the peak."""
    limit = rule("wind-5s", "Wind over 5 s", "4.1.1.1.1", f"below {below:g} m/s", "m/s")
    if (highest := weather.wind_5s_m_per_s) is not None:
        return advised(limit.judge(highest, highest < below), "Measure again in less wind")
    if weather.peak_wind_m_per_s is not None and weather.peak_wind_m_per_s < below:
        return limit.says("pass", "within the limit, as even the peak is")
    return limit.unmeasured("not given. Give --wind-5s-m-per-s, the highest mean over 5 s")


def _temperature_checks(weather: Weather, corrected_by_run: bool) -> list[Check]:
    limit = rule("temperature", "Air temperature", "4.1.1.2", "5 to 35 °C", "°C")
    readings_c = weather.temperatures_c
    if not readings_c:
        return [limit.unmeasured("not given, so not corrected for. Give --temperature-c")]
    worst_c = max(readings_c, key=lambda reading_c: abs(reading_c - 20))
    if min(readings_c) >= 1 and max(readings_c) <= 35:
        extreme = advised(limit.judge(worst_c, worst_c >= 5, otherwise="warn"), "The manufacturer may choose that")
    else:
        extreme = advised(limit.judge(max(readings_c) if max(readings_c) > 35 else worst_c, False), "Measure again")
    spread = rule("temperature-spread", "Temperature spread", "4.1.1.2", "5 °C, or each run corrected alone", "°C")
    spread_c = max(readings_c) - min(readings_c)
    if len(readings_c) == 1:
        text = "one reading stands for the whole test. Give --temperature-c twice, for the lowest and the highest"
        return [extreme, spread.says("warn", text)]
    if weather.is_changeable and not corrected_by_run:
        text = f"{spread_c:g} °C, so each run needs its own temperature. Add a column temperature_c"
        return [extreme, spread.says("not-measured", text, spread_c)]
    return [extreme, spread.judge(spread_c, True)]
