"""The checks on a drive that are made both live and afterwards."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from cellctl.cycles.tolerance import away_from_mode_changes
from cellctl.model.check import Check, Rule, at_most, within
from cellctl.model.evidence import Evidence, Extremes
from cellctl.model.result import Excursion
from cellctl.regulations import Edition
from cellctl.regulations.schema import Range


def excursion_check(
    excursions: Sequence[Excursion] | None, edition: Edition, target_kmh: ArrayLike | None = None
) -> Check:
    """Judge the excursions, whose number is the check's value. None stands for a run without a speed trace.

    A tolerance that depends on where an excursion lies needs the 10 Hz target. Without it, none is excused.
    """
    allowed, paragraph = edition.trace, edition.paragraphs.excursions
    count = "only at a change of mode" if allowed.free_at_mode_changes else f"at most {allowed.max_count}"
    limit = f"{count}, each at most {allowed.max_duration_s:g} s"
    rule = Rule(id="excursions", subject="Trace excursions", limit=limit, paragraph=paragraph)
    if excursions is None:
        return rule.unmeasured("no speed trace")
    if not excursions:
        return rule.says("pass", "none", 0)
    counted = excursions
    if allowed.free_at_mode_changes and target_kmh is not None:
        counted = away_from_mode_changes(excursions, target_kmh)
    too_many = len(counted) > allowed.max_count
    met = not too_many and all(excursion.duration_s <= allowed.max_duration_s for excursion in excursions)
    longest = max(excursions, key=lambda excursion: excursion.duration_s)
    where = f"in all, the longest {longest.duration_s:g} s at {longest.start_s:g} s"
    if too_many and allowed.free_at_mode_changes:
        where += f", and no mode changes at {counted[0].start_s:g} s"
    return rule.judge(len(excursions), met, where=where)


def iwr_check(iwr_pct: float | None, limits: Range, edition: Edition) -> Check:
    return within("iwr", "IWR", [] if iwr_pct is None else [iwr_pct], limits, "%", edition.paragraphs.indices)


def rmsse_check(rmsse_kmh: float | None, below_kmh: float, edition: Edition) -> Check:
    limit = f"below {below_kmh:g} km/h"
    rule = Rule(id="rmsse", subject="RMSSE", unit="km/h", limit=limit, paragraph=edition.paragraphs.indices)
    return rule.unmeasured() if rmsse_kmh is None else rule.judge(rmsse_kmh, rmsse_kmh < below_kmh)


def index_checks(iwr_pct: float | None, rmsse_kmh: float | None, edition: Edition) -> list[Check]:
    """Make one check for each index that the edition limits."""
    checks = []
    if edition.iwr_pct is not None:
        checks.append(iwr_check(iwr_pct, edition.iwr_pct, edition))
    if edition.rmsse_below_kmh is not None:
        checks.append(rmsse_check(rmsse_kmh, edition.rmsse_below_kmh, edition))
    return checks


def _ends(extremes: Extremes | None) -> list[float]:
    return [] if extremes is None else [extremes.min, extremes.max]


def ambient_checks(evidence: Evidence, edition: Edition) -> list[Check]:
    where = edition.paragraphs
    start = [] if evidence.start_temperature_c is None else [evidence.start_temperature_c]
    temperatures, humidities = _ends(evidence.temperature_c), _ends(evidence.humidity_g_per_kg)
    return [
        within(
            "start-temperature", "Start temperature", start, edition.start_temperature_c, "°C", where.start_temperature
        ),
        within("temperature", "Cell temperature", temperatures, edition.temperature_c, "°C", where.temperature),
        within("humidity", "Cell humidity", humidities, edition.humidity_g_per_kg, "g/kg", where.humidity),
    ]


def fan_check(evidence: Evidence, edition: Edition) -> Check:
    """Judge how long the fan was outside its tolerance. The tolerance is the regulation's; the time is ours."""
    paragraph = f"{edition.paragraphs.fan} (the time is cellctl's own)"
    if evidence.fan_by_hand:
        rule = Rule(id="fan", subject="Fan", limit="follows the rollers", paragraph=edition.paragraphs.fan)
        return rule.says("warn", "set by hand and confirmed by the operator; its air speed was not logged")
    longest_s = [evidence.longest_fan_deviation_s]
    return at_most("fan", "Fan outside its tolerance", longest_s, edition.fan.persistence_s, "s", paragraph)


def as_cited(checks: Sequence[Check], edition: Edition) -> list[Check]:
    """Give each shared check, which names the WLTP's paragraph, the edition's own paragraph or none."""
    if edition.counterparts is None:
        return list(checks)
    return [
        check.model_copy(update={"paragraph": edition.place(check.paragraph.removeprefix("Sub-Annex "))})
        if check.paragraph
        else check
        for check in checks
    ]
