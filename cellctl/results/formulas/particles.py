"""The equations for particulate mass and particle number."""

from collections.abc import Sequence

from cellctl.model.particles import ParticulateSample, Weighing
from cellctl.model.recording import formula
from cellctl.model.traced import greatest, least
from cellctl.regulations import particles as limits


@formula("5, 4.2.2.4")
def air_density_kg_per_m3(pressure_kpa: float, temperature_c: float) -> float:
    """Around the balance (Sub-Annex 5, 4.2.2.4)."""
    return pressure_kpa * limits.AIR_G_PER_MOL / (limits.GAS_CONSTANT_J_PER_MOL_K * (temperature_c + 273.15))


@formula("5, 4.2.2.4")
def buoyancy_corrected_mg(
    shown_mg: float, air_kg_per_m3: float, weight_kg_per_m3: float, filter_kg_per_m3: float
) -> float:
    """Sub-Annex 5, 4.2.2.4."""
    return shown_mg * (1 - air_kg_per_m3 / weight_kg_per_m3) / (1 - air_kg_per_m3 / filter_kg_per_m3)


@formula("7, 3.3.1")
def collected_mg(gross_mg: float, tare_mg: float) -> float:
    """Pe, from two weights that were each corrected in their own air (Sub-Annex 7, 3.3.1)."""
    return gross_mg - tare_mg


@formula("7, 3.3.2")
def sample_volume_l(filter_volume_l: float, secondary_air_l: float) -> float:
    """Vep (Sub-Annex 7, 3.3.2). With single dilution there is no secondary air."""
    return filter_volume_l - secondary_air_l


@formula("7, 3.3.1")
def vented_volume_l(cvs_volume_l: float, sample_volume_l: float) -> float:
    """A sample that is vented never reaches the CVS's meter (Sub-Annex 7, 3.3.1 and 3.3.2)."""
    return cvs_volume_l + sample_volume_l


@formula("7, 3.3.1")
def particulate_mg_per_km(volume_l: float, collected_mg: float, sample_volume_l: float, distance_km: float) -> float:
    """PM (Sub-Annex 7, 3.3.1)."""
    return volume_l * collected_mg / (sample_volume_l * distance_km)


@formula("7, 3.2.1.1.1")
def cycle_dilution_factor(factors: Sequence[float], volumes_l: Sequence[float]) -> float:
    """DF of the volume-weighted concentrations (Sub-Annex 7, 3.2.1.1.1)."""
    return sum(volumes_l) / sum(volume / factor for factor, volume in zip(factors, volumes_l, strict=True))


@formula("7, 3.3.1.1")
def background_mg_per_km(
    background_mg: float, background_volume_l: float, dilution_factor: float, volume_l: float, distance_km: float
) -> float:
    """What the dilution air brought in (Sub-Annex 7, 3.3.1.1), up to 1 mg/km (Sub-Annex 6, 1.2.1.3.1.1)."""
    found = background_mg / background_volume_l * (1 - 1 / dilution_factor) * volume_l / distance_km
    return least(found, limits.MOST_BACKGROUND_MG_PER_KM)


@formula("7, 3.3.1.1")
def net_mg_per_km(sampled_mg_per_km: float, background_mg_per_km: float) -> float:
    """A negative result counts as zero (Sub-Annex 7, 3.3.1.1)."""
    return greatest(sampled_mg_per_km - background_mg_per_km, 0.0)


@formula("6, 1.2.1.3.2.1.1")
def background_per_cm3(counted_per_cm3: float, own_reduction_factor: float, reduction_factor: float) -> float:
    """Cb x frb, up to the leak that is allowed at the test's dilution (Sub-Annex 6, 1.2.1.3.2.1.1)."""
    return least(counted_per_cm3 * own_reduction_factor, limits.LEAK_PER_CM3 * reduction_factor)


@formula("7, 4.1")
def particles_per_km(
    volume_l: float, k: float, per_cm3: float, reduction_factor: float, background_per_cm3: float, distance_km: float
) -> float:
    """PN (Sub-Annex 7, 4.1). A negative result counts as zero (Sub-Annex 6, 1.2.1.3.2.1.3)."""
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
