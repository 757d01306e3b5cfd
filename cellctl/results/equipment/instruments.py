"""The equipment checks of Sub-Annex 5."""

from collections.abc import Sequence

from cellctl.model.check import Check, Rule, at_most, within
from cellctl.model.gases import PPM_PER_PCT
from cellctl.model.measurements import Converter, Injection, LinearityPoint, SteadyForce
from cellctl.model.words import quantity_of
from cellctl.regulations import calibration
from cellctl.results.checks.gases import injection_drift_check
from cellctl.results.checks.signals import equipment_run_checks
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.formulas.masses import dilution_factor, net_concentration
from cellctl.roadload.basics import fit

PROPANE_G_PER_L = 1.967 / 3  # for a reading in ppm of carbon (Sub-Annex 7, 3.1.2)
PROPANE_DILUTION_NUMERATOR = 11.6  # C3H8 in Sub-Annex 7, 3.2.1.1.2


def evaluate_parasitic_losses(run: MeasuredRun) -> Evaluation:
    return _evaluation(run, *parasitic_losses(run.handoff.steady_forces))


def evaluate_propane_injection(run: MeasuredRun) -> Evaluation:
    checks, notes = propane_injection(run.handoff.injection)
    return _evaluation(run, [*checks, injection_drift_check(run.handoff.evidence, run.edition)], notes)


def evaluate_linearity(run: MeasuredRun) -> Evaluation:
    return _evaluation(run, *linearity(run.handoff.linearity))


def evaluate_nox_converter(run: MeasuredRun) -> Evaluation:
    return _evaluation(run, *nox_converter(run.handoff.converter))


def _evaluation(run: MeasuredRun, checks: list[Check], notes: list[str]) -> Evaluation:
    return Evaluation(checks=equipment_run_checks(run.handoff) + checks, notes=notes)


def parasitic_losses(points: Sequence[SteadyForce]) -> tuple[list[Check], list[str]]:
    forces_n, speeds_kmh = [point.force_n for point in points], [point.speed_kmh for point in points]
    subject = "Losses against the dyno's stored curve"
    check = at_most("parasitic-losses", subject, forces_n, calibration.PARASITIC_N, "N", "Sub-Annex 5, 2.4.2")
    if check.status != "fail" or len(set(speeds_kmh)) < 3:
        return [check], []
    f0, f1, f2 = fit(speeds_kmh, forces_n)
    return [check], [
        f"Add {f0:.1f} N, {f1:.3f} N/(km/h) and {f2:.5f} N/(km/h)² to the dyno's loss curve, and check again."
    ]


def recovered_g(injection: Injection) -> float | None:
    co2_ppm, exhaust, air = injection.exhaust_co2_ppm, injection.exhaust_thc_ppmc, injection.air_thc_ppmc
    if co2_ppm is None or exhaust is None or air is None:
        return None
    df = dilution_factor(PROPANE_DILUTION_NUMERATOR, co2_ppm / PPM_PER_PCT, exhaust, 0)
    return df and injection.cvs_volume_l * PROPANE_G_PER_L * net_concentration(exhaust, air, df) * 1e-6


def propane_injection(injection: Injection | None) -> tuple[list[Check], list[str]]:
    recovered_mass_g = recovered_g(injection) if injection else None
    errors_pct = (
        [100 * (recovered_mass_g / injection.injected_g - 1)] if injection and recovered_mass_g is not None else []
    )
    check = at_most(
        "injection",
        "Propane found against injected",
        errors_pct,
        calibration.INJECTION_PCT,
        "%",
        "Sub-Annex 5, 3.5.1.1",
    )
    return [check], [
        f"{injection.injected_g:g} g injected, {recovered_mass_g:.3f} g found."
    ] if injection and errors_pct else []


def linearity(points: Sequence[LinearityPoint]) -> tuple[list[Check], list[str]]:
    """Judge each range's readings as they are, since cellctl applies no curve of its own."""
    checks, where = [], "Sub-Annex 5, 5.2.2"
    for gas, range_ppm in dict.fromkeys((point.gas, point.range_ppm) for point in points):
        on_range = [point for point in points if (point.gas, point.range_ppm) == (gas, range_ppm)]
        errors_pct = [
            None if point.read_ppm is None else 100 * (point.read_ppm / point.nominal_ppm - 1) for point in on_range
        ]
        subject = f"Linearity of {quantity_of(gas)} on its {range_ppm:g} ppm range"
        enough = (
            len(on_range) >= 5
            and max(point.nominal_ppm for point in on_range) >= calibration.LINEARITY_TOP_PCT_OF_RANGE / 100 * range_ppm
        )
        check = at_most("linearity", subject, errors_pct, calibration.LINEARITY_PCT, "%", where)
        lacking = {
            "status": "not-measured",
            "message": f"{subject}: needs five points, up to at least 80 % of the range",
        }
        checks.append(check if enough or check.status == "fail" else check.model_copy(update=lacking))
    return checks or [at_most("linearity", "Linearity", [], calibration.LINEARITY_PCT, "%", where)], []


def nox_converter(readings: Converter | None) -> tuple[list[Check], list[str]]:
    ppm, where = readings or Converter(), "Sub-Annex 5, 5.5.1"
    limit = f"at least {calibration.CONVERTER_PCT:g} %"
    rule = Rule(id="converter", subject="NOx converter efficiency", unit="%", limit=limit, paragraph=f"{where}.7")
    if not (ppm.first and ppm.c and ppm.d and ppm.a and ppm.b and ppm.last) or ppm.first <= 0 or ppm.c <= ppm.d:
        return [rule.unmeasured("a reading is missing, or the ozone made no NO2")], []
    if 100 * ppm.b / ppm.c < calibration.CONVERTER_RETURN_PCT:  # then b is as low as a, and any converter looks perfect
        return [rule.unmeasured("reading b is below c. Was the ozone still on?")], []
    efficiency_pct = 100 * (1 + (ppm.a - ppm.b) / (ppm.c - ppm.d))
    rise_pct = max(100 * (ppm.last / ppm.first - 1), 0)
    return [
        rule.judge(efficiency_pct, efficiency_pct >= calibration.CONVERTER_PCT),
        # The text's "20 per cent" is a setting made by hand.
        within("converter-ozone", "NO left with the ozone on", [100 * ppm.d / ppm.first], (10, 25), "%", f"{where}.3"),
        at_most(
            "converter-gas", "NO2 in the calibration gas", [rise_pct], calibration.CONVERTER_RISE_PCT, "%", f"{where}.6"
        ),
    ], []
