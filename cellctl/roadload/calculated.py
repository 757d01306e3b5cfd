"""Road loads that need no measurement of the vehicle itself (5), and conversions."""

from dataclasses import dataclass

from cellctl.roadload.result import Coefficients, Curve, Determination, TorqueCurve

N_PER_LBF = 4.4482216152605
KMH_PER_MPH = 1.609344
DRIVETRAIN_FACTOR = 1.02
NOT_FOR_SETTING = (
    "The road load is 1.02 times the torque over the radius (8.2.4.1). "
    "The regulation sets a dyno by the torques, not by these forces"
)


@dataclass(frozen=True)
class Member:
    """One vehicle of a matrix family."""

    test_mass_kg: float
    rolling_resistance_kg_per_t: float
    frontal_area_m2: float


def default(test_mass_kg: float, width_m: float, height_m: float) -> Determination:
    """Calculate the default road load from the vehicle's mass and size (5.2.2)."""
    return Determination(
        method="default",
        road_load=Curve.of((0.140 * test_mass_kg, 0.0, 2.8e-6 * test_mass_kg + 0.0170 * width_m * height_m)),
        conditions={"test_mass_kg": test_mass_kg, "width_m": width_m, "height_m": height_m},
    )


def matrix_family(
    member: Member, representative: Member, tested: Curve, radius_m: float | None = None
) -> Determination:
    """Scale the representative's road load to a member (5.1.1), and with a radius its torques too (5.1.2).

    The text forgets that kg/t is a thousandth.
    """
    tyres = (member.rolling_resistance_kg_per_t - representative.rolling_resistance_kg_per_t) / 1000
    f0_n = _blend(tested.f0_n, (tested.f0_n / representative.test_mass_kg + tyres * 9.81) * member.test_mass_kg)
    f2 = _blend(tested.f2_n_per_kmh2, tested.f2_n_per_kmh2 * member.frontal_area_m2 / representative.frontal_area_m2)
    torques = [term * radius_m / DRIVETRAIN_FACTOR for term in (f0_n, 0.0, f2)] if radius_m else None
    return Determination(
        method="matrix-family",
        road_load=Curve.of((f0_n, 0.0, f2)),
        running_resistance=TorqueCurve.of(torques) if torques else None,
        conditions=vars(member) | {f"representative_{name}": value for name, value in vars(representative).items()},
        notes=[NOT_FOR_SETTING] if torques else [],
    )


def _blend(tested: float, scaled: float) -> float:
    return max(0.05 * tested + 0.95 * scaled, 0.2 * tested + 0.8 * scaled)


def force_curve(torques: Coefficients, radius_m: float) -> Curve:
    """Convert a curve of torques to one of forces (8.2.4.1)."""
    return Curve.of([DRIVETRAIN_FACTOR * term / radius_m for term in torques])


def from_us_units(a_lbf: float, b_lbf_per_mph: float, c_lbf_per_mph2: float) -> Determination:
    terms = [term * N_PER_LBF / KMH_PER_MPH**power for power, term in enumerate((a_lbf, b_lbf_per_mph, c_lbf_per_mph2))]
    return Determination(
        method="convert",
        road_load=Curve.of(terms),
        conditions={"a_lbf": a_lbf, "b_lbf_per_mph": b_lbf_per_mph, "c_lbf_per_mph2": c_lbf_per_mph2},
        notes=["Only the units change: the curve keeps the test mass and the reference conditions that it had"],
    )
