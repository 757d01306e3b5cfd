"""CO2 through steps 1 to 3 of Table A7/1, with each step's output kept."""

from dataclasses import dataclass, field
from functools import cached_property

from cellctl.cycles.applicable import applicable_cycle
from cellctl.errors import VehicleKeyError
from cellctl.model.handoff import CycleData
from cellctl.model.recording import named
from cellctl.model.result import CycleResult, Step
from cellctl.model.vehicle import Vehicle, need
from cellctl.model.words import vehicle_lack
from cellctl.regulations import Edition
from cellctl.results.formulas.consumption import fuel_of
from cellctl.results.formulas.masses import LEAST_DISTANCE_KM, STEP_2, all_known, combined, sum_if_known
from cellctl.results.formulas.trace import by_phase, traced_km
from cellctl.results.wltp import battery, veline

SPEED_AND_DISTANCE = "Speed and distance correction"
# cellctl's own. Charging takes a higher voltage than discharging gives, so the two sums never agree closely.
AGREEMENT_RATIO, AGREEMENT_WH = 3.0, 50.0


class LackingError(Exception):
    """A step cannot be made. The message says for want of what."""


@dataclass
class Calculation:
    """One complete cycle on its way down the table."""

    data: CycleData
    measured: CycleResult
    vehicle: Vehicle
    edition: Edition
    regulated: bool
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    finished: bool = False

    def run(self) -> None:
        """Go as far as the data allows, and note what stopped it."""
        try:
            co2, distances_km = self._steps_1_and_2()
            need(self.vehicle.powertrain, "powertrain")
            if self.edition.corrects_speed_and_distance:
                co2, distances_km = self._step_2b(co2, distances_km)
            self._step_3(co2, distances_km)
            self.finished = True
        except (LackingError, VehicleKeyError) as error:
            lack = vehicle_lack(error) if isinstance(error, VehicleKeyError) else error
            self.notes.append(f"No corrected figures: {lack}.")

    def _keep(
        self, step: str, name: str, co2: list[float], km: list[float], terms: dict[str, float], applied: bool = True
    ) -> None:
        total = combined(co2, km)
        self.steps.append(
            Step(step=step, name=name, applied=applied, co2_g_per_km=total, phases_co2_g_per_km=co2, terms=terms)
        )

    def _steps_1_and_2(self) -> tuple[list[float], list[float]]:
        co2 = all_known(phase.co2_g_per_km for phase in self.measured.phases)
        distances_km = all_known(phase.distance_km for phase in self.measured.phases)
        if co2 is None or distances_km is None:
            raise LackingError("CO2 is not known for every phase")
        self.steps.append(Step(step="1", name="Mass in each phase", co2_g_per_km=None, phases_co2_g_per_km=co2))
        self._keep(
            "2",
            "Combined over the cycle",
            co2,
            distances_km,
            {"distance_km": named(sum(distances_km), "distance_km", STEP_2)},
        )
        return co2, distances_km

    def _step_2b(self, co2: list[float], driven_km: list[float]) -> tuple[list[float], list[float]]:
        """Correct for speed and distance. From here on, distance means the target distance."""
        try:
            on_target, target_km, line = self._on_target(co2, driven_km)
        except veline.NoVelineError as error:
            if self.regulated:
                raise LackingError(str(error)) from error
            self.notes.append(f"Step 2b is left out on this cycle: {error}.")
            self._keep("2b", SPEED_AND_DISTANCE, co2, driven_km, {}, applied=False)
            return co2, driven_km
        terms = {
            "distance_km": named(sum(target_km), "target_km", "6b, 3.14"),
            "veline_slope_g_per_kws": line.slope_g_per_kws,
            "veline_constant_g_per_s": line.constant_g_per_s,
        }
        self._keep("2b", SPEED_AND_DISTANCE, on_target, target_km, terms)
        return on_target, target_km

    def _on_target(self, co2: list[float], driven_km: list[float]) -> tuple[list[float], list[float], veline.Veline]:
        trace, phases = self.data.speed_trace, self.data.phases
        if trace is None:
            raise LackingError("step 2b, the speed and distance correction, needs the speed trace")
        targets, driven = by_phase(trace.target_kmh, phases), by_phase(trace.driven_kmh, phases)
        target_km = [traced_km(speeds) for speeds in targets]
        if min(target_km) < LEAST_DISTANCE_KM:
            raise veline.NoVelineError("a phase has no target distance")
        road_load = need(self.vehicle.road_load, "road_load")
        rotating_kg = named(self.vehicle.rotating_kg(), "rotating_kg", "4, 2.5.1")
        inertia_kg = named(need(self.vehicle.test_mass_kg, "test_mass_kg") + rotating_kg, "inertia_kg", "6b, 3.1")
        duration_s = [phase.duration_s for phase in phases]
        # 3.5: the Veline always takes battery-corrected values, whatever step 3 decides.
        balanced_g_per_s = list(map(veline.co2_flow_g_per_s, self._balanced(co2, driven_km), driven_km, duration_s))
        differences, line = veline.co2_differences_g_per_s(
            [veline.wheel_power_kw(speeds, road_load, inertia_kg) for speeds in driven],
            [veline.wheel_power_kw(speeds, road_load, inertia_kg) for speeds in targets],
            balanced_g_per_s,
            need(self.vehicle.rated_power_kw, "rated_power_kw"),
        )
        on_target = map(veline.on_target_g_per_km, co2, differences, driven_km, target_km, duration_s)
        return list(on_target), target_km, line

    def _step_3(self, co2: list[float], distances_km: list[float]) -> None:
        change_wh = named(sum(self._energy_changes_wh), "energy_change_wh", "6, Appendix 2, 4.1")
        terms = {"energy_change_wh": change_wh}
        applied = change_wh < 0 or self.vehicle.corrections.battery_when_charging
        if criterion := self._criterion(change_wh):
            terms["criterion"], terms["threshold"] = criterion
            applied = applied and terms["criterion"] > terms["threshold"]
        if applied:
            terms["willans_g_per_mj"] = self._willans_g_per_mj()
            co2 = self._balanced(co2, distances_km)
        self._keep("3", "Battery correction", co2, distances_km, terms, applied)

    def _criterion(self, change_wh: float) -> tuple[float, float] | None:
        """Return c and its threshold, where the edition has them for this cycle and fuel (Appendix 2, 3.4)."""
        if self.edition.battery_thresholds is None:
            return None
        phases = applicable_cycle(self.vehicle, self.edition).phases if self.regulated else self.data.phases
        threshold = battery.threshold((phase.name for phase in phases), self.edition)
        fuel, total = fuel_of(self.vehicle, self.edition), self.measured.total
        if threshold is None or fuel is None or fuel.heating_value_kwh_per_l is None:
            lack = "threshold for these phases" if threshold is None else "heating value for this fuel"
            self.notes.append(f"The regulation gives no {lack}, so any discharge of the batteries is corrected.")
            return None
        if total.fuel_l_per_100km is None or total.distance_km is None or total.fuel_l_per_100km < 1e-9:
            raise LackingError("the battery correction's criterion needs a fuel consumption above zero")
        fuel_wh = battery.fuel_energy_wh(fuel.heating_value_kwh_per_l, total.fuel_l_per_100km, total.distance_km)
        return battery.correction_criterion(change_wh, fuel_wh), threshold

    @cached_property
    def _energy_changes_wh(self) -> list[float]:
        need(self.vehicle.batteries or None, "batteries")
        changes_wh = all_known(battery.energy_change_wh(phase, self.vehicle) for phase in self.data.phases)
        if changes_wh is None:
            raise LackingError("the battery correction needs the charge of every battery in every phase")
        for name in self.vehicle.batteries:
            self._require_agreement(name)
        return changes_wh

    def _require_agreement(self, name: str) -> None:
        """Require charge and energy to agree: a wrong unit would shrink or swell the correction unseen."""
        changes = [phase.batteries[name] for phase in self.data.phases]
        by_charge_wh = self.vehicle.batteries[name].nominal_voltage_v * sum(change.charge_ah or 0 for change in changes)
        if (energy_wh := sum_if_known(change.energy_wh for change in changes)) is None:
            return
        less_wh, more_wh = sorted((abs(by_charge_wh), abs(energy_wh)))
        if more_wh > AGREEMENT_RATIO * less_wh + AGREEMENT_WH:
            raise LackingError(
                f"the charge of {name} gives {by_charge_wh:.1f} Wh at its nominal voltage, but its energy is "
                f"{energy_wh:.1f} Wh. Check their units"
            )

    def _willans_g_per_mj(self) -> float:
        fuel = need(fuel_of(self.vehicle, self.edition), "fuel")
        willans = fuel.willans_g_per_mj[need(self.vehicle.engine.aspiration, "engine.aspiration")]
        return named(willans, "willans_g_per_mj", "6, Appendix 2, Table A6.App2/3")

    def _balanced(self, co2: list[float], distances_km: list[float]) -> list[float]:
        willans = self._willans_g_per_mj()
        phases = zip(co2, self._energy_changes_wh, distances_km, strict=True)
        return [battery.balanced_g_per_km(mass, change_wh, willans, km) for mass, change_wh, km in phases]
