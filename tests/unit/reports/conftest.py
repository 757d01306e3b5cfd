import pytest

from cellctl.model.handoff import Handoff
from cellctl.results.pipeline import compute
from results.handoffs import ABSENT, changed, driven_off, valid

AWKWARD = "[/bold]<b>$x^{$ \x1b[2J\u202e車"
CUT_SHORT = {
    "name": "wltc-3b",
    "speed_trace": {"target_kmh": [0, 0], "driven_kmh": [0, 0]},
    "phases": [{"name": "low", "duration_s": 589, "complete": False}],
}
RUNS = {
    "valid": {},
    "simulated drive": {"procedure": "drive", "simulated": True},
    "no cycle": {"ended": "aborted", "reason": "the fan tripped", "cycles": []},
    "cut short": {"ended": "fault", "cycles": [CUT_SHORT]},
    "no trace": {"cycles.0.speed_trace": ABSENT},
    "gas": {"vehicle.fuel.type": "ng", "regulation": "r154-1b"},
    "late bag": {"evidence.bag_ages_s.0": 1900},
    "awkward": {
        "vehicle.name": AWKWARD,
        "cycles.0.name": AWKWARD,
        "cycles.0.phases.0.name": AWKWARD,
        "evidence.findings": [{"id": AWKWARD, "consequence": "warn", "message": AWKWARD, "paragraph": AWKWARD}],
    },
}


@pytest.fixture(params=RUNS)
def run(request):
    """A hand-off with one short excursion, and its result. Every kind, unless a test names one."""
    handoff = Handoff.model_validate(changed(driven_off(valid(), 4, (1250, 0.5)), RUNS[request.param]))
    return handoff, compute(handoff)
