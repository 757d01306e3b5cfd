"""Soot in the tunnel: the filter that catches a share of it, the balance, and the counter."""

import random
from collections import deque

from cellctl_simulators.models.exhaust import Exhaust

AIR_MG_PER_L, AIR_PER_CM3 = 2e-6, 5.0  # filtered dilution air
ROOM_PER_CM3 = 4000.0
SAMPLE_SHARE = 0.0055  # of the tunnel's flow
FILTER_KG_PER_M3, WEIGHT_KG_PER_M3 = 2300.0, 8000.0
DRY_AIR_J_PER_KG_K = 287.05
BALANCE_NOISE_MG = 3e-5
BACKGROUND_L = 1500.0
# The weather changes between the two weighings, so that a missing buoyancy correction shows.
TARE_AIR, GROSS_AIR = (21.6, 101.4), (22.4, 99.1)  # °C, kPa

REDUCTION_FACTOR, COUNTING_EFFICIENCY = 110.0, 1 / 1.06
SINGLE_COUNT_PER_CM3 = 25_000.0
DEAD_TIME_S, LAG_S = 1.5, 0.6


def _shown_mg(true_mg: float, air: tuple[float, float]) -> float:
    """Return what the balance shows: the air carries a little of the filter, and less of the balance's weight."""
    air_kg_per_m3 = 1000 * air[1] / (DRY_AIR_J_PER_KG_K * (air[0] + 273.15))
    return true_mg * (1 - air_kg_per_m3 / FILTER_KG_PER_M3) / (1 - air_kg_per_m3 / WEIGHT_KG_PER_M3)


class FilterHolder:
    """The PM filter's holder.

    Each time its valve opens, a fresh filter is in it. Its sample goes back to the tunnel.
    """

    def __init__(self, rng: random.Random) -> None:
        self.open = self.stuck = self.flow_unknown = False
        self.flow_factor, self.temperature_c = 1.0, 47.0
        self.caught_mg: list[float] = []
        self._seed = rng.random()

    def set_valve(self, wanted: bool) -> None:
        if wanted and not self.open and not self.stuck:
            self.caught_mg.append(0.0)
        self.open = self.open if self.stuck else wanted

    def flow_l_per_min(self, tunnel_m3_per_min: float) -> float:
        return self.open * self.flow_factor * SAMPLE_SHARE * tunnel_m3_per_min * 1000

    def step(self, dt_s: float, exhaust: Exhaust, tunnel_m3_per_min: float) -> None:
        if self.open and tunnel_m3_per_min > 0.1:
            mg_per_l = exhaust.pm_mg / (tunnel_m3_per_min * 1000 / 60) + AIR_MG_PER_L
            self.caught_mg[-1] += mg_per_l * self.flow_l_per_min(tunnel_m3_per_min) / 60 * dt_s

    def weighings(self, last_cycle: int) -> dict[str, float]:
        """Return what the weighing room would write down, under the keys that `cellctl amend --set` takes."""
        rng, entries = random.Random(self._seed), dict[str, float]()

        def weigh(true_mg: float, air: tuple[float, float]) -> float:
            return round(_shown_mg(true_mg, air) + rng.gauss(0, BALANCE_NOISE_MG), 4)

        for number, caught_mg in zip(range(last_cycle, 0, -1), reversed(self.caught_mg), strict=False):
            clean_mg = rng.uniform(88, 94)
            sheet = {"tare_mg": weigh(clean_mg, TARE_AIR), "gross_mg": weigh(clean_mg + caught_mg, GROSS_AIR)}
            for name, air in (("tare", TARE_AIR), ("gross", GROSS_AIR)):
                sheet |= {f"{name}_temperature_c": air[0], f"{name}_pressure_kpa": air[1], f"{name}_humidity_pct": 45}
            for name in ("reference_1", "reference_2"):
                mean_mg = round(rng.uniform(88, 94), 4)
                sheet |= {f"{name}_mg": weigh(mean_mg + rng.gauss(0, 0.0005), GROSS_AIR), f"{name}_mean_mg": mean_mg}
            sheet |= {"background_mg": round(AIR_MG_PER_L * BACKGROUND_L, 4), "background_volume_l": BACKGROUND_L}
            sheet |= {"used_after_h": 1, "returned_after_h": 0.5, "weighed_after_h": 2}
            entries = {f"filter.{number}.{key}": value for key, value in sheet.items()} | entries
        return entries


class ParticleCounter:
    """A particle counter, which undercounts until its calibration factor is applied."""

    def __init__(self, rng: random.Random) -> None:
        self.remote = self.cold = False
        self.source = "standby"
        self.leak_per_cm3, self.range_per_cm3 = 0.02, SINGLE_COUNT_PER_CM3
        self._per_cm3, self._rng = 0.0, rng
        self._in_line: deque[float] = deque()

    def restart(self) -> None:
        self.remote, self.source = False, "standby"

    def step(self, dt_s: float, exhaust: Exhaust, tunnel_m3_per_min: float) -> None:
        if self.source == "sample":
            tunnel_cm3_per_s = max(tunnel_m3_per_min, 0.1) * 1e6 / 60
            self._in_line.append((exhaust.pn / tunnel_cm3_per_s + AIR_PER_CM3) / REDUCTION_FACTOR + self.leak_per_cm3)
        else:
            self._in_line.append({"leak-check": self.leak_per_cm3, "room-air": ROOM_PER_CM3}.get(self.source, 0.0))
        if len(self._in_line) * dt_s > DEAD_TIME_S:
            arriving = self._in_line.popleft()
            # Clean air flushes the optics at once; there is no slow tail.
            lag_s = LAG_S if self.source == "sample" else dt_s
            self._per_cm3 += (arriving - self._per_cm3) * dt_s / (lag_s + dt_s / 2)

    def reading_per_cm3(self) -> float:
        return max(self._per_cm3 * COUNTING_EFFICIENCY * self._rng.gauss(1, 0.005), 0.0)
