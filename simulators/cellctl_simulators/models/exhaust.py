"""What a flow of fuel becomes at the tailpipe."""

import math
import random
from dataclasses import dataclass, field

from cellctl.errors import InputError
from cellctl_simulators.models.gases import TRACE_GASES

NITROGEN_PER_OXYGEN = 3.76
SOOT_MG_PER_MOL, PARTICLES_PER_MG = 0.3, 2e11  # behind a particulate filter; for each mole of the fuel's carbon
LIGHT_OFF_J_PER_L = 450e3  # fuel energy that warms the catalyst, for each litre of engine


@dataclass
class Exhaust:
    """Flows in mol/s. `total` is wet; `thc` includes `ch4`, and both count carbon atoms."""

    total: float = 0.0
    co2: float = 0.0
    co: float = 0.0
    thc: float = 0.0
    ch4: float = 0.0
    nox: float = 0.0
    pm_mg: float = 0.0  # each second
    pn: float = 0.0  # likewise
    traces: dict[str, float] = field(default_factory=dict)  # by the name of the gas

    def mol_per_s(self, gas: str) -> float:
        flow: float = self.traces.get(gas, 0.0) if gas in TRACE_GASES else getattr(self, gas)
        return flow


@dataclass(frozen=True)
class Fuel:
    """A fuel as CH(y)O(z)."""

    hydrogen_per_carbon: float
    oxygen_per_carbon: float
    heating_value_j_per_g: float
    methane_share: float  # of the unburnt carbon
    diesel: bool = False

    @property
    def j_per_mol_carbon(self) -> float:
        grams = 12.011 + 1.008 * self.hydrogen_per_carbon + 15.999 * self.oxygen_per_carbon
        return grams * self.heating_value_j_per_g

    @property
    def exhaust_per_carbon(self) -> float:
        """Moles of carbon dioxide, water and nitrogen from burning with just enough air."""
        oxygen = 1 + self.hydrogen_per_carbon / 4 - self.oxygen_per_carbon / 2
        return 1 + self.hydrogen_per_carbon / 2 + NITROGEN_PER_OXYGEN * oxygen


FUELS = {
    "e5": Fuel(1.89, 0.016, 42_300, 0.12),
    "e10": Fuel(1.93, 0.033, 41_500, 0.12),
    "e85": Fuel(2.74, 0.385, 29_200, 0.20),
    "b5": Fuel(1.86, 0.005, 42_800, 0.15, diesel=True),
    "b7": Fuel(1.86, 0.007, 42_700, 0.15, diesel=True),
    "lpg": Fuel(2.525, 0.0, 46_000, 0.12),
    "ng": Fuel(4.0, 0.0, 50_000, 0.85),
}


def named_fuel(name: str) -> Fuel:
    if name not in FUELS:
        raise InputError(f'fuel.type: the simulated car cannot burn "{name}". It burns {", ".join(FUELS)}')
    return FUELS[name]


class Tailpipe:
    """Combustion and a catalyst that is cold at first. Every carbon atom of the fuel comes out again."""

    def __init__(self, fuel: Fuel, displacement_l: float, rng: random.Random) -> None:
        self._fuel = fuel
        self._j_per_mol_carbon = fuel.j_per_mol_carbon
        self._exhaust_per_carbon = fuel.exhaust_per_carbon
        self._light_off_j = LIGHT_OFF_J_PER_L * displacement_l
        self._heat = 0.0  # 1 at light-off
        # What leaves the cylinders, in moles for each mole of the fuel's carbon.
        co, thc, nox = (0.008, 0.003, 0.002) if fuel.diesel else (0.05, 0.012, 0.005)
        self._raw_co, self._raw_thc, self._raw_nox = (raw * rng.uniform(0.92, 1.08) for raw in (co, thc, nox))

    def step(self, dt_s: float, fuel_w: float, load: float) -> Exhaust:
        """Burn `fuel_w` at `load`, the share of the engine's rated power in use."""
        self._heat += (fuel_w / self._light_off_j - self._heat / 600) * dt_s
        cold = math.exp(-self._heat * self._heat)
        carbon = fuel_w / self._j_per_mol_carbon
        co = carbon * self._raw_co * (cold + 0.015 + 0.1 * load * load)
        thc = carbon * self._raw_thc * (cold + 0.01)
        nox = carbon * self._raw_nox * (0.5 * cold + (0.03 + 0.2 * load) * (2 if self._fuel.diesel else 0.3))
        total = carbon * self._exhaust_per_carbon
        soot_mg = carbon * SOOT_MG_PER_MOL * (0.5 + 4 * cold + 3 * load * load)
        methane = thc * self._fuel.methane_share
        traces = {name: carbon * gas.mol_per_carbon(cold, load) for name, gas in TRACE_GASES.items()}
        return Exhaust(total, carbon - co - thc, co, thc, methane, nox, soot_mg, soot_mg * PARTICLES_PER_MG, traces)
