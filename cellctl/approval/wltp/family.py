"""Whether a family may be interpolated (Sub-Annex 6, 1.2.3.2; Sub-Annex 8, 4.5.1 and 4.5.7.1)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cellctl.approval.campaign import Family, Role
from cellctl.approval.values import CYCLE, Values, settled
from cellctl.approval.wltp.depleting import transition_cycles
from cellctl.approval.wltp.energy import Target, load_of
from cellctl.approval.wltp.work import Work
from cellctl.cycles.cycle import Floats
from cellctl.model.check import Check, Rule
from cellctl.regulations import Edition, approval

CO2 = "co2_g_per_km"


@dataclass(frozen=True)
class Anchor:
    """A tested vehicle, as interpolation sees it."""

    load: Floats  # f0, f1, f2 and test mass, fitted again to H's f1
    energies_j: dict[str, float]
    values: Values
    rolling_resistance_kg_per_t: float | None


@dataclass(frozen=True)
class Line:
    """All that the individual vehicles need."""

    anchors: list[Anchor]  # L and H, with M between them if the family is split
    target: Target
    family: Family
    edition: Edition
    span_g_per_km: float | None  # the widest allowed; None where there is no such limit
    from_high: tuple[str, ...]  # the cycle's keys for which the whole family takes H's value


def anchor(work: Work, high: Work, values: Values, rolling_kg_per_t: float | None) -> Anchor:
    load = high.target.refitted(np.array([load_of(work.vehicle)]), load_of(high.vehicle)[1])
    energies_j = {period: float(energy_j[0]) for period, energy_j in high.target.energies_j(load).items()}
    return Anchor(load[0], energies_j, values, rolling_kg_per_t)


def span_limit_g_per_km(high: Work, anchors: Mapping[Role, Anchor], family: Family) -> float | None:
    span = None if family.matrix else high.rules.spans.get(high.powertrain)
    return span.limit_g_per_km(anchors["H"].values[CYCLE][CO2], "M" in anchors) if span else None


def _middle_checks(anchors: Mapping[Role, Anchor], paragraph: str) -> Iterator[Check]:
    low, middle, high = (anchors[role].energies_j[CYCLE] for role in ("L", "M", "H"))
    off_pct, most_pct = settled(100 * (middle / ((low + high) / 2) - 1)), 100 * approval.MIDDLE_ENERGY_SHARE
    limit = f"between L and H, within {most_pct:g} % of their mean"
    rule = Rule(id="middle-energy", subject="Cycle energy of M", unit="%", limit=limit, paragraph=paragraph)
    yield rule.judge(off_pct, abs(off_pct) <= most_pct and low < middle < high, where="from the mean of L and H")
    of_low, measured, of_high = (anchors[role].values[CYCLE][CO2] for role in ("L", "M", "H"))
    on_line = of_low + (middle - low) / (high - low) * (of_high - of_low)
    off = settled(abs(measured - on_line))
    most = settled(min(approval.LINEAR_UP_TO_G_PER_KM, approval.LINEAR_UP_TO_SHARE * on_line))
    limit = f"at most {max(most, approval.LINEAR_BELOW_G_PER_KM):.4g} g/km, or the family is split at M"
    rule = Rule(id="linearity", subject="Linearity of M", unit="g/km", limit=limit, paragraph=paragraph)
    yield rule.judge(off, off < approval.LINEAR_BELOW_G_PER_KM or off <= most, otherwise="warn", where="off the line")


def _depleting_checks(works: Mapping[Role, Work], edition: Edition) -> Iterator[Check]:
    counts = transition_cycles([test for work in works.values() for test in work.depleting])
    limit, apart = f"at most {approval.TRANSITION_DIFFERENCE}", counts[-1] - counts[0]
    rule = Rule(id="transition", subject="Transition cycles", limit=limit, paragraph="Annex XXI, 5.6.2 (d)")
    yield rule.judge(apart, apart <= approval.TRANSITION_DIFFERENCE, where="apart")
    limit = f"at most {approval.AER_SHARE_DIFFERENCE:g}, or all take H's AER"
    rule = Rule(id="aer", subject="AER / R_CDA", limit=limit, paragraph=edition.cite("4.5.7.1"))
    if all(work.aer_shares for work in works.values()):
        shares = [work.aer_shares for work in works.values()]
        apart_by = settled(
            max(a - b for one in shares for other in shares if other is not one for a in one for b in other)
        )
        yield rule.judge(apart_by, apart_by <= approval.AER_SHARE_DIFFERENCE, otherwise="warn", where="apart")
    else:
        yield rule.says("warn", "not known, so all take H's AER")


def family_checks(works: Mapping[Role, Work], anchors: Mapping[Role, Anchor], family: Family) -> Iterator[Check]:
    high = works["H"]
    more = {key: energy_j - anchors["L"].energies_j[key] for key, energy_j in anchors["H"].energies_j.items()}
    limit = "above L's in every phase"
    rule = Rule(id="energy", subject="Cycle energy of H", unit="kJ", limit=limit, paragraph="Sub-Annex 7, 3.2.3.2.3")
    yield (ordered := rule.judge(more[CYCLE] / 1000, min(more.values()) > 0, where="above L's"))
    span = high.rules.spans.get(high.powertrain)
    if span and (most := span_limit_g_per_km(high, anchors, family)):
        apart = settled(anchors["H"].values[CYCLE][CO2] - anchors["L"].values[CYCLE][CO2])
        limit = f"{span.least_g_per_km:g} to {most:.6g} g/km"
        rule = Rule(id="co2-range", subject="CO2 range", unit="g/km", limit=limit, paragraph=span.paragraph)
        yield rule.judge(apart, span.least_g_per_km <= apart <= settled(most), where="from L to H")
        high.topics.add("span hybrid" if high.vehicle.is_hybrid else "span ice")
    if span and "M" in anchors and ordered.status == "pass":
        yield from _middle_checks(anchors, high.edition.cite("4.5.1"))
        high.topics.add(f"middle {high.powertrain}")
    if high.depleting:
        yield from _depleting_checks(works, high.edition)
