"""The constant-volume sampler: blower, tunnel and bags."""

import math
import random
from collections import deque
from collections.abc import Sequence

from cellctl_simulators.models.exhaust import Exhaust
from cellctl_simulators.models.flow_meter import raw_signals
from cellctl_simulators.models.gases import ROOM_AIR, STALE_EXHAUST, Mixture
from cellctl_simulators.models.particles import FilterHolder
from cellctl_simulators.models.plc import RefusalError, SafetyCircuit, Signals, Watchdog

LITRES_PER_MOL = 22.414
PROPANE_G_PER_MOL = 44.097
TRANSPORT_S = 0.4
BLOWER_LAG_S = 0.8
COUNTER_WRAP_L = 2**32 / 10
ATMOSPHERE_KPA, PUMP_KPA = 100.5, 15.0
AIMED_FILL_PCT = 70.0
EVACUATE_PCT_PER_S, PURGE_PCT_PER_S, READ_PCT_PER_S = 15.0, 12.0, 0.15
LEAK_PCT_PER_S, LEAK_KPA_PER_S = 0.1, 1.5
PAIR_SIGNALS = [(f"pair_{number}_fill_pct", f"pair_{number}_pressure_kpa") for number in range(1, 5)]


class BagPair:
    """An exhaust bag and an air bag, which start with the last test's gas in them."""

    def __init__(self) -> None:
        self.fill_pct, self.pressure_kpa = 20.0, ATMOSPHERE_KPA
        self.exhaust, self.air = STALE_EXHAUST, ROOM_AIR
        self.leaking = False

    def add(self, pct: float, exhaust: Mixture) -> None:
        share = pct / (self.fill_pct + pct)
        self.exhaust = {gas: old + (exhaust[gas] - old) * share for gas, old in self.exhaust.items()}
        self.fill_pct += pct
        self.pressure_kpa = ATMOSPHERE_KPA
        self.leaking = self.leaking or self.fill_pct > 100  # burst

    def evacuate(self, dt_s: float) -> None:
        self.fill_pct = max(self.fill_pct - EVACUATE_PCT_PER_S * dt_s, 0.0)
        if self.fill_pct == 0:
            self.pressure_kpa += (PUMP_KPA - self.pressure_kpa) * dt_s / 0.8

    def leak(self, dt_s: float) -> None:
        if self.fill_pct > 0:
            self.add(LEAK_PCT_PER_S * dt_s, ROOM_AIR)
            self.fill_pct = min(self.fill_pct - LEAK_PCT_PER_S * dt_s, 100.0)
        else:
            self.pressure_kpa = min(self.pressure_kpa + LEAK_KPA_PER_S * dt_s, ATMOSPHERE_KPA)


