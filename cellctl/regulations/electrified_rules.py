"""How each text tests electric and plug-in vehicles. Live procedures and results read the same object."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from cellctl.regulations.schema import Edition


@dataclass(frozen=True)
class BreakOff:
    """The end of a test: the vehicle has been below the band, and below that speed, for this long."""

    after_s: float
    below_kmh: float = math.inf


@dataclass(frozen=True)
class HourlyTolerance:
    """How often in any hour the band may be left, and the time that each departure must stay under."""

    count: int
    cycle_s: float
    constant_s: float
    full_accelerator_above_kmh: float  # over this speed, a vehicle may fall behind for as long as it must


@dataclass(frozen=True)
class BreakAllowance:
    total_s: float
    count: int


@dataclass(frozen=True, kw_only=True)
class ElectrifiedRules:
    suits: Mapping[str, tuple[str, ...]]  # the powertrains that each procedure is for
    methods: Mapping[str, tuple[str, ...]]  # of a procedure; the first is the usual one
    hydrogen_methods: tuple[str, ...] = ("weighing", "pressure", "flow")  # of a fuel cell's test; likewise
    paragraphs: Mapping[str, str]  # as `Edition.place` takes them

    # The range test
    range_by: Literal["phases", "cycles", "distance"]  # which consumptions are weighted, or none
    shortened_from_cycles: Mapping[str, int]  # in cycle lengths, by the cycle's last phase
    segment_ends_with: Literal["city", "cycle"]  # what follows the cycle in a dynamic segment
    cycle_break_off: BreakOff
    constant_break_off: BreakOff = BreakOff(4.0)
    obeys_stop_indication: bool = False  # of the vehicle's instruments: the driver stops, and so falls behind
    stop_after_break_off_s: float | None = 60.0
    tolerance: HourlyTolerance | None = None  # None: that of the edition's Type 1 test
    constant_speed_kmh: float = 100.0
    constant_speed_ramp_s: float = 60.0
    end_segment_share: float = 0.10
    # Up to this distance in km, this much break in s. Beyond it, the manufacturer says.
    breaks: tuple[tuple[float, float], ...] = ((100.0, 600.0), (150.0, 1200.0), (200.0, 1800.0), (300.0, 3600.0))
    breaks_by: Literal["test", "middle-segment"] = "test"  # whose distance that is
    consecutive_breaks: Mapping[str, BreakAllowance]  # by powertrain, in place of that table
    consumption_cycles: int = 2  # of a consumption test of its own
    unplugged_limit_s: float = 4 * 3600.0  # before that test
    unplugged_to_end_s: float = 24 * 3600.0  # from then to the end of its recharge

    # Plug-in hybrids
    break_off_reec: float = 0.04
    least_charge_share: float = 0.03  # of the capacity: what the cycle after the minimum state of charge may take
    electric_range_to: Literal["engine-start", "least-charge"] = "engine-start"
    between_recharges_km: float = 25.0
    soak_limit_s: float

    # The discharge
    discharge_kmh: float = 50.0
    engine_stop_s: float = 10.0
    discharge_shares: tuple[float, float] = (0.70, 0.65)  # of the thirty-minute speed: to hold, and to end at
    discharge_km: float = 100.0

    # The recharge
    recharge_delay_limit_s: float
    charge_s: float | None = None  # None: until the vehicle shows a full battery

    @property
    def range_is_distance_driven(self) -> bool:
        """Say whether the range is simply what was driven, so that it needs no energy and gives no consumption."""
        return self.range_by == "distance"

    @property
    def weights_whole_cycles(self) -> bool:
        return self.range_by == "cycles"


WLTP = ElectrifiedRules(
    suits={
        "range": ("pev",),
        "charge-depleting": ("ovc-hev", "ovc-fchv"),
        "recharge": ("pev", "ovc-hev", "ovc-fchv"),
    },
    methods={"range": ("consecutive", "shortened")},
    paragraphs={
        "method": "8, 3.4.1",
        "consecutive": "8, 3.4.4.1",
        "shortened": "8, 3.4.4.2",
        "early-break-off": "8, 3.4.4.2.3",
        "constant-speed": "8, 3.4.4.2.1.2",
        "breaks": "8, Table A8/4",
        "accelerator": "8, 3.1.1.2",
        "range": "8, 4.4.2",
        "voltage": "8, Appendix 3, 3",
        "data": "8, 4",
        "soak": "8, 3.2.4.3.1",
        "pause": "8, 3.2.4.3.2",
        "recharge": "8, 3.4.4.3",
        "hybrid-recharge": "8, 3.2.4.6",
    },
    range_by="phases",
    shortened_from_cycles={"extra_high": 3, "high": 4},  # Table A8/3
    segment_ends_with="city",
    cycle_break_off=BreakOff(4.0),
    consecutive_breaks={},
    soak_limit_s=1800.0,
    recharge_delay_limit_s=7200.0,
)

R101 = ElectrifiedRules(
    suits={
        "range": ("pev", "ovc-hev"),
        "charge-depleting": ("ovc-hev",),
        "discharge": ("pev", "ovc-hev"),
        "recharge": ("pev", "ovc-hev"),
    },
    methods={
        "range": ("consecutive", "shortened"),
        "charge-depleting": ("repeated", "one-cycle"),
        "discharge": ("engine-start", "thirty-minute"),
    },
    hydrogen_methods=("pressure", "weighing", "flow"),
    paragraphs={
        "method": "Annex 7, 1.1",
        "consecutive": "Annex 7, 5.2.3.1",
        "shortened": "Annex 7, 5.2.3.2",
        "early-break-off": "Annex 7, 5.2.3.2.3",
        "constant-speed": "Annex 7, 3.2",
        "breaks": "Annex 7, 5.2.3.1.1 and 5.2.3.2.1",
        "accelerator": "Annex 7, 5.2.3.1.3",
        "tolerance": "Annex 7, 4",
        "range": "Annex 7, 5.2.5.2",
        "voltage": "Annex 7, Appendix 3",
        "data": "Annex 7, 5.2.5, or Annex 8, 3.4",
        "soak": "Annex 8, 3.2.3.2.2",
        "pause": "Annex 8, 3.2.3.2.2, or Annex 7, 5.2.3.1.1",
        "recharge": "Annex 7, 5.2.4",
        "hybrid-recharge": "Annex 8, 3.2.4, 3.3.3 and 3.3.5",
        "hybrid-range": "Annex 9, 4.2.2",
        "discharge": "Annex 8, 3.2.1.1 and 4.2.2.1",
    },
    range_by="cycles",
    shortened_from_cycles={"extra_urban": 6},
    segment_ends_with="cycle",
    # The text gives no time. Under 5 s is a permitted deviation (Annex 7, 4.1), and 48 km/h is within 2 of 50.
    cycle_break_off=BreakOff(5.0, 48.0),
    obeys_stop_indication=True,
    tolerance=HourlyTolerance(count=5, cycle_s=5.0, constant_s=4.0, full_accelerator_above_kmh=50.0),
    breaks_by="middle-segment",
    # Annex 7, 5.2.3.1.1 has two rules, three breaks of 15 minutes in all and 10 minutes in all. This meets both.
    consecutive_breaks={"pev": BreakAllowance(600.0, 3), "ovc-hev": BreakAllowance(900.0, 3)},
    electric_range_to="least-charge",
    soak_limit_s=600.0,
    recharge_delay_limit_s=1800.0,
    charge_s=12 * 3600.0,
)

R101_2005 = replace(
    R101,
    suits={**R101.suits, "consumption": ("pev",)},
    methods={**R101.methods, "range": ("consecutive",), "charge-depleting": ("one-cycle",)},
    paragraphs={
        **R101.paragraphs,
        **dict.fromkeys(("method", "consecutive", "range"), "Annex 9, 4.2.1"),
        "breaks": "Annex 9, 4.2.1.4",
        "pause": "Annex 9, 4.2.1.4",
        "accelerator": "Annex 9, 4.2.1.3",
        "tolerance": "Annex 7, 1.4",
        "consumption": "Annex 7, 2.4.2",
        "data": "Annex 7, 2.4.4, or Annex 8, 3.4",
        "recharge": "Annex 7, 2.4.3",
        "discharge": "Annex 7, 2.4.1.1, or Annex 8, 3.2.1.1 and 4.2.2.1",
    },
    range_by="distance",
    shortened_from_cycles={},
    stop_after_break_off_s=None,  # it coasts to 5 km/h
    consecutive_breaks=dict.fromkeys(("pev", "ovc-hev"), BreakAllowance(900.0, 3)),
    electric_range_to="engine-start",
)

RULES = {"wltp": WLTP, "r101": R101, "r101-2005": R101_2005}


def rules_of(edition: Edition) -> ElectrifiedRules:
    return RULES[edition.electrified_rules]


def cite(edition: Edition, subject: str) -> str:
    return edition.place(rules_of(edition).paragraphs[subject])
