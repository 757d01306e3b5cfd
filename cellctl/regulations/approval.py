"""What each edition asks of a set of tests before their values are approved, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from cellctl.errors import InputError
from cellctl.regulations.acceptance import ONE, Acceptance, Condition, Criterion, Factors, KiRules, Rules
from cellctl.regulations.approval_r101 import TYPE_RULES, TypeRules
from cellctl.regulations.wltp import EU_2017, R154_1A, R154_1B

D_CO2: Factors = (0.990, 0.995, 1.000)  # Sub-Annex 6, 1.1.2.3.8.1


@dataclass(frozen=True)
class Span:
    """How far apart the CO2 of vehicles L and H may lie."""

    paragraph: str
    most_g_per_km: float
    least_g_per_km: float = 5.0
    share_of_high: float = 0.2
    added_g_per_km: float = 0.0
    always_g_per_km: float = 0.0
    with_middle_g_per_km: float | None = None  # None: the edition knows no vehicle M here

    def limit_g_per_km(self, high_g_per_km: float, has_middle: bool) -> float:
        scaled = max(self.always_g_per_km, self.share_of_high * high_g_per_km + self.added_g_per_km)
        middle = (self.with_middle_g_per_km or 0.0) if has_middle else 0.0
        return min(self.most_g_per_km, scaled) + middle


@dataclass(frozen=True, kw_only=True)
class ApprovalRules(Rules):
    """The WLTP's rules for an interpolation family, whose tests are judged row by row."""

    tables: Mapping[tuple[str, Condition], Acceptance]  # by powertrain and operating condition
    spans: Mapping[str, Span]  # by powertrain
    not_interpolated: tuple[str, ...]  # powertrains
    family_places: Mapping[str, int]  # as declared_places
    rounded_twice: tuple[str, ...]  # powertrains that take the family's places, then the final ones, even without L
    scales_by_declared: bool  # electric phase values and weighted values follow the declared ones
    has_production_energy: bool
    steps: Mapping[str, str]  # where each step stands


EXTRAPOLATION_G_PER_KM = 3.0  # Sub-Annex 6, 1.2.3.2; Sub-Annex 8, 4.5.1
MIDDLE_ENERGY_SHARE = 0.10  # Sub-Annex 8, 4.5.1
LINEAR_BELOW_G_PER_KM, LINEAR_UP_TO_G_PER_KM, LINEAR_UP_TO_SHARE = 1.0, 3.0, 0.03  # the same
TRANSITION_DIFFERENCE = 1  # Annex XXI, 5.6.2 (d)
AER_SHARE_DIFFERENCE = 0.1  # Sub-Annex 8, 4.5.7.1
# Sub-Annex 4, Table A4/1: rolling resistance in kg/t, by tyre category and class.
TYRE_CLASSES_KG_PER_T: Mapping[str, Mapping[str, float]] = {
    "C1": {"A": 5.9, "B": 7.1, "C": 8.4, "E": 9.8, "F": 11.3, "G": 12.9},
    "C2": {"A": 4.9, "B": 6.1, "C": 7.4, "E": 8.6, "F": 9.9, "G": 11.2},
    "C3": {"A": 3.5, "B": 4.5, "C": 5.5, "D": 6.5, "E": 7.5, "F": 8.5},
}


def _depleting(*criteria: Criterion) -> Acceptance:
    """Build a depleting test's table, in which no factor lies below 1 from two cycles on.

    See 1.1.2.3.8.2, and the table's first footnote.
    """
    return Acceptance(criteria, of_several_cycles=Acceptance(tuple(replace(c, factors=ONE) for c in criteria), ONE))


def _sustaining(engine: Criterion, fuel_cell: Criterion) -> dict[tuple[str, Condition], Acceptance]:
    return {
        ("ice", "type1"): Acceptance((engine,)),
        ("novc-hev", "type1"): Acceptance((engine,)),
        ("ovc-hev", "type1"): Acceptance((engine,)),
        ("novc-fchv", "type1"): Acceptance((fuel_cell,)),
        ("pev", "type1"): Acceptance((Criterion("mains_wh_per_km"), Criterion("range_km", "at least"))),
    }


_AER, _HYDROGEN = Criterion("aer_km", "at least"), Criterion("fuel_kg_per_100km")
_EFFICIENCY = Criterion("fuel_km_per_{unit}", "at least")
_ENGINE = Span("Sub-Annex 6, 1.2.3.2", 30)
# Table A7/1, step 9 names a vehicle M at Level 1A, but the draft lacks its rules. Recalled: the topic "middle ice".
_ENGINE_1A = replace(_ENGINE, with_middle_g_per_km=10)
_HYBRID_2017 = Span("Sub-Annex 8, 4.5.1", 20, with_middle_g_per_km=10)
_HYBRID_R154 = Span("Annex B8, 4.5.1", 20, added_g_per_km=5, always_g_per_km=15, with_middle_g_per_km=10)