class CvsPlc:
    identity = "cellctl CVS SIMULATOR"

    def __init__(self, flows_m3_per_min: Sequence[float], circuit: SafetyCircuit, rng: random.Random) -> None:
        self.watchdog = Watchdog()
        self.filter = FilterHolder(random.Random(str(rng.getstate())))  # a stream of its own
        self.pairs = [BagPair() for _ in range(4)]
        self.blower_on = self.blocked = False
        self.flow_m3_per_min = 0.0
        self.counter_l = rng.uniform(1e6, 1e7)
        self.filling_pair, self.bag_action, self.to_analyser = 0, "none", "tunnel"
        self.sample_flow_factor = 1.0
        self.meter_gain = 1.0  # of the flow and the volume that it tells
        self.gives_raw_signals = True
        self.propane_g_per_s = self.injected_g = self.leak_share = 0.0
        self.tunnel: Mixture = ROOM_AIR
        self._flows, self._circuit, self._rng = flows_m3_per_min, circuit, rng
        self._choice, self._fill_time_s, self._temperature_c = 1, 600.0, 24.0
        self._in_transit: deque[Mixture] = deque()

    @property
    def sample(self) -> Mixture:
        """What flows to the analysers. An empty bag's line draws room air."""
        kind, _, number = self.to_analyser.partition("_")
        if not number:
            return self.tunnel
        pair = self.pairs[int(number) - 1]
        return ROOM_AIR if pair.fill_pct <= 0 else pair.exhaust if kind == "exhaust" else pair.air

    def step(self, dt_s: float, exhaust: Exhaust) -> None:
        self.watchdog.step(dt_s, at_work=self.blower_on)
        if self.watchdog.tripped:
            self.close_valves()
        self._temperature_c += (24 + 12 * exhaust.total - self._temperature_c) * dt_s / 60
        # A critical-flow venturi passes less as the gas warms.
        wanted = self._flows[self._choice - 1] * math.sqrt(300 / (273.15 + self._temperature_c))
        wanted *= self.blower_on and not self.blocked
        self.flow_m3_per_min += (wanted - self.flow_m3_per_min) * dt_s / BLOWER_LAG_S
        litres_per_s = self.flow_m3_per_min * 1000 / 60
        self.counter_l += self.meter_gain * litres_per_s * dt_s
        if self.propane_g_per_s:
            self.injected_g += self.propane_g_per_s * dt_s
            mol_per_s = self.propane_g_per_s / PROPANE_G_PER_MOL * (1 - self.leak_share)
            exhaust = Exhaust(total=mol_per_s, thc=3 * mol_per_s)
        self._in_transit.append(_diluted(exhaust, litres_per_s / LITRES_PER_MOL))
        if len(self._in_transit) * dt_s > TRANSPORT_S:
            self.tunnel = self._in_transit.popleft()
        self._step_bags(dt_s)

    def _step_bags(self, dt_s: float) -> None:
        if self.filling_pair and self.flow_m3_per_min > 0.1:
            # The sample is a fixed share of the tunnel's flow.
            share = self.sample_flow_factor * self.flow_m3_per_min / self._flows[self._choice - 1]
            self.pairs[self.filling_pair - 1].add(AIMED_FILL_PCT * share * dt_s / self._fill_time_s, self.tunnel)
        if self.to_analyser != "tunnel":
            pair = self.pairs[int(self.to_analyser[-1]) - 1]
            pair.fill_pct = max(pair.fill_pct - READ_PCT_PER_S * dt_s, 0.0)
        for pair in self.pairs:
            if self.bag_action == "evacuate":
                pair.evacuate(dt_s)
            elif self.bag_action == "purge" and pair.fill_pct < 60:
                pair.add(PURGE_PCT_PER_S * dt_s, ROOM_AIR)
            if pair.leaking:
                pair.leak(dt_s)

    def close_valves(self) -> None:
        self.filling_pair, self.bag_action, self.to_analyser = 0, "none", "tunnel"
        self.filter.open = False

    def restart(self) -> None:
        """Restart the PLC, which closes the valves and zeroes the counter. The blower's contactor holds by itself."""
        self.close_valves()
        self.counter_l = 0.0

    def signals(self) -> Signals:
        pm_l_per_min = self.filter.flow_l_per_min(self.flow_m3_per_min)
        signals: dict[str, float | bool | str] = {
            "flow_m3_per_min": self.meter_gain * self.flow_m3_per_min * (1 + self._rng.gauss(0, 0.001)),
            "volume_l": round(self.counter_l, 1) % COUNTER_WRAP_L,
            "temperature_c": self._temperature_c,
            "pressure_kpa": ATMOSPHERE_KPA - 0.15 * self.flow_m3_per_min,
            "blower_on": self.blower_on,
            "watchdog_armed": self.watchdog.armed,
            "watchdog_tripped": self.watchdog.tripped,
            "flow_choice": self._choice,
            "filling_pair": self.filling_pair,
            "bag_action": self.bag_action,
            "to_analyser": self.to_analyser,
            "pm_sampling": self.filter.open,
            "pm_flow_l_per_min": math.nan if self.filter.flow_unknown else round(pm_l_per_min, 2),
            "pm_temperature_c": self.filter.temperature_c,
        }
        for pair, (fill, pressure) in zip(self.pairs, PAIR_SIGNALS, strict=True):
            signals[fill], signals[pressure] = pair.fill_pct, pair.pressure_kpa
        if self.gives_raw_signals:
            rated, inlet_kpa = self._flows[self._choice - 1], float(signals["pressure_kpa"])
            signals.update(raw_signals(self.flow_m3_per_min, rated, self._temperature_c, inlet_kpa))
        return signals

    def command(self, name: str, value: float | bool | str | None) -> None:
        if name == "heartbeat":
            self.watchdog.beat(value)
        elif isinstance(value, str):
            self._set_valves(name, value)
        elif value is None:
            raise RefusalError
        elif name == "blower_on":
            if value and not self.blower_on:
                self._circuit.allow_start("the blower")
            self.blower_on = bool(value)
        elif name == "flow_choice" and 1 <= value <= len(self._flows) and not self.filling_pair:
            self._choice = int(value)
        elif name == "pm_sampling" and not (value and self.watchdog.tripped):
            self.filter.set_valve(bool(value))
        elif name == "fill_time_s":
            self._fill_time_s = value or self._fill_time_s
        elif name == "filling_pair" and (value == 0 or (value <= len(self.pairs) and self._may_fill)):
            self.filling_pair = int(value)
        else:
            raise RefusalError

    @property
    def _may_fill(self) -> bool:
        return self.blower_on and self.bag_action == "none" and not self.watchdog.tripped

    def _set_valves(self, name: str, state: str) -> None:
        closing = state in ("none", "tunnel")
        if state.startswith("unknown") or (not closing and (self.filling_pair or self.watchdog.tripped)):
            raise RefusalError
        setattr(self, name, state)


def _diluted(exhaust: Exhaust, total_mol_per_s: float) -> Mixture:
    if exhaust.total == 0 or total_mol_per_s < 0.1:
        return ROOM_AIR
    total = max(total_mol_per_s, exhaust.total)
    air_share, to_ppm = 1 - exhaust.total / total, 1e6 / total
    return {gas: exhaust.mol_per_s(gas) * to_ppm + air_ppm * air_share for gas, air_ppm in ROOM_AIR.items()}
