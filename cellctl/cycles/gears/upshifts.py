"""The current text's corrections of gears that are held too briefly or skipped (4(a)).

Each rule first finds all its seconds and then changes them together.
"""

from cellctl.cycles.gears.draft import Draft

# A trace settles in a few rounds. The bound is for one on which two rules would undo each other.
MOST_ROUNDS = 100


def settle_upshifts(draft: Draft, dips: set[int]) -> None:
    """Apply all the rules of 4(a), until they change nothing."""
    for _ in range(MOST_ROUNDS):
        before = draft.gears()
        lower_spikes(draft)
        hold_new_gear_before_upshift(draft)
        hold_new_gear_before_downshift(draft)
        delay_upshift_as_speed_starts_to_rise(draft, dips)
        skip_no_gear_while_accelerating(draft, dips)
        limit_upshift_into_steady_speed(draft)
        if draft.gears() == before:
            return


def lower_spikes(draft: Draft) -> None:
    """Lower a gear that is used for one second between lower ones (4(a))."""
    g = draft.gear
    spikes = [j for j in draft.shifts() if (g[j] - g[j - 1], g[j] - g[j + 1]) in ((1, 1), (1, 2), (2, 1))]
    draft.lower([j for j in spikes if g[j] > max(1, draft.lowest[j])])


def hold_new_gear_before_upshift(draft: Draft) -> None:
    """Hold a gear for two seconds before the next one up, while accelerating or at steady speed (4(a))."""
    g = draft.gear
    single = {j for j in _single_seconds_in_a_new_gear(draft) if g[j + 1] > g[j]}
    _hold(draft, [j for j in single if j - 1 not in single and g[j - 1] >= g[j - 2]])


def hold_new_gear_before_downshift(draft: Draft) -> None:
    """Hold a new gear for two seconds before a lower one, if the engine can (4(a))."""
    g = draft.gear
    single = {j for j in _single_seconds_in_a_new_gear(draft) if g[j + 1] < g[j] and g[j - 1] >= g[j - 2]}
    _hold(draft, [j for j in single if j - 1 not in single])


def _single_seconds_in_a_new_gear(draft: Draft) -> list[int]:
    """Return the single seconds in a new gear that could be kept for another second.

    The start of an acceleration makes a gear new.
    """
    g, trace = draft.gear, draft.trace
    return [
        j
        for j in (shift - 1 for shift in draft.shifts())
        if (j in trace.accelerating or j in trace.steady)
        and (g[j] > g[j - 1] or (g[j] == g[j - 1] and j in trace.accelerating and j - 1 not in trace.accelerating))
        and g[j] >= draft.lowest[j + 1]
    ]


def _hold(draft: Draft, seconds: list[int]) -> None:
    for j in seconds:
        draft.gear[j + 1] = draft.gear[j]


def delay_upshift_as_speed_starts_to_rise(draft: Draft, dips: set[int]) -> None:
    """Keep the gear in which the speed starts to rise for a second more (4(a))."""
    g = draft.gear
    seconds = [rise[1] for rise in draft.trace.rises if len(rise) > 1 and rise[0] not in dips]
    draft.lower([j for j in seconds if g[j - 2] >= g[j - 1] == g[j] - 1 and g[j - 1] >= draft.lowest[j]])


def skip_no_gear_while_accelerating(draft: Draft, dips: set[int]) -> None:
    """Make an acceleration go up one gear at a time (4(a))."""
    g = draft.gear
    skips = [j for j in draft.shifts() if j in draft.trace.accelerating and 0 < g[j - 1] < g[j] - 1]
    draft.lower([j for j in skips if g[j] > draft.lowest[j] and j - 1 not in dips])


def limit_upshift_into_steady_speed(draft: Draft) -> None:
    """Allow one gear up after an acceleration, or two if the speed then stays steady for more than 5 s (4(a))."""
    g, steady = draft.gear, draft.trace.steady
    ends = [phase.stop for phase in draft.trace.accelerations if phase.stop in steady]
    allowed_step = {j: 2 if steady.issuperset(range(j, j + 6)) else 1 for j in ends}
    draft.lower([j for j in ends if g[j - 1] > 1 and g[j] > max(draft.lowest[j], g[j - 1] + allowed_step[j])])
