"""The road load and the mass that the dyno must give a vehicle under an edition."""

from dataclasses import dataclass

from cellctl.errors import VehicleKeyError
from cellctl.model.vehicle import RoadLoad, TargetRoadLoad, Vehicle, need
from cellctl.regulations import Edition, nedc_load
from cellctl.regulations.families import NEDC, WLTP
from cellctl.regulations.limits import REFERENCE_MASS_ADDITION_KG


@dataclass(frozen=True)
class Target:
    load: RoadLoad
    mass_kg: float  # the test mass, or the inertia of its class
    origin: str
    assumed: bool = False  # the vehicle file does not say, so it serves only a simulation
    unconfirmed: tuple[str, ...] = ()

    def __str__(self) -> str:
        f0, f1, f2 = self.load.coefficients
        return f"{f0:.1f} N, {f1:.3f} N/(km/h), {f2:.5f} N/(km/h)² at {self.mass_kg:g} kg, {self.origin}"


def target_of(vehicle: Vehicle, edition: Edition) -> Target:
    return {WLTP: _wltp, NEDC: _nedc}[edition.family](vehicle, edition)


def inertia_kg(vehicle: Vehicle, edition: Edition, axles: int) -> float:
    """Return the inertia that the dyno must simulate.

    Under the WLTP, a dyno of one axle stands in for the wheels that do not turn (Sub-Annex 4, 2.5.3).
    """
    standing_kg = vehicle.rotating_kg() / 2 if axles == 1 and edition.family.simulates_standing_wheels else 0
    return target_of(vehicle, edition).mass_kg + standing_kg


def coasting_kg(vehicle: Vehicle, edition: Edition) -> float:
    """Return the mass that turns a coastdown's times on the dyno into forces (Sub-Annex 4, 8.1.3.2)."""
    rotating_kg = {WLTP: Vehicle.rotating_kg, NEDC: _nedc_rotating_kg}[edition.family]
    return target_of(vehicle, edition).mass_kg + rotating_kg(vehicle)


def _nedc_rotating_kg(vehicle: Vehicle) -> float:
    """Return the rotating mass that a coastdown counts, which is mostly none (UN R101, Annex 7, Appendix 2, 2.2.3).

    The exception is the driven wheels of an electric vehicle whose load was measured (Appendix 1, 6.2.2.6).
    """
    given = vehicle.nedc_road_load
    if vehicle.powertrain == "pev" and given and given.source == "measured":
        return vehicle.rotating_kg() / (1 if given.permanent_all_wheel_drive else 2)
    return 0


def as_loaded(vehicle: Vehicle, edition: Edition) -> Vehicle:
    """Return the vehicle with its target's load and mass, for a model of it on the rollers.

    It is never for a record, in which road_load is the WLTP's.
    """
    target = target_of(vehicle, edition)
    return vehicle.model_copy(update={"road_load": target.load, "test_mass_kg": target.mass_kg})


def _wltp(vehicle: Vehicle, edition: Edition) -> Target:
    mass_kg = need(vehicle.test_mass_kg, "test_mass_kg")
    return Target(need(vehicle.road_load, "road_load"), mass_kg, "the WLTP's, from [road_load]")


def reference_mass_kg(vehicle: Vehicle) -> float:
    """Return the reference mass (UN R101, 2.5 and 2.6). An electric van is tested with half its load."""
    given_kg = vehicle.nedc_road_load.mass_kg if vehicle.nedc_road_load else None
    if given_kg or (vehicle.nedc_road_load and (vehicle.powertrain, vehicle.category) == ("pev", "N1")):
        return need(given_kg, "nedc_road_load.mass_kg")
    return need(vehicle.mass_in_running_order_kg, "mass_in_running_order_kg") + REFERENCE_MASS_ADDITION_KG


def inertia_class(reference_kg: float) -> nedc_load.InertiaClass:
    return next(row for row in nedc_load.INERTIA_CLASSES if reference_kg <= row.up_to_kg)


def from_wltp(wltp: RoadLoad, test_mass_kg: float, reference_kg: float, max_over_min_pressure: float) -> RoadLoad:
    """Convert the WLTP's road load to the NEDC's (UN R101, Annex 7, Appendix 2, 2.2)."""
    tyre_pressure = ((max_over_min_pressure + 1) / 2) ** -0.4
    tread_depth_n = 2 * 0.1 * reference_kg * 9.81 / 1000
    f0_n = wltp.f0_n * (reference_kg / test_mass_kg) * tyre_pressure / 1.03 - tread_depth_n
    if f0_n < 0:
        raise VehicleKeyError(f"road_load.f0_n: {wltp.f0_n:g} is so small that the NEDC's would be below zero")
    return TargetRoadLoad.of(f0_n, wltp.f1_n_per_kmh / 1.03, wltp.f2_n_per_kmh2 / 1.03)


def _nedc(vehicle: Vehicle, edition: Edition) -> Target:
    given = vehicle.nedc_road_load if vehicle.road_load else need(vehicle.nedc_road_load, "nedc_road_load")
    reference_kg = reference_mass_kg(vehicle)
    row = inertia_class(reference_kg)
    if given and given.source == "measured":
        load = TargetRoadLoad.model_validate(given.model_dump(include=set(RoadLoad.model_fields)))
        return Target(load, row.inertia_kg, "as measured for the NEDC")
    if given and given.source == "tabulated":
        van = reference_kg > nedc_load.HEAVY_ABOVE_KG and need(vehicle.category, "category").startswith("N")
        factor = nedc_load.HEAVY_FACTOR if van or given.permanent_all_wheel_drive else 1
        origin = f"tabulated for a reference mass of {reference_kg:g} kg"
        if factor != 1:
            origin += f", times {factor:g}"
        load = TargetRoadLoad.of(factor * row.a_n, 0, factor * row.b_n_per_kmh2)
        return Target(load, row.inertia_kg, origin, unconfirmed=(nedc_load.TABULATED,))
    if given and not edition.converts_wltp_load:
        raise VehicleKeyError(
            f'nedc_road_load.source: {edition.name} has no conversion from the WLTP. Use "measured" or "tabulated"'
        )
    wltp, origin = _wltp(vehicle, edition), "converted from the WLTP's road load"
    if given and given.max_tyre_pressure_kpa and given.min_tyre_pressure_kpa:
        ratio = given.max_tyre_pressure_kpa / given.min_tyre_pressure_kpa
        return Target(from_wltp(wltp.load, wltp.mass_kg, reference_kg, ratio), row.inertia_kg, origin)
    origin = f"assumed for want of an NEDC road load: {origin}, with no range of tyre pressures"
    return Target(from_wltp(wltp.load, wltp.mass_kg, reference_kg, 1), row.inertia_kg, origin, assumed=True)
