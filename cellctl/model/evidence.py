"""What the checks need. Anything absent makes its check `not-measured`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cellctl.model.base import Model, Number
from cellctl.model.gases import Gas

NotNegative = Annotated[Number, Field(ge=0)]
ReadingPpm = Annotated[Number, Field(ge=-1e7, le=1e7)]
# cellctl's own limits on an analyser as found. The span's is three times the drift that one test may have.
AS_FOUND_ZERO_PCT, AS_FOUND_SPAN_PCT, MOST_AS_FOUND_PCT = 5.0, 6.0, 10.0


class Extremes(Model):
    min: Number
    max: Number

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise ValueError("min is above max: are they swapped?")
        return self


class AnalyserCheck(Model):
    """Zero and span readings on one range, before and after its use (Sub-Annex 6, 1.2.14)."""

    use: Literal["continuous", "bags"]
    gas: Gas
    range_ppm: Number = Field(ge=1e-3, le=1e6)
    span_gas_ppm: Number = Field(ge=1e-3, le=1e6)
    zero_before_ppm: ReadingPpm
    span_before_ppm: ReadingPpm
    zero_after_ppm: ReadingPpm | None = None
    span_after_ppm: ReadingPpm | None = None


class AsFound(Model):
    """What one range read before it was adjusted."""

    use: Literal["continuous", "bags"]
    gas: Gas
    range_ppm: Number = Field(ge=1e-3, le=1e6)
    span_gas_ppm: Number = Field(ge=1e-3, le=1e6)
    zero_ppm: ReadingPpm | None = None
    span_ppm: ReadingPpm | None = Field(default=None, description="Less the zero reading")
    zero_limit_pct: Number = Field(default=AS_FOUND_ZERO_PCT, gt=0, le=MOST_AS_FOUND_PCT, description="Of the range")
    span_limit_pct: Number = Field(default=AS_FOUND_SPAN_PCT, gt=0, le=MOST_AS_FOUND_PCT, description="Of the span gas")
    usual_zero_pct: Number | None = Field(default=None, description="The median of this range's history")
    usual_span_pct: Number | None = None
    accepted: bool = Field(default=False, description="The operator accepted that it is unlike its history")
    adjusted: bool = Field(default=True, description="False for a try that no reading rests on")
    cylinder: str | None = None
    certificate: str | None = None

    @property
    def zero_pct(self) -> float | None:
        return None if self.zero_ppm is None else round(100 * self.zero_ppm / self.range_ppm, 9)

    @property
    def span_pct(self) -> float | None:
        return None if self.span_ppm is None else round(100 * (self.span_ppm / self.span_gas_ppm - 1), 9)


class WithheldGas(Model):
    gas: Gas
    cause: str
    pair: int | None = Field(default=None, ge=1, description="Absent: in every phase of its cycle")


class CurrentSensor(Model):
    """Sub-Annex 6, Appendix 2, 2.1.1 asks for a clamp-on or closed transducer; others need an approval."""

    kind: Literal["clamp-on", "closed", "shunt", "on-board"]
    approval: str | None = None
    voltage: Literal["measured", "nominal"] = Field(default="measured", description="On which energy_wh rests")
    lost_frames: int = Field(default=0, ge=0)
    unbridged_gap_s: NotNegative = 0


class BatterySignals(Model):
    """What a battery's current and voltage show of their sensor."""

    mean_voltage_v: Number | None = None
    mean_current_a: NotNegative | None = Field(default=None, description="Without sign")
    steps: int = Field(default=0, ge=0, description="How often current and voltage both moved within half a second")
    agreeing_steps: int = Field(default=0, ge=0, description="Of those, how often they moved the same way")
    switch_on_a: Number | None = Field(default=None, description="The first current as the vehicle was switched on")
    swing_a: NotNegative | None = Field(default=None, description="From least to most, in the cycle that began so")


class EmptySamples(Model):
    """How many of the cycles' samples are there, but have no value for a signal."""

    samples: int = Field(ge=0, description="All of them")
    without_speed: int = Field(ge=0)
    without_flow: int = Field(default=0, ge=0)
    without_current: int = Field(default=0, ge=0)


