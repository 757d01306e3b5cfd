"""The current text's corrections to whole acceleration phases, and to brief upshifts (4(b), 4(c), 5(b))."""

from math import inf

from cellctl.cycles.gears.draft import Draft

WINDOW_S = 10
BRIEF_UPSHIFT_S = 5


def limit_gears_before_a_downshift(draft: Draft) -> None:
    """4(b): while accelerating, no gear is more than one above a gear that is needed later."""
    g = draft.gear
    for phase in draft.trace.accelerations:
        ceiling = inf
        for j in reversed(phase):
            if g[j] > ceiling:
                g[j] = int(ceiling)
            elif g[j] > 1:
                ceiling = min(ceiling, g[j] + 1)


def bring_repeated_downshifts_forward(draft: Draft) -> None:
    """4(b): a gear that is needed twice within 10 s is the highest from the start of the acceleration."""
    g = draft.gear
    for phase in draft.trace.accelerations:
        repeated = {j for j in phase if g[j] > 1 and g[j] in g[max(phase.start, j - WINDOW_S + 1) : j]}
        ceiling = max(g[phase.start : phase.stop])
        for j in reversed(phase):
            if j in repeated:
                ceiling = min(ceiling, g[j])
            g[j] = min(g[j], ceiling)


def find_dips(draft: Draft) -> set[int]:
    """4(b): the downshifts of one second within an acceleration."""
    g = draft.gear
    return {j for phase in draft.trace.accelerations for j in phase[:-1] if 1 < g[j] < min(g[j - 1], g[j + 1])}


def find_drops(draft: Draft) -> list[int]:
    """5(b): the seconds before an acceleration that starts more than one gear lower."""
    g = draft.gear
    return [phase.start - 1 for phase in draft.trace.accelerations if g[phase.start] < g[phase.start - 1] - 1]


def fill_dips(draft: Draft, dips: set[int]) -> None:
    """4(b): a downshift of one second is left out if the next six seconds are all in higher gears."""
    g = draft.gear
    filled = {j: g[j - 1] for j in dips if g[j] < min(g[j - 1], *g[j + 1 : j + 7])}
    for j, gear in filled.items():
        g[j] = gear


def remove_brief_upshifts(draft: Draft) -> None:
    """4(c): an upshift that is taken back within 5 s is not made."""
    g = draft.gear
    for j in draft.trace.seconds[1:]:
        before, step = g[j - 1], g[j] - g[j - 1]
        if step not in (1, 2) or before == 0 or g[j] != g[j + 1]:
            continue
        for end in range(j, j + BRIEF_UPSHIFT_S + 1):
            if g[end] <= before if step == 1 else g[end] == before + 1:
                g[j:end] = [max(before + step - 1, lowest) for lowest in draft.lowest[j:end]]
                break
            if end in draft.trace.standing:
                break


def declutch_before_drops(draft: Draft, drops: list[int], *, suppress_neutral: bool) -> None:
    """5(b): a downshift by more than one gear into an acceleration takes a second with the clutch disengaged."""
    g = draft.gear
    for j in drops:
        if g[j + 1] < g[j] - 1:
            g[j] = g[j + 1] if suppress_neutral else 0


def close_gaps_in_single_downshifts(draft: Draft) -> None:
    """5(b): a downshift by one gear needs no second in gear 0."""
    g = draft.gear
    for j in draft.shifts():
        if g[j] == 0 and g[j - 1] - 1 == g[j + 1] > 0 and j not in draft.trace.standing:
            g[j] = g[j - 1]
