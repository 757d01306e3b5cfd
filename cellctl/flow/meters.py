"""Each meter's constants, and the flow at 273.15 K and 101.325 kPa that they give. Calibration uses the same terms."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from cellctl.flow.signals import INLET, Signals, inlet_k, standard_per_actual
from cellctl.model.base import Model, Number

Kind = Literal["pdp", "cfv", "ssv", "ufm"]

UNCONFIRMED: dict[Kind, str] = {
    "pdp": "The square root in x0 = sqrt(dp / outlet pressure) / n (Sub-Annex 5, 3.4.2.5.4) is recalled",
    "ssv": "The exponents of Sub-Annex 5, 3.4.4.2.1 are only recalled, as 1.426 and 1.713 or 1.718. Calibration and "
    "test both use theory's 1.4286 and 1.7143, so Cd may differ from another program's",
}

# 3.4.4.2.1, from the theory of air with a ratio of specific heats of 1.4, for m³/s, m, kPa and K.
SSV_A0, SSV_X, SSV_Y = 94.91, 2 / 1.4, 2.4 / 1.4
SSV_A1 = 1.6454  # the printed 25.55152 is for m³/min, mm and 20 °C
CRITICAL_RATIO = 0.5283
CONVERGED = 1e-6  # 3.4.4.2.2 asks for 1e-3


class Constants(Model):
    """Of one meter at one flow choice."""

    flow_choice: int = Field(ge=1, strict=True)

    @property
    @abstractmethod
    def needs(self) -> tuple[str, ...]:
        """Return the names of the signals that the flow is computed from."""

    @abstractmethod
    def flow_m3_per_min(self, signals: Signals) -> float: ...


def pump_rise_kpa(signals: Signals) -> float:
    return max(signals["pump_outlet_pressure_kpa"] - signals["pressure_kpa"], 0.0)


def pump_slip_term(signals: Signals) -> float:
    """Return x0 times the pump's speed (3.4.2.5.4). The root is recalled."""
    return math.sqrt(pump_rise_kpa(signals) / signals["pump_outlet_pressure_kpa"])


class Pdp(Constants):
    d0_m3_per_rev: Number = Field(gt=0)
    m_m3_per_min: Number
    # The line n = A - B * dp is for the record: a test measures the speed.
    a_rpm: Number | None = None
    b_rpm_per_kpa: Number | None = None

    @property
    def needs(self) -> tuple[str, ...]:
        return (*INLET, "pump_speed_rpm", "pump_outlet_pressure_kpa")

    def flow_m3_per_min(self, signals: Signals) -> float:
        """Return V0 times the speed as a standard flow (3.4.2.3), multiplied out so that it holds at rest."""
        swept = self.d0_m3_per_rev * signals["pump_speed_rpm"]
        return max(swept - self.m_m3_per_min * pump_slip_term(signals), 0.0) * standard_per_actual(signals)


def critical_term(signals: Signals) -> float:
    """Return the flow for a Kv of 1 (3.4.3.1)."""
    return signals["pressure_kpa"] / math.sqrt(inlet_k(signals))


def outlet_ratio(signals: Signals) -> float:
    return signals["venturi_outlet_pressure_kpa"] / signals["pressure_kpa"]


class Cfv(Constants):
    kv_m3_sqrt_k_per_min_kpa: Number = Field(gt=0)
    # How far the calibration showed the venturi to be choked.
    max_pressure_ratio: Number | None = Field(default=None, gt=0, lt=1)
    min_pressure_kpa: Number | None = Field(default=None, gt=0)

    @property
    def needs(self) -> tuple[str, ...]:
        return (*INLET, "venturi_outlet_pressure_kpa") if self.max_pressure_ratio else INLET

    def flow_m3_per_min(self, signals: Signals) -> float:
        """Return the flow of the choked venturi, or 0 if it is unchoked.

        Unchoked, the equation would overstate the flow. That counts as no flow, which stops a test.
        """
        if self.max_pressure_ratio and outlet_ratio(signals) > self.max_pressure_ratio:
            return 0.0
        if self.min_pressure_kpa and signals["pressure_kpa"] < self.min_pressure_kpa:
            return 0.0
        return self.kv_m3_sqrt_k_per_min_kpa * critical_term(signals)


