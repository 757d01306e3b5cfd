"""How UN R101 approves one vehicle type (paragraphs 5.5 and 7, Annex 10), as data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from cellctl.regulations.acceptance import Criterion, KiRules, Rules

MOST_TESTS = 3  # 5.5.3 and 5.5.6
WITHIN_4_PCT = (1.04, 1.04)  # of the first test, and of the mean of two (5.5.1 and 5.5.2)
NO_MARGIN = (1.0, 1.0)  # 5.5.4 and 5.5.5


@dataclass(frozen=True, kw_only=True)
class TypeRules(Rules):
    """The rules for a type with no interpolation family: each declared value is judged by itself, test by test."""

    criteria: Mapping[str, tuple[Criterion, ...]]  # by powertrain; what has none is approved as measured
    hydrogen_powertrains: tuple[str, ...]  # on hydrogen they have no CO2, and so declare nothing
    extension_keys: Mapping[str, tuple[str, ...]]  # by powertrain (7.1, 7.2 and 7.4)
    extension_factors: Mapping[str, float]  # by category
    production_cycles: int | None  # whose battery energy a production check repeats (9.4.3.5)


_CO2, _MAINS = Criterion("co2_g_per_km", factors=WITHIN_4_PCT), Criterion("mains_wh_per_km", factors=WITHIN_4_PCT)
_WEIGHTED = tuple(Criterion(key, factors=WITHIN_4_PCT) for key in ("co2_weighted_g_per_km", "mains_weighted_wh_per_km"))

R101_2005 = TypeRules(
    acceptance_paragraph="5.5",
    declared_places={".*": 0},  # 5.2.2, 5.3.3, 5.4.2, 5.4.5 and 5.4.6
    ki=KiRules(
        paragraph="Annex 10, 3.3",
        compounds=("co2",),
        single_test="One test without regeneration needs the manufacturer's data that CO2 and fuel consumption "
        "stay within 4 % (Annex 10, 3.1.1).",
        several_paragraph=None,
        has_offsets=False,
        by_part=True,
        powertrains=("ice",),  # 5.5.1
    ),
    factor_places=None,
    criteria={"ice": (_CO2,), "novc-hev": (_CO2,), "ovc-hev": _WEIGHTED, "pev": (_MAINS,)},
    hydrogen_powertrains=(),
    extension_keys={
        "ice": (_CO2.key,),
        "novc-hev": (_CO2.key,),
        "ovc-hev": tuple(criterion.key for criterion in _WEIGHTED),
    },
    extension_factors={"M1": 1.04, "N1": 1.04},
    production_cycles=None,
)

R101 = replace(
    R101_2005,
    ki=replace(R101_2005.ki, several_paragraph="Annex 10, 3.4"),
    criteria={
        **R101_2005.criteria,
        "ovc-hev": (*_WEIGHTED, Criterion("aer_km", "at least", NO_MARGIN)),
        "pev": (_MAINS, Criterion("range_km", "at least", NO_MARGIN)),
    },
    hydrogen_powertrains=("ice", "novc-hev", "novc-fchv"),
    extension_factors={"M1": 1.04, "N1": 1.06},
    production_cycles=2,
)

TYPE_RULES = {"r101": R101, "r101-2005": R101_2005}
