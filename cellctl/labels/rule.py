"""ADR 81/03 as data: its limits, and the wording, units and colours of its Appendix A."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["fuel", "energy", "hydrogen"]

TITLE = "ADR 81/03 (draft of 2025)"
LIGHT_GVM_KG, MOST_GVM_KG = 3500, 4500  # 5.2 and 3.1
START = "1 December 2026"  # 3.1.1 and 3.1.2

# 3.4: each category, with the gross vehicle mass that it lies above and the one that it reaches.
ANY_MASS = (0, float("inf"))
COVERED_KG = {
    **dict.fromkeys(("MA", "MB", "MC", "M1"), ANY_MASS),
    **dict.fromkeys(("MD", "M2"), (0, 5000)),
    **dict.fromkeys(("MD1", "MD2", "NA", "N1"), (0, LIGHT_GVM_KG)),
    **dict.fromkeys(("MD3", "NB1"), (LIGHT_GVM_KG, MOST_GVM_KG)),
    **dict.fromkeys(("NB", "N2"), (LIGHT_GVM_KG, 12_000)),
}
NOT_COVERED = (
    *("LA", "LB", "LC", "LD", "LE", "LEM", "LEP", "LEG", "MD4", "ME", "NB2", "NC", "TA", "TB", "TC", "TD"),
    *("L1", "L2", "L3", "L4", "L5", "M3", "N3", "O1", "O2", "O3", "O4"),
)
CARS, BUSES, MEDIUM_GOODS = ("MA", "MB", "MC", "M1"), ("MD", "MD1", "MD2", "MD3", "M2"), ("NB", "NB1", "N2")
# The share of the total length that goods must exceed for an NB1 vehicle to be exempt, and the clause.
EXEMPT_ABOVE_PCT = {"enclosed": (50, "3.3.1"), "chassis-one-row": (60, "3.3.2"), "chassis-more-rows": (50, "3.3.3")}

FUELS = {"e5": "petrol", "e10": "petrol", "b5": "diesel", "b7": "diesel", "ng": "cng"}
FUEL_NAMES = ("petrol", "diesel", "lpg", "cng", "hydrogen", "e85", "h2ng")
# "fcv" is a fuel cell vehicle that is no hybrid. A vehicle file has no word for it.
POWERTRAINS = ("ice", "novc-hev", "ovc-hev", "pev", "fcv", "novc-fchv", "ovc-fchv")
FIXED_FUEL = {"pev": "electric", "fcv": "hydrogen", "novc-fchv": "hydrogen", "ovc-fchv": "hydrogen"}
PLUGGED_IN = ("pev", "ovc-hev", "ovc-fchv")  # 5.6
FUEL_TERMS = {  # Appendix A, 1.11.3, 2.11.3 and 3.10.3
    ("ice", "petrol"): "Petrol",
    ("ice", "diesel"): "Diesel",
    ("ice", "lpg"): "LPG",
    ("ice", "cng"): "CNG",
    ("novc-hev", "petrol"): "Petrol/Electric Hybrid",
    ("novc-hev", "diesel"): "Diesel/Electric Hybrid",
    ("novc-hev", "lpg"): "LPG/Electric Hybrid",
    ("pev", "electric"): "Electric",
    ("ovc-hev", "petrol"): "Plug-in Petrol/Electric Hybrid",
    ("ovc-hev", "diesel"): "Plug-in Diesel/Electric Hybrid",
    ("ovc-hev", "lpg"): "Plug-in LPG/Electric Hybrid",
    ("ovc-fchv", "hydrogen"): "Plug-in Hydrogen Fuel Cell/Electric Hybrid",
    ("fcv", "hydrogen"): "Hydrogen Fuel Cell",
    ("novc-fchv", "hydrogen"): "Hydrogen Fuel Cell/Electric Hybrid",
    ("ice", "hydrogen"): "Hydrogen Internal Combustion",
    ("novc-hev", "hydrogen"): "Hydrogen Internal Combustion/Electric Hybrid",
}
# How a key names the unit, and how the label does (Appendix A, 1.2, 2.2 and 3.11).
LITRES = ("l", "L/100km")
FUEL_UNITS = {"cng": ("m3", "m³/100km"), "h2ng": ("m3", "m³/100km"), "hydrogen": ("kg", "kg/100km")}

NEDC, WLTP = ("r101",), ("r154-1a", "r154-1b", "eu-2017")
SUPERSEDED = ("r101-2005",)  # 7.1 takes R101 from Supplement 12 to its 01 series on
EDITIONS_FOR_FUEL = NEDC  # 5.5.1 and 5.6.1.1. Appendix C, which would convert WLTP values (6.4), is empty
EDITIONS_FOR_ELECTRIC = NEDC + WLTP  # 5.6.1.2, 5.6.1.3, 7.4 and 7.6
EDITIONS_FOR_HYDROGEN_LABEL = WLTP  # 5.7.1, 7.3 and 7.5


@dataclass(frozen=True)
class Wording:
    clause: str
    heading: str
    footer: str
    has_statement: bool  # beneath the footer. Its words are in the figures alone, which the draft lacks


WORDING: dict[Kind, Wording] = {  # Appendix A, 1.5, 2.5 and 3.4
    "fuel": Wording("5.5", "FUEL CONSUMPTION", "More information at www.greenvehicleguide.gov.au", False),
    "energy": Wording("5.6", "ENERGY CONSUMPTION", "CO₂ Emissions and Vehicle Recharging", True),
    "hydrogen": Wording("5.7", "HYDROGEN CONSUMPTION", "CO₂ Emissions and Hydrogen Production", True),
}


@dataclass(frozen=True)
class Ink:
    """A colour of the label.

    The rule names the spot colour. The two others only stand in for it on a screen or an office printer.
    """

    spot: str | None
    rgb: str
    cmyk: tuple[float, float, float, float]


BLACK, WHITE = Ink(None, "#000000", (0, 0, 0, 1)), Ink(None, "#ffffff", (0, 0, 0, 0))
RED = Ink("PANTONE Warm Red", "#f9423a", (0, 0.83, 0.8, 0))  # Appendix A, 1.6, 2.6 and 3.5
YELLOW = Ink("PANTONE 116", "#ffcd00", (0, 0.14, 1, 0))
GREEN = Ink("PANTONE 360 CVC", "#6cc24a", (0.63, 0, 0.84, 0))
