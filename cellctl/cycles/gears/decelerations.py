"""The current text's corrections while the vehicle slows down (4(d) to 4(f))."""

from cellctl.cycles.gears.draft import Draft


def cancel_upshift_into_deceleration(draft: Draft, done: set[range]) -> None:
    """Cancel an upshift into a deceleration that a lower gear follows (4(d), 4(e)).

    `done` gains the phases so corrected.
    """
    g = draft.gear
    for phase in draft.trace.decelerations:
        if phase in done:
            continue
        before, entered = g[phase.start - 1], max(g[phase.start : phase.start + 3])
        if entered > before > 0 and min(g[phase.stop], g[phase.stop + 1]) < entered:
            ceiling = before if entered == before + 1 else before + 1
            g[phase.start : phase.stop] = [min(g[j], ceiling) for j in phase]
            done.add(phase)
        forbid_upshifts_while_decelerating(draft, phase)


def forbid_upshifts_while_decelerating(draft: Draft, phase: range) -> None:
    """Remove the upshifts of a deceleration, up to the second of lowest speed (4(e))."""
    g = draft.gear
    seconds = phase if phase.stop in draft.trace.standing else range(phase.start, phase.stop + 1)
    ceiling = max(g[j] for j in seconds)
    for j in seconds:
        if g[j]:
            g[j] = ceiling = min(g[j], ceiling)


def remove_short_gears(draft: Draft, *, suppress_neutral: bool) -> None:
    """Apply the rules of 4(f) in turn to each second, so that each sees what the others left."""
    g, stopped = draft.gear, _stopped(draft)
    for j in sorted(draft.trace.decelerating):
        if g[j] == g[j - 1] or j - 1 not in draft.trace.decelerating:
            continue
        coast_through_a_cascade_to_a_stop(draft, j)
        if declutch_instead_of_a_short_gear(draft, j):
            skip_the_intermediate_gear(draft, j)
            if suppress_neutral:
                downshift_without_neutral(draft, j)
        coast_instead_of_a_short_last_gear(draft, j, stopped)


def _stopped(draft: Draft) -> set[int]:
    """Return the seconds at standstill, and those in gear 0 that lead up to it."""
    stopped = set(draft.trace.standing)
    for j in reversed(draft.trace.seconds):
        if draft.gear[j] == 0 and j + 1 in stopped:
            stopped.add(j)
    return stopped


def coast_through_a_cascade_to_a_stop(draft: Draft, j: int) -> None:
    """Coast instead of three short gears before a stop (4(f), as the reference program has it against the wording)."""
    g = draft.gear
    cascade = g[j - 1] > g[j] == g[j + 1] > g[j + 2] > g[j + 3] > 1 >= max(g[j + 4], g[j + 5])
    if cascade and draft.trace.stopping.issuperset(range(j - 1, j + 6)):
        draft.coast(range(j, j + 4))


def declutch_instead_of_a_short_gear(draft: Draft, j: int) -> bool:
    """Replace gears of one or two seconds by gear 0 and the gear after, and say whether any were (4(f)).

    The rule applies after three seconds in one gear.
    """
    g, decelerating = draft.gear, draft.trace.decelerating
    held, first, second, third = g[j - 1], g[j], g[j + 1], g[j + 2]
    if not g[j - 3] == g[j - 2] == held:
        return False
    if first != second == third == g[j + 3] and decelerating.issuperset(range(j - 3, j + 4)):
        g[j] = 0
        return True
    two_seconds = first == second != third == g[j + 3] == g[j + 4] and decelerating.issuperset(range(j - 3, j + 5))
    two_gears_down = first == held - 1 and third == held - 2 and second in (first, third)
    further_down = held - first in (1, 2) and first >= second >= third and third <= held - 3
    if third > 0 and (two_seconds or two_gears_down or further_down):
        g[j], g[j + 1] = 0, third
        return True
    return False


def skip_the_intermediate_gear(draft: Draft, j: int) -> None:
    """Skip the gear after the gear 0 at `j` too, if it lasts two seconds only (4(f))."""
    g = draft.gear
    short, following, last = g[j + 1], g[j + 3], g[j + 4]
    if g[j - 1] > short + 1 and g[j + 2] == short and short - following in (1, 2) and 0 < last <= following:
        if draft.highest[j + 1] - following <= 2:
            g[j + 1] = g[j + 2] = following
        else:
            g[j + 1], g[j + 2], g[j + 3] = 0, last, last


def downshift_without_neutral(draft: Draft, j: int) -> None:
    """Make a downshift by up to three gears at once, at the manufacturer's request (4(f))."""
    g = draft.gear
    if g[j - 1] - g[j + 1] <= 3:
        g[j] = g[j + 1]


def coast_instead_of_a_short_last_gear(draft: Draft, j: int, stopped: set[int]) -> None:
    """Coast where the last gear before a stop would be engaged for one or two seconds only (4(f))."""
    g = draft.gear
    if g[j] in (0, g[j - 1]):
        return
    end = j + 2 if g[j + 1] == g[j] and j + 1 not in stopped else j + 1
    if end in stopped and draft.trace.stopping.issuperset(range(j - 1, end)):
        draft.coast(range(j, end))


def coast_instead_of_first_gear(draft: Draft) -> None:
    """Coast where gear 1 would be used to come to a stop (4(f))."""
    g = draft.gear
    for phase in draft.trace.stops:
        seconds = phase[1:] if g[phase.start - 1] == 1 else phase
        draft.coast([j for j in seconds if g[j] == 1])
