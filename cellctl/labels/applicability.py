"""Whether a vehicle needs a label and a CO2 number (clauses 3 and 5.1 to 5.3)."""

from dataclasses import dataclass, replace
from typing import Literal

from cellctl.errors import FieldError, FieldsError
from cellctl.labels import rule

NEW_MODELS = f"The rule binds new models from {rule.START} (3.1.1); other models may keep to ADR 81/02 (3.1.3)."
ALL_MODELS = f"The rule binds every such vehicle from {rule.START} (3.1.2)."
NO_DATE = "No date binds a light omnibus: it may keep to ADR 81/02 (3.1.3)."
MASS_ASSUMED = f"The gross vehicle mass is taken to be at most {rule.LIGHT_GVM_KG} kg. Give --gvm-kg if it is more."
MAY_BE_EXEMPT = "A van or chassis-cab may be exempt (3.3): give --body and --goods-length-pct."
HYDROGEN_OPTIONAL = "A hydrogen label may be fitted, and need not be (5.7)."


@dataclass(frozen=True)
class Build:
    category: str
    gvm_kg: float | None = None
    body: str | None = None
    goods_length_pct: float | None = None
    known_mass_kg: float = 0  # a mass at which the vehicle runs, so its gross mass is no less


@dataclass(frozen=True)
class Duty:
    label: Literal["required", "optional", "none"]
    co2_number: bool
    reasons: tuple[str, ...]


def _gross_mass_kg(build: Build, category: str) -> tuple[float, tuple[str, ...]]:
    """Return the gross vehicle mass, or a mass that leads to the same answer, with what was assumed."""
    above_kg, up_to_kg = rule.COVERED_KG[category]
    if build.gvm_kg is not None:
        if not above_kg < build.gvm_kg <= min(up_to_kg, 1e6):
            reach = f" and at most {up_to_kg:g} kg" if up_to_kg < 1e6 else ""
            raise FieldError(
                "gvm_kg", f"{build.gvm_kg:g} does not suit {category}, which is above {above_kg} kg{reach}"
            )
        if build.gvm_kg < max(build.known_mass_kg, 100):
            raise FieldError("gvm_kg", f"{build.gvm_kg:g} is less than the vehicle weighs. Give its laden mass in kg")
        return build.gvm_kg, ()
    if up_to_kg <= rule.MOST_GVM_KG:
        return up_to_kg, ()
    if category in rule.CARS and build.known_mass_kg <= rule.LIGHT_GVM_KG:
        return rule.LIGHT_GVM_KG, (MASS_ASSUMED,)
    raise FieldError("gvm_kg", f"missing. The gross vehicle mass decides what this {category} vehicle needs")


def _exemption(build: Build) -> str | None:
    if build.body is None and build.goods_length_pct is None:
        return None
    if build.body not in rule.EXEMPT_ABOVE_PCT:
        raise FieldError("body", f"should be one of {', '.join(rule.EXEMPT_ABOVE_PCT)}")
    if build.goods_length_pct is None or not 1 <= build.goods_length_pct <= 100:
        raise FieldsError("{goods_length_pct}: should be given with {body}, as a percentage from 1 to 100")
    limit_pct, clause = rule.EXEMPT_ABOVE_PCT[build.body]
    if build.goods_length_pct <= limit_pct:
        return None
    return f"An NB1 vehicle with more than {limit_pct} % of its length for goods is exempt ({clause})."


def _of_any_powertrain(build: Build) -> Duty:
    category, exemption = build.category.strip().upper(), _exemption(build)
    if category in rule.NOT_COVERED:
        return Duty("none", False, (f"The rule does not apply to category {category} (3.1 and 3.4).",))
    if category not in rule.COVERED_KG:
        raise FieldError("category", f"{build.category!r} is not known. Use a code such as MA, MB, MC, MD, NA or NB")
    mass_kg, assumed = _gross_mass_kg(build, category)
    if mass_kg > rule.MOST_GVM_KG:
        return Duty("none", False, (f"The rule ends at a gross vehicle mass of {rule.MOST_GVM_KG} kg (3.1).",))
    if category in rule.MEDIUM_GOODS and exemption:
        return Duty("none", False, (exemption,))
    is_bus = category in rule.BUSES  # which 5.1 does not name
    if mass_kg <= rule.LIGHT_GVM_KG:
        why = f"A label is for every such vehicle of up to {rule.LIGHT_GVM_KG} kg (5.2)."
        return Duty("required", not is_bus, (why, NO_DATE if is_bus else NEW_MODELS, *assumed))
    why = f"Above {rule.LIGHT_GVM_KG} kg a label may be fitted, and need not be (5.3)."
    hint = (MAY_BE_EXEMPT,) if category in rule.MEDIUM_GOODS and build.body is None else ()
    return Duty("optional", not is_bus, (why, NO_DATE if is_bus else ALL_MODELS, *hint))


def duty_of(build: Build, kind: rule.Kind) -> Duty:
    duty = _of_any_powertrain(build)
    if kind == "hydrogen" and duty.label == "required":
        return replace(duty, label="optional", reasons=(HYDROGEN_OPTIONAL, *duty.reasons[1:]))
    return duty
