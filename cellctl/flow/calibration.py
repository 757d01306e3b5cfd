"""3.4: a meter's constants from readings against a reference meter, and whether they meet the criteria."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, linear_regression, median, stdev

import numpy as np

from cellctl.errors import InputError
from cellctl.flow import meters
from cellctl.flow.meters import UNCONFIRMED, Cfv, Constants, Kind, Pdp, Ssv, Ufm
from cellctl.flow.signals import Signals, standard_per_actual
from cellctl.model.check import Check, Rule

# Ours: 3.4.3.3.3.2 leaves it to the eye where Kv falls off. This is the reference flow's precision in 3.4.3.2.
UNCHOKED_BELOW_PCT = 0.5
# Ours: readings this close in flow and in every pressure are of one restrictor setting.
SAME_FLOW_PCT, SAME_PRESSURE_KPA = 0.2, 0.25


@dataclass(frozen=True)
class Reading:
    row: int
    flow_choice: int
    reference_m3_per_min: float  # at 273.15 K and 101.325 kPa
    signals: Signals  # for a subsonic venturi, its two diameters too


@dataclass(frozen=True)
class Point:
    row: int
    deviation_pct: float  # of what the constants give, from what was measured
    used: bool = True


@dataclass(frozen=True)
class Fit:
    """The calibration of one flow choice."""

    constants: Constants
    points: list[Point]
    checks: list[Check]
    notes: list[str] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return all(check.status == "pass" for check in self.checks)


@dataclass(frozen=True)
class Calibration:
    kind: Kind
    fits: list[Fit]

    @property
    def passed(self) -> bool:
        return all(fit.passed for fit in self.fits)

    @property
    def checks(self) -> list[Check]:
        return [check for fit in self.fits for check in fit.checks] + _intercept_checks(self.fits)

    @property
    def unconfirmed(self) -> list[str]:
        return [UNCONFIRMED[self.kind]] if self.kind in UNCONFIRMED else []


def calibrate(kind: Kind, readings: Sequence[Reading]) -> Calibration:
    """Calibrate each flow choice by itself (3.4.2.6, 3.4.5.4)."""
    choices = sorted({reading.flow_choice for reading in readings})
    return Calibration(
        kind, [_FITS[kind]([reading for reading in readings if reading.flow_choice == n]) for n in choices]
    )


def _pdp(readings: Sequence[Reading]) -> Fit:
    speeds = [reading.signals["pump_speed_rpm"] for reading in readings]
    rises = [meters.pump_rise_kpa(reading.signals) for reading in readings]
    # 3.4.2.5.3 and 3.4.2.5.4
    v0 = [
        reading.reference_m3_per_min / standard_per_actual(reading.signals) / reading.signals["pump_speed_rpm"]
        for reading in readings
    ]
    x0 = [meters.pump_slip_term(reading.signals) / reading.signals["pump_speed_rpm"] for reading in readings]
    if len(set(rises)) < 2 or len(set(x0)) < 2:
        raise _refusal(readings, "a line needs different pressures across the pump. Give 6 restrictor settings")
    volume, speed = linear_regression(x0, v0), linear_regression(rises, speeds)
    if volume.intercept <= 0:
        raise _refusal(readings, "the readings give a pump with no displacement. Check the flows and pressures")
    pump = Pdp(
        flow_choice=readings[0].flow_choice,
        d0_m3_per_rev=volume.intercept,
        m_m3_per_min=-volume.slope,
        a_rpm=speed.intercept,
        b_rpm_per_kpa=-speed.slope,
    )
    points = [
        _point(reading, pump.flow_m3_per_min(reading.signals) / reading.reference_m3_per_min) for reading in readings
    ]
    count = _enough("pdp-points", _settings(readings), 6, "3.4.2.5.1", "in steps of about 1 kPa of inlet depression")
    return Fit(pump, points, [count, _fit_check("pdp-fit", "V0 from the line", readings, points, "3.4.2.7")])


def _cfv(readings: Sequence[Reading]) -> Fit:
    def kv(reading: Reading) -> float:
        return reading.reference_m3_per_min / meters.critical_term(reading.signals)  # 3.4.3.3.3.1

    # 3.4.3.3.3.2. Only the end with the lowest pressures can be unchoked: a low Kv elsewhere is scatter.
    choked = sorted(readings, key=lambda reading: -reading.signals["pressure_kpa"])
    plateau, unchoked = median(map(kv, choked[: min(5, (len(choked) + 1) // 2)])), []
    while kv(choked[-1]) < plateau * (1 - UNCHOKED_BELOW_PCT / 100):
        unchoked.append(choked.pop())
    mean, has_outlet = fmean(map(kv, choked)), "venturi_outlet_pressure_kpa" in choked[0].signals
    venturi = Cfv(
        flow_choice=readings[0].flow_choice,
        kv_m3_sqrt_k_per_min_kpa=mean,
        max_pressure_ratio=max(meters.outlet_ratio(reading.signals) for reading in choked) if has_outlet else None,
        min_pressure_kpa=None if has_outlet else choked[-1].signals["pressure_kpa"],
    )
    rule = _rule("cfv-deviation", "standard deviation of Kv", readings, "at most 0.3 %", "3.4.3.3.3.4", "%")
    spread = rule.unmeasured("needs two choked readings")
    if len(choked) > 1:
        spread_pct = 100 * stdev(map(kv, choked)) / mean
        spread = _judge(rule, spread_pct, spread_pct <= 0.3, "Look for leaks or an unsteady flow, and repeat")
    notes = []
    if unchoked:
        rows = ", ".join(map(str, sorted(reading.row for reading in unchoked)))
        notes.append(f"left out as unchoked, with Kv over {UNCHOKED_BELOW_PCT:g} % low: row {rows}")
    if not has_outlet:
        notes.append("without the venturi's outlet pressure, a test cannot see that a running blower has lost suction")
    points = [_point(reading, mean / kv(reading), reading not in unchoked) for reading in readings]
    count = _enough("cfv-points", _settings(choked), 8, "3.4.3.3.3.3", "at other settings in the critical range")
    return Fit(venturi, points, [count, spread], notes)


def _ssv(readings: Sequence[Reading]) -> Fit:
    throat_mm, pipe_mm = (_same(readings, name) for name in ("throat_diameter_mm", "pipe_diameter_mm"))
    # 3.4.4.2.1
    cd = [
        reading.reference_m3_per_min / meters.ideal_ssv_m3_per_min(reading.signals, throat_mm, pipe_mm)
        for reading in readings
    ]
    numbers = [meters.reynolds(reading.reference_m3_per_min, throat_mm, reading.signals) for reading in readings]
    terms = np.vander([meters.boundary_layer_term(n) for n in numbers], min(3, len(set(numbers))), increasing=True)
    venturi = Ssv(
        flow_choice=readings[0].flow_choice,
        throat_diameter_mm=throat_mm,
        pipe_diameter_mm=pipe_mm,
        cd_coefficients=np.linalg.lstsq(terms, np.array(cd), rcond=None)[0].tolist(),
        min_reynolds=min(numbers),
        max_reynolds=max(numbers),
    )
    points = [
        _point(reading, venturi.cd(n) / measured_cd)
        for reading, n, measured_cd in zip(readings, numbers, cd, strict=True)
    ]
    checks = [
        _enough("ssv-points", _settings(readings), 16, "3.4.4.2.3", "across the subsonic range"),
        _fit_check("ssv-fit", "Cd from the curve", readings, points, "3.4.4.2.3"),
    ]
    notes = []
    if not 0.8 <= fmean(cd) <= 1.05:
        notes.append(f"Cd is {fmean(cd):.3g}, far from 1: check the diameters and units")
    return Fit(venturi, points, checks, notes)


def _ufm(readings: Sequence[Reading]) -> Fit:
    # 3.4.5.8. "Maximum variation" is read the stricter way: from the lowest Kv to the highest.
    kv = [reading.reference_m3_per_min / reading.signals["meter_flow_m3_per_min"] for reading in readings]
    mean, temperatures = fmean(kv), [reading.signals["temperature_c"] for reading in readings]
    rule = _rule("ufm-variation", "variation of Kv", readings, "at most 0.3 %", "3.4.5.8", "%")
    spread = rule.unmeasured("needs two readings")
    if len(kv) > 1:
        spread_pct = 100 * (max(kv) - min(kv)) / mean
        advice = "Calibrate the meter's temperature and pressure sensors, look for leaks, and repeat"
        spread = _judge(rule, spread_pct, spread_pct <= 0.3, advice)
    return Fit(
        Ufm(flow_choice=readings[0].flow_choice, kv=mean),
        [_point(reading, mean / measured_kv) for reading, measured_kv in zip(readings, kv, strict=True)],
        [_enough("ufm-points", readings, 2, "3.4.5.4 (the number is cellctl's own)", "at other temperatures"), spread],
        [f"covers {min(temperatures):g} to {max(temperatures):g} °C, and should reach the hottest gas of a test"],
    )


_FITS: dict[Kind, Callable[[Sequence[Reading]], Fit]] = {"pdp": _pdp, "cfv": _cfv, "ssv": _ssv, "ufm": _ufm}


def _intercept_checks(fits: Sequence[Fit]) -> list[Check]:
    """Check that a pump's D0 rises as its flow falls (3.4.2.6).

    The text gives no tolerance, and scatter alone can swap two close intercepts, so this only warns.
    """
    pumps = sorted((fit.constants for fit in fits if isinstance(fit.constants, Pdp)), key=lambda pump: pump.a_rpm or 0)
    if len(pumps) < 2:
        return []
    rule = Rule(id="pdp-intercepts", subject="D0", limit="rises as the flow falls", paragraph="Sub-Annex 5, 3.4.2.6")
    for slow, fast in pairwise(pumps):
        if slow.d0_m3_per_rev <= fast.d0_m3_per_rev:
            return [
                rule.says("warn", f"no higher at flow choice {slow.flow_choice} than at the faster {fast.flow_choice}")
            ]
    return [rule.says("pass", "rises as the flow falls")]


def _point(reading: Reading, ratio: float, used: bool = True) -> Point:
    return Point(reading.row, 100 * (ratio - 1), used)


def _rule(id: str, subject: str, readings: Sequence[Reading], limit: str, paragraph: str, unit: str = "") -> Rule:
    subject = f"Flow choice {readings[0].flow_choice}, {subject}"
    return Rule(id=id, subject=subject, unit=unit, limit=limit, paragraph=f"Sub-Annex 5, {paragraph}")


def _judge(rule: Rule, value: float, met: bool, advice: str, where: str = "") -> Check:
    check = rule.judge(value, met, where=where)
    return check if met else check.model_copy(update={"message": f"{check.message}. {advice}"})


def _settings(readings: Sequence[Reading]) -> list[Reading]:
    """Keep one reading for each setting of the restrictor, since repeats at one setting show nothing of the curve."""

    def same(one: Reading, other: Reading) -> bool:
        apart_kpa = max(abs(value - other.signals[name]) for name, value in one.signals.items() if "pressure" in name)
        apart_pct = 100 * abs(one.reference_m3_per_min / other.reference_m3_per_min - 1)
        return apart_pct <= SAME_FLOW_PCT and apart_kpa <= SAME_PRESSURE_KPA

    kept: list[Reading] = []
    for reading in readings:
        if not any(same(reading, earlier) for earlier in kept):
            kept.append(reading)
    return kept


def _enough(id: str, readings: Sequence[Reading], least: int, paragraph: str, where: str) -> Check:
    """Check that there are enough readings. A row that is given twice counts once."""
    count = len({(reading.reference_m3_per_min, *reading.signals.values()) for reading in readings})
    rule = _rule(id, "readings", readings, f"at least {least}", paragraph)
    return _judge(rule, count, count >= least, f"Take {least - count} more, {where}")


def _fit_check(id: str, subject: str, readings: Sequence[Reading], points: Sequence[Point], paragraph: str) -> Check:
    worst = max(points, key=lambda point: abs(point.deviation_pct))
    rows = ", ".join(str(point.row) for point in points if abs(point.deviation_pct) > 0.5)
    rule = _rule(id, subject, readings, "within 0.5 %", paragraph, "%")
    return _judge(rule, worst.deviation_pct, not rows, f"Look for leaks, and repeat row {rows}", f"at row {worst.row}")


def _same(readings: Sequence[Reading], name: str) -> float:
    first = readings[0]
    for reading in readings:
        if reading.signals[name] != first.signals[name]:
            raise InputError(f"row {reading.row}: {name} should be the same as in row {first.row}")
    return first.signals[name]


def _refusal(readings: Sequence[Reading], problem: str) -> InputError:
    return InputError(f"flow choice {readings[0].flow_choice}, from row {readings[0].row}: {problem}")
