"""What the particle counter and the PM filter's line did in one cycle, as the hand-off holds it."""

from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.extract import signals
from cellctl.extract.filters import weighings
from cellctl.extract.tunnel import MARGIN_SAMPLES, Tunnel
from cellctl.model.stored import as_stored
from cellctl.record import facts
from cellctl.record.reader import Record

STANDARD_K, STANDARD_KPA = 273.15, 101.325
# A filter's flow may take this long to settle after its valve's own second.
SETTLING_SAMPLES = 2 * SAMPLE_RATE_HZ
FROZEN_S = 60.0
LEAST_SAMPLE_L = 0.01


def particle_count(record: Record, number: int, tunnel: Tunnel, inside: slice) -> dict[str, Any] | None:
    """Return a phase's mean count with its factors and any fault, or None if the cycle had no counter."""
    settings, noted = record.start.cell_settings.particle_counter, record.facts(facts.PARTICLE_COUNTER, number)
    if not (settings and noted):
        return None
    counts, factors, sound = (
        tunnel.aligned(f"pn_{name}", settings.delay_s) for name in ("per_cm3", "reduction_factor", "sound")
    )
    factor = signals.mean(factors[inside])
    # Should the dilution change, each reading counts with its own factor.
    mean = factor and tunnel.mean(counts * factors / factor, inside)
    fault = noted[-1].fault
    if len(unsound := inside.start + np.flatnonzero(sound[inside] == 0)):
        # The safe state takes the counter off the tunnel while the last gas is still on its way there.
        stopped = record.stop is not None and not record.completed
        if stopped and unsound[0] >= len(sound) - 1 - settings.delay_s * SAMPLE_RATE_HZ:
            fault = fault or "the run was stopped before its last gas was counted"
        fault = fault or "the counter left the tunnel, was out of its range or reported an error"
    repeating = np.diff(counts[inside], prepend=np.nan) == 0
    if _longest_s(repeating & (counts[inside] > 1)) >= FROZEN_S:
        fault = fault or f"the count did not change for {FROZEN_S:g} s"
    return {
        "mean_per_cm3": mean,
        "flow_weighted": tunnel.weighted,
        "reduction_factor": None if factor is None else round(factor, 6),
        "calibration_factor": settings.calibration_factor,
        "background_per_cm3": settings.background_per_cm3,
        "checks": as_stored(noted[-1].checks),
        "longest_gap_s": signals.longest_gap_s(counts[inside]),
        "fault": fault,
    }


def particulate_sample(record: Record, number: int, tunnel: Tunnel) -> dict[str, Any] | None:
    """Return what passed a cycle's PM filter, and its weighings, or None if the cell samples no PM."""
    if not (settings := record.start.cell_settings.particulates):
        return None
    through, secondary = tunnel.aligned("pm_flow_l_per_min"), tunnel.aligned("pm_secondary_l_per_min")
    temperature_c = tunnel.aligned("pm_temperature_c")
    valve = signals.filled(tunnel.with_margins("pm_sampling")) > 0.5
    wanted = np.pad(np.ones(len(through), dtype=bool), MARGIN_SAMPLES)
    # All that passed the open valve is on the filter, also just outside the cycle.
    volume_l, air_l = (
        signals.measured(signals.integral(signals.filled(tunnel.with_margins(name)) * valve)[-1] / 60)
        for name in ("pm_flow_l_per_min", "pm_secondary_l_per_min")
    )
    sampled = volume_l is not None and air_l is not None and air_l >= 0 and volume_l - air_l > LEAST_SAMPLE_L
    actual = through * (temperature_c + STANDARD_K) / STANDARD_K * STANDARD_KPA / tunnel.aligned("cvs_pressure_kpa")
    return {
        "filter_volume_l": volume_l if sampled else None,
        "secondary_air_l": air_l if sampled else 0,
        "returned": settings.sample_returned,
        "filter_density_kg_per_m3": settings.filter_density_kg_per_m3,
        "weight_density_kg_per_m3": settings.weight_density_kg_per_m3,
        "proportionality_error_pct": _out_of_proportion_pct(through - secondary, tunnel.flow),
        "temperature_c": _extremes(temperature_c),
        "face_velocity_cm_per_s": _extremes(_each_second(actual) * 1000 / 60 / settings.filter_area_cm2),
        "valve_error_s": _longest_s(valve != wanted),
        "longest_gap_s": signals.longest_gap_s(through + secondary + temperature_c + tunnel.aligned("pm_sampling")),
        "fault": None if sampled else "no flow through the filter was measured",
        **weighings(record, number),
    }


def _longest_s(happening: Any) -> float:
    """Return the longest time for which something was true without a break."""
    return signals.longest_gap_s(np.where(happening, np.nan, 0.0))


def _each_second(values: Floats) -> Floats:
    """Return the mean of each whole second, once the flow has settled."""
    settled = signals.filled(values[SETTLING_SAMPLES:])
    whole = settled[: len(settled) // SAMPLE_RATE_HZ * SAMPLE_RATE_HZ]
    return np.asarray(whole.reshape(-1, SAMPLE_RATE_HZ).mean(axis=1))


def _out_of_proportion_pct(sample: Floats, tunnel: Floats) -> float | None:
    """Return how far the sample's share of the tunnel's flow strayed from its mean, in the worst second."""
    sample, tunnel = _each_second(sample), _each_second(tunnel)
    if not (len(sample) and sample.mean() > 0 and tunnel.min() > 0):
        return None
    share = sample / tunnel
    return signals.measured(100 * np.abs(share / share.mean() - 1).max())


def _extremes(values: Floats) -> dict[str, float] | None:
    known = values[~np.isnan(values)]
    return {"min": float(known.min()), "max": float(known.max())} if len(known) else None
