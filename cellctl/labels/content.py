"""Which label suits a vehicle, and which figures and words go on it (clauses 5.5 to 5.7; Appendix A)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cellctl.errors import FieldError, FieldsError, InputError
from cellctl.labels import rule
from cellctl.model.vehicle import Vehicle
from cellctl.regulations.rounding import round_half_up

CO2, ENERGY, RANGE = "co2_g_per_km", "energy_wh_per_km", "range_km"
MOST_CHARACTERS = 200


def _fields(keys: Iterable[str]) -> str:
    """List keys as a FieldsError's template names them."""
    return ", ".join(f"{{{key}}}" for key in keys)


@dataclass(frozen=True)
class Field:
    """One red or green area. Its places are those of Appendix A's XX.X and XXX, and of Appendix B, 5.2 to 5.4."""

    key: str
    title: str
    unit: str
    caption: str
    places: int = 0
    most: float = 999
    may_be_zero: bool = False
    always_zero: bool = False  # Appendix A, 2.14.2, 2.15.2 and 3.13

    def rounded(self, value: float) -> float:
        least = 0 if self.may_be_zero else 10**-self.places
        if not 0 <= value < 1e6 or not least <= round_half_up(value, self.places) <= self.most:
            raise FieldError(self.key, f"{value:g} should be from {least:g} to {self.most:g} {self.unit}")
        return round_half_up(value, self.places)

    def shown(self, value: float) -> str:
        return "0" if self.always_zero else f"{value:.{self.places}f}"


@dataclass(frozen=True)
class Drive:
    powertrain: str
    fuel: str

    @property
    def kind(self) -> rule.Kind:
        return "energy" if self.powertrain in rule.PLUGGED_IN else "hydrogen" if self.fuel == "hydrogen" else "fuel"

    @property
    def editions(self) -> tuple[str, ...]:
        """Return the editions under which every figure of the label may be determined."""
        if self.kind == "hydrogen":
            return rule.EDITIONS_FOR_HYDROGEN_LABEL
        return rule.EDITIONS_FOR_ELECTRIC if self.powertrain == "pev" else rule.EDITIONS_FOR_FUEL

    @property
    def term(self) -> str:
        if term := rule.FUEL_TERMS.get((self.powertrain, self.fuel)):
            return term
        named = ", ".join(fuel for powertrain, fuel in rule.FUEL_TERMS if powertrain == self.powertrain)
        raise FieldError("fuel", f"Appendix A has no wording for {self.powertrain} on {self.fuel}, only on {named}")

    @property
    def fields(self) -> list[Field]:
        """Return the label's fields, with CO2 last."""
        name, unit = rule.FUEL_UNITS.get(self.fuel, rule.LITRES)
        plugged, electric = self.kind == "energy", self.powertrain == "pev"
        no_co2 = electric or self.kind == "hydrogen" or self.powertrain == "ovc-fchv"  # 6.3
        title = "Hydrogen Consumption" if self.kind == "hydrogen" else "Fuel Consumption"

        def fuel(part: str, caption: str) -> Field:
            return Field(f"{part}fuel_{name}_per_100km", title, unit, caption, 1, 99.9, plugged, electric)

        combined = fuel("", "Combined")
        co2 = Field(CO2, "CO₂ Emissions", "g/km", "Combined", may_be_zero=plugged, always_zero=no_co2)
        if plugged:
            energy = Field(ENERGY, "Energy Consumption", "Wh/km", "Combined")
            reach = Field(RANGE, "Range", "km", "Pure Electric" if electric else "All Electric", most=3000)
            return [energy, reach, combined, co2]
        parts = [fuel("urban_", "Urban"), fuel("extra_urban_", "Extra-urban")] if self.kind == "fuel" else []
        return [combined, *parts, co2]


@dataclass(frozen=True)
class Label:
    """All that is drawn."""

    kind: rule.Kind
    name: str
    transmission: str
    fuel_term: str
    figures: list[tuple[Field, str]]
    marked: list[str]


def drive_of(vehicle: Vehicle, powertrain: str | None = None, fuel: str | None = None) -> Drive:
    powertrain = (powertrain or vehicle.powertrain or "ice").lower()
    if powertrain not in rule.POWERTRAINS:
        raise FieldError("powertrain", f"{powertrain!r} is not known. Use one of {', '.join(rule.POWERTRAINS)}")
    fuel = fuel and rule.FUELS.get(fuel.lower(), fuel.lower())
    if fixed := rule.FIXED_FUEL.get(powertrain):
        if fuel and fuel != fixed:
            raise FieldError("fuel", f"powertrain {powertrain} is {fixed}, not {fuel}")
        return Drive(powertrain, fixed)
    if not fuel and vehicle.fuel:
        fuel = rule.FUELS.get(vehicle.fuel.type, vehicle.fuel.type)
    if not fuel or fuel not in rule.FUEL_NAMES:
        problem = f"{fuel!r} does not suit powertrain {powertrain}" if fuel else "missing"
        raise FieldError("fuel", f"{problem}. Use petrol, diesel, lpg, cng or hydrogen")
    return Drive(powertrain, fuel)


def values_of(drive: Drive, tested: Mapping[str, float], entered: Mapping[str, float]) -> dict[str, float | None]:
    """Return the label's values, rounded.

    An entered value may fill a gap in those that the tests give, but never replaces one.
    """
    fields = {field.key: field for field in drive.fields}
    for key, value in entered.items():
        if key not in fields:
            takes = _fields(field.key for field in fields.values() if not field.always_zero)
            raise FieldsError(f"{_fields([key])}: not on this vehicle's {drive.kind} label, which takes {takes}")
        if fields[key].always_zero and value != 0:
            raise FieldError(key, "the label of this vehicle shows 0 here. Leave the flag out")
        if key in tested:
            raise FieldError(key, "the tests give this value already. Leave the flag out")
    given = {**tested, **entered}
    return {
        key: 0.0 if field.always_zero else field.rounded(given[key]) if key in given else None
        for key, field in fields.items()
    }


def _words(text: str | None, key: str, from_file: bool = False) -> str:
    words = " ".join((text or "").split())
    if len(words) > MOST_CHARACTERS:
        problem = f"it has {len(words)} characters, and at most {MOST_CHARACTERS} can be read"
        raise InputError(f"{key}: {problem}") if from_file else FieldError(key, problem)
    return words


def label_of(
    drive: Drive,
    vehicle: Vehicle,
    words: Mapping[str, str | None],
    values: Mapping[str, float | None],
    marked: list[str],
) -> Label:
    """Build the label, or name all that is missing for it.

    `words` holds make, model, variant and transmission. The vehicle's name stands in for the first two.
    """
    given = {key: _words(text, key) for key, text in words.items()}
    vehicle_name = _words(vehicle.name, "name", from_file=True) if vehicle.name != Vehicle().name else ""
    by_flags = bool(given["make"] or given["model"] or not vehicle_name)
    given["transmission"] = given["transmission"] or (vehicle.gearbox.type.capitalize() if vehicle.gearbox else "")
    needed = ("make", "model", "transmission") if by_flags else ("transmission",)
    missing = [key for key in needed if not given[key]]
    if missing := missing + [key for key, value in values.items() if value is None]:
        raise FieldsError(f"{_fields(missing)}: missing, and needed on the {drive.kind} consumption label")
    name = " ".join(filter(None, [given["make"], given["model"] or vehicle_name, given["variant"]]))
    figures = [(field, field.shown(value)) for field in drive.fields if (value := values[field.key]) is not None]
    return Label(drive.kind, name, given["transmission"], drive.term, figures, marked)
