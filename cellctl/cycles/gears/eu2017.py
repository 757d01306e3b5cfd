"""The corrections of Regulation (EU) 2017/1151 as first published (Sub-Annex 2, 4 and 5).

4(d) needs no correction: it is the lower limit of gear 2, in `limits`.
"""

from cellctl.cycles.gears.draft import Draft

SHORTEST_PHASE_S = 4
BRIEF_UPSHIFT_S = 5


def correct(draft: Draft) -> None:
    """Apply every rule, three times over (5)."""
    for _ in range(3):
        forbid_downshifts_while_accelerating(draft)
        hold_each_gear_for_two_seconds(draft)
        declutch_instead_of_short_gears(draft)
        coast_instead_of_first_gear(draft)
        coast_instead_of_a_short_second_gear(draft)
        remove_brief_upshifts(draft)


def forbid_downshifts_while_accelerating(draft: Draft) -> None:
    """Use a lower gear that an acceleration needs later from its start (4(a))."""
    g = draft.gear
    for phase in draft.trace.accelerations:
        for j in reversed(phase[:-1]):
            g[j] = min(g[j], g[j + 1])


def hold_each_gear_for_two_seconds(draft: Draft) -> None:
    """Make an acceleration skip no gear, and use each for at least two seconds (4(b))."""
    g = draft.gear
    for phase in draft.trace.accelerations:
        for j in phase[1:]:
            if g[j] > g[j - 1] > 0:
                held = j - 2 in phase and g[j - 2] == g[j - 1]
                g[j] = g[j - 1] + 1 if held else g[j - 1]


def declutch_instead_of_short_gears(draft: Draft) -> None:
    """Replace a gear of one or two seconds in a deceleration by gear 0 and the gear after it (4(c))."""
    g = draft.gear
    for run in draft.runs():
        if len(run) <= 2 and draft.trace.decelerating.issuperset(run) and g[run.start - 1] > g[run.start] > g[run.stop]:
            draft.put(run, g[run.stop])
            g[run.start] = 0


def coast_instead_of_first_gear(draft: Draft) -> None:
    """Coast instead of shifting down to gear 1 before a stop (4(e))."""
    g = draft.gear
    for phase in draft.trace.stops:
        for j in phase:
            if g[j] == 1 and g[j - 1] != 1:
                draft.coast([j])


def coast_instead_of_a_short_second_gear(draft: Draft) -> None:
    """Coast where gear 2 would be engaged before a stop for one or two seconds only (4(e))."""
    for run in draft.runs():
        if len(run) <= 2 and draft.gear[run.start] == 2 and draft.trace.stopping.issuperset(run):
            draft.coast(run)


def remove_brief_upshifts(draft: Draft) -> None:
    """Leave out an upshift that is taken back within 5 s, if the lower gear is possible (4(f))."""
    g = draft.gear
    for run in draft.runs():
        before = g[run.start - 1]
        brief = len(run) <= BRIEF_UPSHIFT_S and g[run.start] > before >= g[run.stop] > 0
        if brief and before >= max(draft.lowest[run.start : run.stop]):
            draft.put(run, before)
