"""The order of the current text's corrections (GTR 15 Amendment 6, Annex 2, 4 and 5)."""

from cellctl.cycles.gears import accelerations, decelerations
from cellctl.cycles.gears.draft import Draft
from cellctl.cycles.gears.upshifts import settle_upshifts

SHORTEST_PHASE_S = 3


def correct(draft: Draft, *, suppress_neutral: bool) -> None:
    """Apply every rule, twice over (5(a))."""
    done: set[range] = set()
    for _ in range(2):
        drops = correct_accelerations(draft)
        accelerations.remove_brief_upshifts(draft)
        # Removing one can make the upshift before it brief.
        accelerations.remove_brief_upshifts(draft)
        decelerations.cancel_upshift_into_deceleration(draft, done)
        accelerations.declutch_before_drops(draft, drops, suppress_neutral=suppress_neutral)
        accelerations.close_gaps_in_single_downshifts(draft)
        decelerations.remove_short_gears(draft, suppress_neutral=suppress_neutral)
        decelerations.coast_instead_of_first_gear(draft)


def correct_accelerations(draft: Draft) -> list[int]:
    """Apply 4(b) and 4(a) in the reference program's order, and return the seconds that 5(b) must look at."""
    accelerations.limit_gears_before_a_downshift(draft)
    accelerations.bring_repeated_downshifts_forward(draft)
    dips, drops = accelerations.find_dips(draft), accelerations.find_drops(draft)
    settle_upshifts(draft, dips)
    accelerations.fill_dips(draft, dips)
    return drops
