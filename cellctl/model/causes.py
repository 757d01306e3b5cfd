"""Which finding brings on which others, so that people are shown the cause and not all that follows from it."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

SAFETY_CIRCUIT = "safety-circuit"
STALLED = "controller-stalled"
_OF_DRIVING = ("excursions", "iwr", "rmsse")
_OF_SPEED = (
    *_OF_DRIVING,
    "speed-gap",
    "empty-samples",
    "distance-counter",
    "dyno-force",
    "dyno-inertia",
    "fan",
    "fan-weak",
)
_OF_BAGS = ("bag-valves", "bag-sample-flow", "bag-switch", "volume-counter", "pm-valve*")
_OF_PARKING = ("safe-state-driver", "safe-state-dyno", "safe-state-fan", "safe-state-blower")

# By the ids of findings and checks. No id may follow from itself, however indirectly.
EFFECTS: dict[str, tuple[str, ...]] = {
    SAFETY_CIRCUIT: (
        *("fan", "fan-*", "cvs-silent", "cvs-flow*", "cvs-frozen", "engine-stopped", "equipment", "safe-state-*"),
        *("dyno-setting-changed", "enable-released", "rollers-held", "dyno-force", *_OF_BAGS),
    ),
    STALLED: (
        *(
            "*-silent",
            "*-watchdog",
            "*-gap",
            "*-slow",
            "pm-*",
            "fan-alarm",
            "fan-stopped",
            "particle-counter",
            "dyno-setting-changed",
        ),
        *("equipment", "safe-state-*", "missing-samples", "battery-current", *_OF_SPEED, *_OF_BAGS),
    ),
    "dyno-silent": ("dyno-slow", "dyno-watchdog", "dyno-setting-changed", "equipment", *_OF_SPEED, *_OF_PARKING),
    "dyno-watchdog": ("dyno-setting-changed", "equipment"),
    "dyno-setting-changed": ("dyno-force",),
    "speed-frozen": (*_OF_SPEED, *_OF_PARKING),
    "overspeed": (*_OF_SPEED, *_OF_PARKING),
    "rollers-held": _OF_DRIVING,
    "engine-stopped": _OF_DRIVING,
    "fan-silent": ("fan", "fan-alarm", "fan-weak", "equipment", "safe-state-fan"),
    "fan-stopped": ("fan", "fan-weak", "safe-state-fan"),
    "fan-weak": ("fan",),
    "cvs-silent": ("cvs-watchdog", "equipment", "safe-state-bags", "safe-state-blower", "safe-state-filter", *_OF_BAGS),
    "cvs-watchdog": ("equipment", *_OF_BAGS),
    "cvs-flow-lost": ("cvs-flow", "cvs-flow-off", "cvs-frozen", *_OF_BAGS),
    "cvs-flow-off": ("cvs-flow",),
    "cvs-frozen": _OF_BAGS,
    "bag-overfilled": ("bag-sample-flow",),
    "ambient-silent": ("ambient-gap",),
}


def follows_from(effect: str, causes: Iterable[str]) -> bool:
    """Tell whether any of these findings brings that one on."""
    return any(fnmatchcase(effect, pattern) for cause in causes for pattern in EFFECTS.get(cause, ()))
