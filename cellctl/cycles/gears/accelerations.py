"""The current text's corrections to whole acceleration phases, and to brief upshifts (4(b), 4(c), 5(b))."""

from math import inf

from cellctl.cycles.gears.draft import Draft

WINDOW_S = 10
BRIEF_UPSHIFT_S = 5


def limit_gears_before_a_downshift(draft: Draft) -> None:
    """Keep each gear of an acceleration at most one above any gear that is needed later (4(b))."""
    g = draft.gear
    for phase in draft.trace.accelerations:
        ceiling = inf
        for j in reversed(phase):
            if g[j] > ceiling:
                g[j] = int(ceiling)
            elif g[j] > 1:
                ceiling = min(ceiling, g[j] + 1)


def bring_repeated_downshifts_forward(draft: Draft) -> None:
    """Make a gear that is needed twice within 10 s the highest from the start of the acceleration (4(b))."""
    g = draft.gear
    for phase in draft.trace.accelerations:
        repeated = {j for j in phase if g[j] > 1 and g[j] in g[max(phase.start, j - WINDOW_S + 1) : j]}
        ceiling = max(g[phase.start : phase.stop])
        for j in reversed(phase):
            if j in repeated:
                ceiling = min(ceiling, g[j])
            g[j] = min(g[j], ceiling)


def find_dips(draft: Draft) -> set[int]:
    """Return the downshifts of one second within an acceleration (4(b))."""
    g = draft.gear
    return {j for phase in draft.trace.accelerations for j in phase[:-1] if 1 < g[j] < min(g[j - 1], g[j + 1])}


def find_drops(draft: Draft) -> list[int]:
    """Return the seconds before an acceleration that starts more than one gear lower (5(b))."""
    g = draft.gear
    return [phase.start - 1 for phase in draft.trace.accelerations if g[phase.start] < g[phase.start - 1] - 1]


def fill_dips(draft: Draft, dips: set[int]) -> None:
    """Leave out a downshift of one second if the next six seconds are all in higher gears (4(b))."""
    g = draft.gear
    filled = {j: g[j - 1] for j in dips if g[j] < min(g[j - 1], *g[j + 1 : j + 7])}
    for j, gear in filled.items():
        g[j] = gear


def remove_brief_upshifts(draft: Draft) -> None:
    """Leave out an upshift that is taken back within 5 s (4(c))."""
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
    """Disengage the clutch for a second in a downshift by more than one gear into an acceleration (5(b))."""
    g = draft.gear
    for j in drops:
        if g[j + 1] < g[j] - 1:
            g[j] = g[j + 1] if suppress_neutral else 0


def close_gaps_in_single_downshifts(draft: Draft) -> None:
    """Remove the second in gear 0 from a downshift by one gear, which needs none (5(b))."""
    g = draft.gear
    for j in draft.shifts():
        if g[j] == 0 and g[j - 1] - 1 == g[j + 1] > 0 and j not in draft.trace.standing:
            g[j] = g[j - 1]
