"""The values of individual vehicles (Sub-Annex 7, 3.2.3.2 and 3.2.4; Sub-Annex 8, 4.5)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cellctl.approval.campaign import Representative
from cellctl.approval.values import CYCLE
from cellctl.approval.wltp.family import CO2, Anchor, Line
from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.regulations.approval import EXTRAPOLATION_G_PER_KM
from cellctl.regulations.rounding import round_half_up
from cellctl.results.electrified.reporting import places
from cellctl.roadload.calculated import Member, matrix_family
from cellctl.roadload.result import Curve

LOAD_KEYS = ("f0_n", "f1_n_per_kmh", "f2_n_per_kmh2", "test_mass_kg")
NOT_INTERPOLATED = ("r_cda_km", "r_cdc_km")
NOISE_PLACES = 9  # of the coefficient, so that a vehicle equal to H or L is neither beside it nor out of range
OK, EXTRAPOLATED, OUT_OF_RANGE = "ok", "extrapolated", "out-of-range"


@dataclass(frozen=True)
class Individuals:
    """A table's columns. Each row has its own f0, f1 and f2, or else what they are calculated from; NaN if empty."""

    rows: list[int]
    names: list[str]
    columns: Mapping[str, Floats]


def _share(value: Floats, low: float, high: float) -> Floats:
    """Return where a value lies between L, at 0, and H, at 1. Where the two are equal, L's coefficient applies."""
    return (value - low) / (high - low) if high != low else np.zeros_like(value)


def _interpolated_loads(columns: Mapping[str, Floats], line: Line) -> tuple[Floats, Floats]:
    """Interpolate f0 and f2 between L and H (3.2.3.2.2.2 to 3.2.3.2.2.4)."""
    low, high, area_m2 = line.anchors[0], line.anchors[-1], line.family.delta_cda_m2
    of_low, of_high = low.rolling_resistance_kg_per_t, high.rolling_resistance_kg_per_t
    if of_low is None or of_high is None or area_m2 is None:
        raise InputError(
            "rows without their own f0, f1 and f2 need, in the campaign, rolling_resistance_kg_per_t "
            "under [H] and [L], and delta_cda_m2 under [family]"
        )
    rolling = of_high if of_low == of_high else columns["rolling_resistance_kg_per_t"]
    by_weight = _share(columns["test_mass_kg"] * rolling, low.load[3] * of_low, high.load[3] * of_high)
    difference = high.load - low.load
    return low.load[0] + by_weight * difference[0], low.load[2] + _share(
        columns["delta_cda_m2"], 0, area_m2
    ) * difference[2]


def _matrix_loads(columns: Mapping[str, Floats], line: Line, tested: Representative) -> tuple[Floats, Floats]:
    """Calculate f0 and f2 in a road load matrix family (Sub-Annex 7, 3.2.4.1.1, by Sub-Annex 4, 5.1.1)."""
    of_low, of_high = line.anchors[0].rolling_resistance_kg_per_t, line.anchors[-1].rolling_resistance_kg_per_t
    rolling = columns["rolling_resistance_kg_per_t"]
    rolling = np.full_like(rolling, of_high) if of_high is not None and of_low == of_high else rolling
    representative = Member(tested.test_mass_kg, tested.rolling_resistance_kg_per_t, tested.frontal_area_m2)
    curve = Curve.of(tested.road_load.coefficients)
    rows = zip(columns["test_mass_kg"].tolist(), rolling.tolist(), columns["frontal_area_m2"].tolist(), strict=True)
    curves = [matrix_family(Member(*row), representative, curve).road_load for row in rows]
    f0, f2 = np.array([(curve.f0_n, curve.f2_n_per_kmh2) for curve in curves if curve]).T
    return f0, f2


def road_loads(individuals: Individuals, line: Line) -> Floats:
    """Return rows of f0, f1, f2 and test mass. A vehicle's own curve is fitted to H's f1, as L's is."""
    low, high = line.anchors[0].load, line.anchors[-1].load
    loads = np.column_stack([individuals.columns[key] for key in LOAD_KEYS])
    if (calculated := np.isnan(loads[:, 0])).any():
        columns = {key: column[calculated] for key, column in individuals.columns.items()}
        if low[3] == high[3]:  # 3.2.3.2.2.1
            loads[calculated, 3] = columns["test_mass_kg"] = np.full(calculated.sum(), high[3])
        tested = line.family.matrix
        f0, f2 = _matrix_loads(columns, line, tested) if tested else _interpolated_loads(columns, line)
        loads[calculated, :3] = np.column_stack([f0, np.full_like(f0, 0 if tested else high[1]), f2])
    return line.target.refitted(loads, high[1])