_EU_2017 = ApprovalRules(
    acceptance_paragraph="Sub-Annex 6, 1.1.2.3 and Table A6/2",
    tables={
        **_sustaining(Criterion("co2_g_per_km", factors=D_CO2), _HYDROGEN),
        ("ovc-hev", "depleting"): _depleting(
            Criterion("co2_cd_g_per_km", factors=D_CO2, follower="mains_cd_wh_per_km"), _AER
        ),
    },
    spans={"ice": _ENGINE, "novc-hev": _HYBRID_2017, "ovc-hev": _HYBRID_2017},
    not_interpolated=("novc-fchv",),
    declared_places={"co2_.*": 2, ".*_wh_per_km|range_km|aer_km": 1},
    family_places={"co2_g_per_km": 2, "fuel_(l|m3)_per_100km": 3},
    rounded_twice=("ice", "novc-hev", "ovc-hev"),
    scales_by_declared=False,
    has_production_energy=False,
    ki=KiRules(
        paragraph="Sub-Annex 6, Appendix 1, 3",
        compounds=("co2", "co", "thc", "nmhc", "nox", "pm"),  # not PN (1.3); THC + NOx follows its parts
        single_test="One test without regeneration needs the manufacturer's data that emissions stay within 15 % "
        "(2.1.1).",
        several_paragraph="Sub-Annex 6, Appendix 1, 3.2",
    ),
    factor_places=None,
    steps={
        "engine mean": "Table A7/1, step 6",
        "engine aligned": "Table A7/1, step 7",
        "engine fuel": "Table A7/1, step 8",
        "engine family": "Table A7/1, step 9",
        "engine final": "Table A7/1, step 10",
        "hybrid mean": "Table A8/5, step 6",
        "hybrid aligned": "Table A8/5, step 7",
        "hybrid fuel": "Table A8/6, step 1",
        "hybrid family": "Table A8/5, step 8",
        "hybrid final": "Table A8/5, step 9",
        "fuel-cell mean": "Table A8/7, step 4",
        "fuel-cell aligned": "Table A8/7, step 5",
        "electric mean": "Sub-Annex 6, 1.1.2.3",
        "electric aligned": "Sub-Annex 6, 1.1.2.4.3",
        "depleting mean": "Sub-Annex 8, 4.1.2, 4.2.2, 4.3 and 4.4",
        "depleting declared": "Sub-Annex 6, 1.1.2.3",
        "weighted": "Sub-Annex 8, 4.1.3, 4.2.3, 4.3.2, 4.3.3 and 4.4.4",
        "family": "Sub-Annex 8, 4.5",
        "final": "Table A8/2",
    },
)

_R154_1A = replace(
    _EU_2017,
    acceptance_paragraph="Annex B6, 1.2.3 and Table A6/2",
    tables={
        **_EU_2017.tables,
        ("ovc-fchv", "type1"): Acceptance((_HYDROGEN,)),
        ("ovc-fchv", "depleting"): Acceptance(
            (Criterion("fuel_cd_kg_per_100km"), Criterion("mains_cd_wh_per_km"), _AER)
        ),
    },
    spans={"ice": _ENGINE_1A, "novc-hev": _HYBRID_R154, "ovc-hev": _HYBRID_R154},
    not_interpolated=(),
    family_places={"co2_.*|fuel_.*kg.*": 2, "fuel_.*": 3, "r_cd[ac]_km": 0, ".*_km": 1},
    rounded_twice=("ice",),  # Table A7/1, step 9. The tables of Annex B8 skip it
    scales_by_declared=True,
    has_production_energy=True,
    factor_places=4,
    steps={
        **_EU_2017.steps,
        "fuel-cell mean": "Table A8/7, averaging",
        "fuel-cell aligned": "Table A8/7, alignment",
        "electric mean": "Tables A8/10 and A8/11, averaging",
        "electric aligned": "Table A8/10, step 7; Table A8/11, step 6",
        "depleting mean": "Table A8/8, step 13",
        "depleting declared": "Table A8/8, steps 14 and 15; Table A8/9, step 5",
        "weighted": "Table A8/9, steps 2 to 8",
        "family": "Tables A8/5 to A8/11, interpolation family result",
        "final": "Tables A8/5 to A8/11, last step",
    },
    unconfirmed={
        "span ice": "A combustion family's CO2 range is that of the EU text.",
        "middle ice": "A combustion family's vehicle M adds 10 g/km to its range, and is judged as a hybrid's.",
        "span hybrid": "A hybrid family's CO2 range ends at 20 % of H plus 5 g/km, but between 15 and 20 g/km.",
        "declared ratio": "EAER takes charge-depleting CO2 times the ratio of its declared to its mean value.",
        "factors": "Ki and the family factor are rounded to four places, as in Regulation (EU) 2018/1832.",
    },
)

_R154_1B = replace(
    _R154_1A,
    tables={
        **_sustaining(_EFFICIENCY, _EFFICIENCY),
        ("ovc-hev", "depleting"): _depleting(Criterion("mains_wh_per_km", follower="fuel_cd_km_per_l")),
    },
    spans={**_R154_1A.spans, "ice": _ENGINE},
    unconfirmed={
        **_R154_1A.unconfirmed,
        "declared ratio": "A plug-in's phase values of EC, and its EAER, follow the ratio of declared to mean EC.",
        "efficiency": "Fuel efficiency is interpolated by its reciprocal.",
    },
)

FAMILY_RULES = {EU_2017.name: _EU_2017, R154_1A.name: _R154_1A, R154_1B.name: _R154_1B}
RULES: Mapping[str, ApprovalRules | TypeRules] = {**FAMILY_RULES, **TYPE_RULES}


def approval_rules(regulation: str) -> ApprovalRules | TypeRules:
    if regulation not in RULES:
        raise InputError(f"regulation: {regulation!r} has no approval rules. Use one of {', '.join(RULES)}")
    return RULES[regulation]