class ChosenFlow(Model):
    """The flow that the CVS was set to, at 273.15 K and 101.325 kPa."""

    flow_m3_per_min: Number = Field(gt=0)
    tolerance_pct: Number = Field(gt=0, le=10)


class Finding(Model):
    """Something that supervision noticed while the test ran."""

    id: str
    consequence: Literal["warn", "void", "stop"]
    message: str
    time_s: Number | None = None
    paragraph: str | None = None


Celsius = Annotated[Number, Field(ge=-40, le=150)]


class Preparation(Model):
    """The vehicle's preconditioning and soak."""

    preconditioning: str | None = Field(default=None, description="The run, or whatever else shows it")
    discharge: str | None = Field(default=None, description="Of a plug-in hybrid: what conditions it for condition B")
    soak: str | None = Field(default=None, description="Likewise")
    soak_h: Number | None = Field(default=None, ge=0, le=1e5, description="From the preconditioning's end to the start")
    soak_min_c: Celsius | None = Field(default=None, description="Of the running average over 5 minutes")
    soak_max_c: Celsius | None = None
    soak_logged_h: NotNegative | None = None
    longest_soak_gap_s: NotNegative | None = None
    oil_c: Celsius | None = None
    coolant_c: Celsius | None = None


class AxleDifferences(Model):
    """Between the front and the rear rollers, without sign."""

    distance_pct: NotNegative = Field(description="Integrated, of the distance driven")
    step_m: NotNegative = Field(description="The most in 200 ms")
    speed_kmh: NotNegative = Field(description="The most on a moving average of 1 s")


class Evidence(Model):
    preparation: Preparation = Preparation()
    start_temperature_c: Number | None = None
    temperature_c: Extremes | None = None
    humidity_g_per_kg: Extremes | None = None
    longest_ambient_gap_s: NotNegative | None = None
    longest_fan_deviation_s: NotNegative | None = None
    fan_by_hand: bool = False
    axle_differences: AxleDifferences | None = None
    missing_samples: int | None = Field(default=None, ge=0)
    empty_samples: EmptySamples | None = None
    longest_speed_gap_s: NotNegative | None = None
    distance_counter_error_pct: Number | None = None
    volume_counter_error_pct: Number | None = None
    dyno_force_error_n: Number | None = None
    dyno_inertia_error_pct: Number | None = Field(default=None, description="As force and acceleration show it")
    chosen_flow: ChosenFlow | None = None
    battery_signals: dict[str, BatterySignals] | None = None
    bag_ages_s: list[NotNegative | None] | None = None
    bag_switch_delays_s: list[NotNegative | None] | None = None
    analyser_checks: list[AnalyserCheck] | None = None
    as_found: list[AsFound] | None = None
    withheld_gases: list[WithheldGas] = Field(default_factory=list)
    current_sensors: dict[str, CurrentSensor] | None = None
    dyno_setting_source: str | None = None
    breaks_s: list[NotNegative] | None = Field(
        default=None, description="Each pause between two cycles: a break, or a soak"
    )
    stop_after_break_off_s: NotNegative | None = None
    recharge_delay_s: NotNegative | None = Field(default=None, description="From the last cycle's end to the mains")
    longest_mains_gap_s: NotNegative | None = None
    recharge_duration_s: NotNegative | None = Field(default=None, description="For how long the mains were metered")
    second_recharge_delay_s: NotNegative | None = Field(default=None, description="From the discharge to e3's start")
    second_recharge_duration_s: NotNegative | None = None
    unplugged_before_s: NotNegative | None = Field(default=None, description="From t0 to a consumption test's start")
    engine_stop_s: NotNegative | None = Field(default=None, description="How long the engine ran in a discharge")
    overdue_calibrations: list[str] | None = None
    findings: list[Finding] = Field(default_factory=list)
    deviations: list[str] = Field(default_factory=list, description="From the procedure, as the lab has declared them")
    overrides: list[str] = Field(default_factory=list)
