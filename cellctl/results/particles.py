"""PM and PN (Sub-Annex 7, 3.3 and 4). A figure that fails one of its checks is withheld; the gases stand."""

import math
from collections.abc import Sequence

from cellctl.model.check import Check, Rule, gravest
from cellctl.model.handoff import CycleData, Handoff, PhaseData
from cellctl.model.particles import ParticulateSample
from cellctl.model.result import PhaseFigures
from cellctl.regulations import Edition
from cellctl.results.checks import particles as evidence
from cellctl.results.formulas import particles as formulas

LEAST_DISTANCE_KM = 1e-6
WEIGHTS = Rule(id="pm-weights", subject="PM filter", limit=None, paragraph=evidence.WEIGHING)
UNWEIGHED = "no PM until the tare and the gross weight are entered, each with its temperature and pressure"


def _failed(checks: Sequence[Check]) -> bool:
    return any(check.status == "fail" for check in checks)


def pn_per_km(phase: PhaseData) -> float | None:
    count, volume_l, distance_km = phase.particle_count, phase.cvs_volume_l, phase.distance_km or 0
    if count is None or volume_l is None or distance_km < LEAST_DISTANCE_KM:
        return None
    if count.mean_per_cm3 is None or count.reduction_factor is None or _failed(evidence.count_checks(count)):
        return None
    factor, background = count.reduction_factor, 0.0
    if count.background_per_cm3 is not None:
        own_factor = count.background_reduction_factor or factor
        background = formulas.background_per_cm3(count.background_per_cm3, own_factor, factor)
    k = count.calibration_factor
    return formulas.particles_per_km(volume_l, k, count.mean_per_cm3, factor, background, distance_km)


def pm_mg_per_km(cycle: CycleData, phases: Sequence[PhaseFigures]) -> float | None:
    sample = cycle.particulate_sample
    if sample is None or sample.filter_volume_l is None or _failed(_filter_checks(sample)):
        return None
    if any(phase.cvs_volume_l is None or phase.distance_km is None for phase in cycle.phases):
        return None
    volumes_l = [phase.cvs_volume_l or 0 for phase in cycle.phases]
    distance_km, gain_mg = sum(phase.distance_km or 0 for phase in cycle.phases), formulas.filter_gain_mg(sample)
    if gain_mg is None or distance_km < LEAST_DISTANCE_KM:
        return None
    sample_l = formulas.sample_volume_l(sample.filter_volume_l, sample.secondary_air_l)
    volume_l = sum(volumes_l) if sample.returned else formulas.vented_volume_l(sum(volumes_l), sample_l)
    sampled, background = formulas.particulate_mg_per_km(volume_l, gain_mg, sample_l, distance_km), 0.0
    if sample.background_mg is not None and sample.background_volume_l is not None:
        if (df := _dilution_factor(cycle, phases, volumes_l)) is None:
            return None
        air_mg, air_l = sample.background_mg, sample.background_volume_l
        background = formulas.background_mg_per_km(air_mg, air_l, df, volume_l, distance_km)
    return formulas.net_mg_per_km(sampled, background)


def _dilution_factor(cycle: CycleData, phases: Sequence[PhaseFigures], volumes_l: Sequence[float]) -> float | None:
    """A phase without the engine, whose bags were not read, held only air."""
    pairs = zip(cycle.phases, phases, strict=True)
    factors = [math.inf if data.analysis_omitted else figures.dilution_factor or 0 for data, figures in pairs]
    if min(factors) <= 0:
        return None
    return math.inf if min(factors) == math.inf else formulas.cycle_dilution_factor(factors, volumes_l)


def _filter_checks(sample: ParticulateSample) -> list[Check]:
    return [*evidence.sampling_checks(sample), *evidence.weighing_checks(sample)]


def particle_checks(handoff: Handoff, edition: Edition) -> list[Check]:
    """Only a figure that is given can leave the test unverified. The limits are the same in every edition."""
    found: list[tuple[int, Check]] = []
    for number, cycle in enumerate(handoff.cycles, 1):
        for phase in cycle.phases:
            if phase.particle_count:
                checks = evidence.count_checks(phase.particle_count)
                checks = _withheld(checks, f"PN is withheld for {phase.name}") if _failed(checks) else checks
                found += [(number, check) for check in checks]
        if cycle.particulate_sample:
            found += [(number, check) for check in _pm_checks(cycle.particulate_sample)]
    if len(handoff.cycles) > 1:
        return gravest(found)
    return [
        check.model_copy(update={"message": check.message.removesuffix(", in cycle 1")}) for check in gravest(found)
    ]


def _pm_checks(sample: ParticulateSample) -> list[Check]:
    checks = _filter_checks(sample)
    if evidence.must_be_repeated(sample):
        others = _withheld([check for check in checks if check.id != evidence.REFERENCES.id], "PM is withheld")
        return [*others, *(check for check in checks if check.id == evidence.REFERENCES.id)]
    if _failed(checks):
        return _withheld(checks, "PM is withheld")
    if formulas.filter_gain_mg(sample) is None:
        return [*_withheld(checks, ""), WEIGHTS.says("warn", UNWEIGHED)]
    return checks


def _withheld(checks: Sequence[Check], note: str) -> list[Check]:
    """With no figure given, there is nothing for the verdict to doubt."""
    return [
        check.model_copy(update={"status": "warn", "message": f"{check.message}. {note}"})
        if check.status == "fail"
        else check
        for check in checks
        if check.status != "not-measured"
    ]
