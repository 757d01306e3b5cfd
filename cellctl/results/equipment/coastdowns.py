"""Results of coastdowns on the dyno: setting it, verifying a setting, and proving it without a vehicle."""

from statistics import fmean

from cellctl.errors import VehicleKeyError
from cellctl.model.check import Check, Rule, at_most
from cellctl.model.handoff import Handoff
from cellctl.model.measurements import Coastdowns
from cellctl.model.result import CoastdownResult, Curve, DynoResult
from cellctl.model.vehicle import RoadLoad
from cellctl.regulations import calibration
from cellctl.regulations.schema import SettingRules
from cellctl.results.checks.applicable_cycle import why_not_driven
from cellctl.results.checks.driving import ambient_checks
from cellctl.results.checks.signals import equipment_run_checks
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.roadload import dyno
from cellctl.roadload.basics import coastdown_force_n
from cellctl.roadload.target import target_of

NO_COASTDOWNS = Rule(id="road-load", subject="Coastdowns", limit=None, paragraph="Sub-Annex 4, 8.1.2").unmeasured(
    "none was made, or the vehicle has no road load"
)


def evaluate_setting(run: MeasuredRun) -> Evaluation:
    handoff, edition = run.handoff, run.edition
    evaluation = _against_target(run, adjusts=True)
    evaluation.unregulated = why_not_driven(handoff, edition)
    # Sub-Annex 4, 7.1.1.2
    evaluation.checks += [check for check in ambient_checks(handoff.evidence, edition) if check.id == "temperature"]
    evaluation.checks += _warm_up_checks(handoff)
    return evaluation


def evaluate_verification(run: MeasuredRun) -> Evaluation:
    evaluation = _against_target(run, adjusts=False)
    if evaluation.dyno and not run.handoff.cycles:
        evaluation.notes.append("The vehicle is taken to be warm from its test.")
    return evaluation


def evaluate_unloaded(run: MeasuredRun) -> Evaluation:
    coastdowns = run.handoff.coastdowns
    result, checks = unloaded_coastdown(coastdowns) if coastdowns else (None, [NO_COASTDOWNS])
    return Evaluation(checks=equipment_run_checks(run.handoff) + checks, dyno=result)


def _against_target(run: MeasuredRun, adjusts: bool) -> Evaluation:
    coastdowns, target = run.handoff.coastdowns, _target_load(run)
    result, checks = None, [NO_COASTDOWNS]
    if coastdowns and target:
        result, checks = dyno_setting(coastdowns, target, adjusts, run.edition.setting)
    return Evaluation(checks=equipment_run_checks(run.handoff) + checks, dyno=result)


def _target_load(run: MeasuredRun) -> RoadLoad | None:
    if run.edition.family.takes_stated_road_load:  # which needs no mass here
        return run.handoff.vehicle.road_load
    try:
        return target_of(run.handoff.vehicle, run.edition).load
    except VehicleKeyError:
        return None


def _warm_up_checks(handoff: Handoff) -> list[Check]:
    """Check that the warm-up was driven. The text gives it no tolerance, but a vehicle that stood still is cold."""
    trace = handoff.cycles[0].speed_trace if handoff.cycles else None
    if trace is None or not any(trace.target_kmh):
        return []
    driven_pct, least_pct = 100 * sum(trace.driven_kmh) / sum(trace.target_kmh), calibration.WARM_UP_DRIVEN_PCT
    rule = Rule(
        id="warm-up-driven",
        subject="Share of the warm-up's distance",
        unit="%",
        limit=f"at least {least_pct:g} %",
        paragraph="Sub-Annex 4, 7.3.4.1 (the share is cellctl's own)",
    )
    return [rule.judge(driven_pct, driven_pct >= least_pct)]


def _setting_rule(rules: SettingRules) -> Rule:
    limit = f"within {rules.within_pct:g} %, and {rules.slowest_within_pct:g} % at the lowest speed"
    if rules.within_n:
        limit = f"within {rules.within_n:g} N at every reference speed"
    return Rule(
        id="road-load", subject="Road load against the target", unit="N", limit=limit, paragraph=rules.paragraph
    )


