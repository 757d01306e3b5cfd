"""Particulate mass and particle number (Sub-Annex 7, 3.3 and 4)."""

import math
from collections.abc import Sequence

from cellctl.model.handoff import CycleData, PhaseData
from cellctl.model.particles import ParticulateSample, Weighing
from cellctl.model.recording import formula
from cellctl.model.result import PhaseFigures
from cellctl.model.traced import greatest, least
from cellctl.regulations import particle_limits
from cellctl.results.formulas.masses import LEAST_DISTANCE_KM


@formula("5, 4.2.2.4")
def air_density_kg_per_m3(pressure_kpa: float, temperature_c: float) -> float:
    """Return the density of the air around the balance."""
    return (
        pressure_kpa
        * particle_limits.AIR_G_PER_MOL
        / (particle_limits.GAS_CONSTANT_J_PER_MOL_K * (temperature_c + 273.15))
    )


@formula("5, 4.2.2.4")
def buoyancy_corrected_mg(
    shown_mg: float, air_kg_per_m3: float, weight_kg_per_m3: float, filter_kg_per_m3: float
) -> float:
    """Correct a weight for the air that the filter and the calibration weight displace."""
    return shown_mg * (1 - air_kg_per_m3 / weight_kg_per_m3) / (1 - air_kg_per_m3 / filter_kg_per_m3)


@formula("7, 3.3.1")
def collected_mg(gross_mg: float, tare_mg: float) -> float:
    """Return Pe, from two weights that were each corrected in their own air."""
    return gross_mg - tare_mg


@formula("7, 3.3.2")
def sample_volume_l(filter_volume_l: float, secondary_air_l: float) -> float:
    """Return Vep. With single dilution there is no secondary air."""
    return filter_volume_l - secondary_air_l


@formula("7, 3.3.1")
def vented_volume_l(cvs_volume_l: float, sample_volume_l: float) -> float:
    """Add a sample that is vented, and so never reaches the CVS's meter (3.3.1 and 3.3.2)."""
    return cvs_volume_l + sample_volume_l


@formula("7, 3.3.1")
def particulate_mg_per_km(volume_l: float, collected_mg: float, sample_volume_l: float, distance_km: float) -> float:
    """Return PM, before the background is taken out."""
    return volume_l * collected_mg / (sample_volume_l * distance_km)


@formula("7, 3.2.1.1.1")
def cycle_dilution_factor(factors: Sequence[float], volumes_l: Sequence[float]) -> float:
    """Return DF of the volume-weighted concentrations."""
    return sum(volumes_l) / sum(volume / factor for factor, volume in zip(factors, volumes_l, strict=True))


@formula("7, 3.3.1.1")
def background_mg_per_km(
    background_mg: float, background_volume_l: float, dilution_factor: float, volume_l: float, distance_km: float
) -> float:
    """Return what the dilution air brought in, up to 1 mg/km (Sub-Annex 6, 1.2.1.3.1.1)."""
    brought_in = background_mg / background_volume_l * (1 - 1 / dilution_factor) * volume_l / distance_km
    return least(brought_in, particle_limits.MOST_BACKGROUND_MG_PER_KM)


@formula("7, 3.3.1.1")
def net_mg_per_km(sampled_mg_per_km: float, background_mg_per_km: float) -> float:
    """Take out the background. A negative result counts as zero."""
    return greatest(sampled_mg_per_km - background_mg_per_km, 0.0)


@formula("6, 1.2.1.3.2.1.1")
def background_per_cm3(counted_per_cm3: float, own_reduction_factor: float, reduction_factor: float) -> float:
    """Return Cb x frb, up to the leak that is allowed at the test's dilution."""
    return least(counted_per_cm3 * own_reduction_factor, particle_limits.LEAK_PER_CM3 * reduction_factor)


@formula("7, 4.1")
def particles_per_km(
    volume_l: float, k: float, per_cm3: float, reduction_factor: float, background_per_cm3: float, distance_km: float
) -> float:
    """Return PN. A negative result counts as zero (Sub-Annex 6, 1.2.1.3.2.1.3)."""
    return greatest(volume_l * k * (per_cm3 * reduction_factor - background_per_cm3) * 1e3 / distance_km, 0.0)


def true_mg(shown_mg: float | None, air: Weighing, sample: ParticulateSample) -> float | None:
    if shown_mg is None or air.pressure_kpa is None or air.temperature_c is None:
        return None
    air_kg_per_m3 = air_density_kg_per_m3(air.pressure_kpa, air.temperature_c)
    return buoyancy_corrected_mg(
        shown_mg, air_kg_per_m3, sample.weight_density_kg_per_m3, sample.filter_density_kg_per_m3
    )


def filter_gain_mg(sample: ParticulateSample) -> float | None:
    tare_mg, gross_mg = true_mg(sample.tare.mg, sample.tare, sample), true_mg(sample.gross.mg, sample.gross, sample)
    return None if tare_mg is None or gross_mg is None else collected_mg(gross_mg, tare_mg)


def counted_per_km(phase: PhaseData) -> float | None:
    count, volume_l, distance_km = phase.particle_count, phase.cvs_volume_l, phase.distance_km or 0
    if count is None or volume_l is None or distance_km < LEAST_DISTANCE_KM:
        return None
    if count.mean_per_cm3 is None or count.reduction_factor is None:
        return None
    factor, background = count.reduction_factor, 0.0
    if count.background_per_cm3 is not None:
        own_factor = count.background_reduction_factor or factor
        background = background_per_cm3(count.background_per_cm3, own_factor, factor)
    k = count.calibration_factor
    return particles_per_km(volume_l, k, count.mean_per_cm3, factor, background, distance_km)


def weighed_mg_per_km(cycle: CycleData, phases: Sequence[PhaseFigures]) -> float | None:
    sample = cycle.particulate_sample
    if sample is None or sample.filter_volume_l is None:
        return None
    if any(phase.cvs_volume_l is None or phase.distance_km is None for phase in cycle.phases):
        return None
    volumes_l = [phase.cvs_volume_l or 0 for phase in cycle.phases]
    distance_km, gain_mg = sum(phase.distance_km or 0 for phase in cycle.phases), filter_gain_mg(sample)
    if gain_mg is None or distance_km < LEAST_DISTANCE_KM:
        return None
    sample_l = sample_volume_l(sample.filter_volume_l, sample.secondary_air_l)
    volume_l = sum(volumes_l) if sample.returned else vented_volume_l(sum(volumes_l), sample_l)
    sampled, background = particulate_mg_per_km(volume_l, gain_mg, sample_l, distance_km), 0.0
    if sample.background_mg is not None and sample.background_volume_l is not None:
        if (df := _dilution_factor(cycle, phases, volumes_l)) is None:
            return None
        air_mg, air_l = sample.background_mg, sample.background_volume_l
        background = background_mg_per_km(air_mg, air_l, df, volume_l, distance_km)
    return net_mg_per_km(sampled, background)


def _dilution_factor(cycle: CycleData, phases: Sequence[PhaseFigures], volumes_l: Sequence[float]) -> float | None:
    """Return the whole cycle's DF. A phase without the engine, whose bags were not read, held only air."""
    pairs = zip(cycle.phases, phases, strict=True)
    factors = [math.inf if data.analysis_omitted else figures.dilution_factor or 0 for data, figures in pairs]
    if min(factors) <= 0:
        return None
    return math.inf if min(factors) == math.inf else cycle_dilution_factor(factors, volumes_l)
