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


def title(determination: Determination) -> str:
    method = TITLES[determination.method]
    return f"{method}, under {determination.edition}" if determination.edition else method


def points_table(determination: Determination) -> list[str]:
    shown = [
        column for column in _COLUMNS if any(getattr(point, column[0]) is not None for point in determination.points)
    ]
    rows = [[number(getattr(point, key), places) for key, _, places in shown] for point in determination.points]
    return ["".join(f"{cell:>12}" for cell in row) for row in ([heading for _, heading, _ in shown], *rows) if row]


def headlines(determination: Determination) -> list[tuple[str, str]]:
    torques = determination.running_resistance.model_dump() if determination.running_resistance else {}
    lines = [
        ("Given", _named(determination.conditions)),
        ("Rejected", f"pair {', '.join(determination.rejected_pairs)}" if determination.rejected_pairs else ""),
        ("Measured", _named(determination.measured.model_dump()) if determination.measured else ""),
        ("Corrections", _named(determination.corrections)),
        ("Torques", _named(torques)),
    ]
    return [line for line in lines if line[1]]


def _named(values: dict[str, float | None]) -> str:
    return ", ".join(f"{name}={value:.5g}" for name, value in values.items() if value is not None)


def block(determination: Determination) -> list[str]:
    """Write the lines for a vehicle file, with a failed verdict as a comment.

    Figures that a vehicle file would refuse are commented out.
    """
    curve: Curve = determination.road_load
    places = {"f0_n": 1, "f1_n_per_kmh": 3, "f2_n_per_kmh2": 5}  # 2.4, as amended in 2018
    lines = [f"{key} = {round_half_up(getattr(curve, key), n) + 0.0:.{n}f}" for key, n in places.items()]
    failed = ", ".join(check.id for check in determination.checks if check.status in ("fail", "not-measured"))
    remark = f"{title(determination)}. {determination.verdict.upper()}: {failed}" if failed else title(determination)
    table, *keys = (
        ("[nedc_road_load]", 'source = "measured"') if determination.method == "nedc-coastdown" else ("[road_load]",)
    )
    prefix = "" if curve.fits_a_vehicle_file else "# "
    return [prefix + line for line in (f"{table}  # {remark}", *keys, *lines)]
