"""A road load as text, with the block for a vehicle file."""

from cellctl.regulations.rounding import round_half_up
from cellctl.reports.wording import number
from cellctl.roadload.result import Curve, Determination

TITLES = {
    "coastdown": "Coastdown with stationary anemometry",
    "on-board": "Coastdown with on-board anemometry",
    "torque-meter": "Torque meter method",
    "wind-tunnel": "Wind tunnel method",
    "matrix-family": "Road load matrix family",
    "default": "Default road load",
    "nedc-coastdown": "Coastdown of an electric vehicle, for the NEDC",
    "convert": "Converted from US units",
}
_COLUMNS = (
    ("speed_kmh", "km/h", 1),
    ("pairs", "Pairs", 0),
    ("time_s", "Time s", 3),
    ("torque_nm", "Torque Nm", 2),
    ("force_n", "Force N", 1),
    ("precision_pct", "Precision %", 2),
)


def title(found: Determination) -> str:
    return TITLES[found.method] + f", under {found.edition}" * bool(found.edition)


def points_table(found: Determination) -> list[str]:
    shown = [each for each in _COLUMNS if any(getattr(point, each[0]) is not None for point in found.points)]
    rows = [[number(getattr(point, key), places) for key, _, places in shown] for point in found.points]
    return ["".join(f"{cell:>12}" for cell in row) for row in ([heading for _, heading, _ in shown], *rows) if row]


def headlines(found: Determination) -> list[tuple[str, str]]:
    torques = found.running_resistance.model_dump() if found.running_resistance else {}
    lines = [
        ("Given", _named(found.conditions)),
        ("Rejected", f"pair {', '.join(found.rejected_pairs)}" * bool(found.rejected_pairs)),
        ("Measured", _named(found.measured.model_dump()) if found.measured else ""),
        ("Corrections", _named(found.corrections)),
        ("Torques", _named(torques)),
    ]
    return [line for line in lines if line[1]]


def _named(values: dict[str, float | None]) -> str:
    return ", ".join(f"{name}={value:.5g}" for name, value in values.items() if value is not None)


def block(found: Determination) -> list[str]:
    """A failed verdict goes with it as a comment. Figures that a vehicle file would refuse are commented out."""
    curve: Curve = found.road_load
    places = {"f0_n": 1, "f1_n_per_kmh": 3, "f2_n_per_kmh2": 5}  # 2.4, as amended in 2018
    lines = [f"{key} = {round_half_up(getattr(curve, key), n) + 0.0:.{n}f}" for key, n in places.items()]
    failed = ", ".join(check.id for check in found.checks if check.status in ("fail", "not-measured"))
    remark = title(found) + f". {found.verdict.upper()}: {failed}" * bool(failed)
    table, *keys = ("[nedc_road_load]", 'source = "measured"') if found.method == "nedc-coastdown" else ("[road_load]",)
    return ["# " * (not curve.fits_a_vehicle_file) + line for line in (f"{table}  # {remark}", *keys, *lines)]