def _between(low: Anchor, high: Anchor, energies_j: Mapping[str, Floats], line: Line) -> dict[tuple[str, str], Floats]:
    values = {}
    for period, figures in line.anchors[-1].values.items():
        share = _share(energies_j[period], low.energies_j[period], high.energies_j[period]).round(NOISE_PLACES)
        for key in figures:
            if period == CYCLE and key in line.from_high:
                values[period, key] = np.full_like(share, figures[key])
            elif key not in NOT_INTERPOLATED and all(key in anchor.values.get(period, ()) for anchor in line.anchors):
                a, b = low.values[period][key], high.values[period][key]
                # Recalled: the topic "efficiency".
                values[period, key] = (
                    1 / (1 / a + share * (1 / b - 1 / a)) if "_km_per_" in key else a + share * (b - a)
                )
    return values


def _standing(share: float, co2: float | None, line: Line) -> tuple[str, str]:
    """Say whether a vehicle lies within the family, and if not why (Sub-Annex 6, 1.2.3.2; Sub-Annex 8, 4.5.1)."""
    if 0 <= share <= 1:
        return OK, ""
    side = "above H" if share > 1 else "below L"
    if co2 is None:
        return OUT_OF_RANGE, f"its cycle energy is {side}"
    low, high = (line.anchors[index].values[CYCLE][CO2] for index in (0, -1))
    beyond = round(abs(co2 - (high if share > 1 else low)), 6)
    where = f"{beyond:.3f} g/km {side}"
    if beyond > EXTRAPOLATION_G_PER_KM:
        return OUT_OF_RANGE, f"{where}; extrapolation ends at {EXTRAPOLATION_G_PER_KM:g} g/km"
    if line.span_g_per_km and round(high - low + beyond - line.span_g_per_km, 6) > 0:
        return OUT_OF_RANGE, f"{where}, which widens the family beyond {line.span_g_per_km:.6g} g/km"
    if not line.family.extrapolation:
        return OUT_OF_RANGE, f"{where}; with the authority's approval, set extrapolation = true under [family]"
    return EXTRAPOLATED, where


def interpolate(individuals: Individuals, line: Line) -> dict[str, list[float | str | None]]:
    """Return the table by column. A phase's figure has the phase before its key; a row out of range has none."""
    loads, low, high = road_loads(individuals, line), line.anchors[0], line.anchors[-1]
    energies_j = line.target.energies_j(loads)
    values = _between(low, line.anchors[1], energies_j, line)
    if len(line.anchors) > 2:
        upper, above = (
            _between(line.anchors[1], high, energies_j, line),
            energies_j[CYCLE] > line.anchors[1].energies_j[CYCLE],
        )
        values = {key: np.where(above, upper[key], column) for key, column in values.items()}
    shares = (
        _share(energies_j[CYCLE], low.energies_j[CYCLE], high.energies_j[CYCLE]).round(NOISE_PLACES) + 0.0
    ).tolist()
    co2 = values[CYCLE, CO2].tolist() if (CYCLE, CO2) in values else [None] * len(shares)
    standings = [_standing(share, co2_g_per_km, line) for share, co2_g_per_km in zip(shares, co2, strict=True)]
    table: dict[str, list[float | str | None]] = {
        "row": list(individuals.rows),
        "name": list(individuals.names),
        "status": [status for status, _ in standings],
        "why": [why for _, why in standings],
        **dict(zip(LOAD_KEYS, loads.T.tolist(), strict=True)),
        "cycle_energy_j": energies_j[CYCLE].tolist(),
        "interpolation_coefficient": shares,
    }
    for (period, key), column in values.items():
        count = places(key, line.edition)
        table[key if period == CYCLE else f"{period}_{key}"] = [
            None if status == OUT_OF_RANGE else round_half_up(value, count)
            for value, (status, _) in zip(column.tolist(), standings, strict=True)
        ]
    return table