def ideal_ssv_m3_per_min(signals: Signals, throat_mm: float, pipe_mm: float) -> float:
    """Return the flow for a Cd of 1 (3.4.4.2.1). It grows no further once the throat is sonic."""
    ratio = min(max(1 - signals["pressure_drop_kpa"] / signals["pressure_kpa"], CRITICAL_RATIO), 1.0)
    approach = 1 - (throat_mm / pipe_mm) ** 4 * ratio**SSV_X
    root = math.sqrt((ratio**SSV_X - ratio**SSV_Y) / (inlet_k(signals) * approach))
    return 60 * SSV_A0 * (throat_mm / 1000) ** 2 * signals["pressure_kpa"] * root


def reynolds(flow_m3_per_min: float, throat_mm: float, signals: Signals) -> float:
    """Return the Reynolds number at the throat (3.4.4.2.1)."""
    viscosity_kg_per_m_s = 1.458e-6 * math.pow(inlet_k(signals), 1.5) / (110.4 + inlet_k(signals))
    return SSV_A1 * (flow_m3_per_min / 60) / (throat_mm / 1000 * viscosity_kg_per_m_s)


def boundary_layer_term(reynolds_number: float) -> float:
    """Return the term that Cd is a polynomial of. The regulation leaves the curve's form open."""
    return math.sqrt(1e6 / reynolds_number)


class Ssv(Constants):
    throat_diameter_mm: Number = Field(gt=0)
    pipe_diameter_mm: Number = Field(gt=0)
    cd_coefficients: list[Number] = Field(min_length=1, max_length=5)  # the constant first
    min_reynolds: Number = Field(gt=0)
    max_reynolds: Number = Field(gt=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.throat_diameter_mm >= self.pipe_diameter_mm:
            raise ValueError("throat_diameter_mm should be less than pipe_diameter_mm")
        if self.min_reynolds > self.max_reynolds:
            raise ValueError("min_reynolds should not be more than max_reynolds")
        return self

    @property
    def needs(self) -> tuple[str, ...]:
        return (*INLET, "pressure_drop_kpa")

    def cd(self, reynolds_number: float) -> float:
        """Return the discharge coefficient; outside the calibrated range, that of its nearer end."""
        term = boundary_layer_term(min(max(reynolds_number, self.min_reynolds), self.max_reynolds))
        return sum(coefficient * term**power for power, coefficient in enumerate(self.cd_coefficients))

    def flow_m3_per_min(self, signals: Signals) -> float:
        """Find the flow by iteration, since Cd depends on it (3.4.4.2.2)."""
        flow = ideal = ideal_ssv_m3_per_min(signals, self.throat_diameter_mm, self.pipe_diameter_mm)
        for _ in range(50):
            last, flow = flow, ideal * self.cd(reynolds(flow, self.throat_diameter_mm, signals))
            if abs(flow - last) <= CONVERGED * flow:
                return flow
        raise ValueError("the flow does not converge with these cd_coefficients")


class Ufm(Constants):
    kv: Number = Field(gt=0)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("meter_flow_m3_per_min",)

    def flow_m3_per_min(self, signals: Signals) -> float:
        """Return the meter's own flow times Kv (3.4.5.8)."""
        return self.kv * max(signals["meter_flow_m3_per_min"], 0.0)


class Meter(Model):
    """The cell file's `cvs.meter`: one kind of meter, with an entry for each flow choice."""

    pdp: list[Pdp] = Field(default_factory=list)
    cfv: list[Cfv] = Field(default_factory=list)
    ssv: list[Ssv] = Field(default_factory=list)
    ufm: list[Ufm] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if sum(map(bool, (self.pdp, self.cfv, self.ssv, self.ufm))) != 1:
            raise ValueError("give one of pdp, cfv, ssv and ufm, as `cellctl calibrate-cvs` prints it")
        choices = [entry.flow_choice for entry in self.entries]
        if twice := [choice for choice in choices if choices.count(choice) > 1]:
            raise ValueError(f"flow_choice {twice[0]} is given twice. Keep only its latest calibration")
        return self

    @property
    def kind(self) -> Kind:
        return "pdp" if self.pdp else "cfv" if self.cfv else "ssv" if self.ssv else "ufm"

    @property
    def entries(self) -> Sequence[Constants]:
        return [*self.pdp, *self.cfv, *self.ssv, *self.ufm]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for entry in self.entries for name in entry.needs))