def _curve(load: dyno.Coefficients | None) -> Curve | None:
    return load and Curve(f0_n=load[0], f1_n_per_kmh=load[1], f2_n_per_kmh2=load[2])


def _runs(data: Coastdowns, target: RoadLoad | None) -> list[CoastdownResult]:
    """Fit each coastdown. Without a vehicle, a run's target is its setting."""
    runs = []
    for run in data.runs:
        load, aim = dyno.simulated_load(data.mass_kg, data.speeds_kmh, run.intervals_s), target or run.setting
        runs.append(
            CoastdownResult(
                setting=Curve(**run.setting.model_dump()),
                fitted=_curve(load),
                target_n=[aim.force_n(speed) for speed in data.speeds_kmh],
                measured_n=[
                    interval_s and coastdown_force_n(data.mass_kg, interval_s) for interval_s in run.intervals_s
                ],
                worst_error_n=load and dyno.worst_error_n(load, aim.coefficients, data.speeds_kmh),
            )
        )
    return runs


def dyno_setting(
    data: Coastdowns, target: RoadLoad, adjusts: bool, rules: SettingRules
) -> tuple[DynoResult, list[Check]]:
    """Find and judge the setting. `achieved` is the road load that the last runs give, or would give, on it."""
    rule = _setting_rule(rules)
    runs, fixed = _runs(data, target), adjusts and data.method == "fixed-run"
    counted = runs[1:] if fixed else runs[-2:]
    pairs = [(run.setting.coefficients, run.fitted.coefficients) for run in counted if run.fitted]
    if len(pairs) != len(counted) or len(counted) != (dyno.FIXED_RUNS - 1 if fixed else 2):
        return DynoResult(speeds_kmh=data.speeds_kmh, runs=runs), [rule.unmeasured("too few whole coastdowns")]
    setting = dyno.fixed_run_setting(target.coefficients, pairs) if fixed else pairs[-1][0]
    loads = [dyno.adjusted(simulated, setting, used) for used, simulated in pairs]
    # The fixed-run method sets no limit, but runs that scatter more than this give no setting to rely on.
    judged = loads + ([] if fixed else [simulated for _, simulated in pairs])
    share, worst_n = max(dyno.tightest(load, target.coefficients, data.speeds_kmh, rules) for load in judged)
    result = DynoResult(
        speeds_kmh=data.speeds_kmh, runs=runs, setting=_curve(setting), achieved=_curve(dyno.mean(loads))
    )
    checks = [rule.judge(worst_n, share <= 1)]
    if adjusts and (limit_s := rules.after_warm_up_s):
        checks.append(
            at_most("warm-up", "From warm-up to coastdown", [data.after_warm_up_s], limit_s, "s", "Sub-Annex 4, 8.1.2")
        )
    return result, checks


def unloaded_coastdown(data: Coastdowns) -> tuple[DynoResult, list[Check]]:
    runs, limit = _runs(data, None), f"below {calibration.UNLOADED_N:g} N or {calibration.UNLOADED_PCT:g} %"
    rule = Rule(
        id="unloaded-coastdown", subject="Mean force error", unit="N", limit=limit, paragraph="Sub-Annex 5, 2.4.3"
    )
    result = DynoResult(speeds_kmh=data.speeds_kmh, runs=runs)
    if not runs or any(run.fitted is None for run in runs):
        return result, [rule.unmeasured("too few whole coastdowns")]
    points = []
    for index, speed_kmh in enumerate(data.speeds_kmh):
        error_n = fmean((run.measured_n[index] or 0) - run.target_n[index] for run in runs)
        allowed_n = max(
            calibration.UNLOADED_N, calibration.UNLOADED_PCT / 100 * fmean(run.target_n[index] for run in runs)
        )
        points.append((abs(error_n) / allowed_n, error_n, speed_kmh))
    share, error_n, speed_kmh = max(points)
    return result, [rule.judge(error_n, share < 1, where=f"at {speed_kmh:g} km/h")]
