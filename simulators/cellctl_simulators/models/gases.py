"""A model of each gas in cellctl's table: where it is found, and how it is measured."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cellctl.model import gases

Mixture = Mapping[str, float]  # ppm, by the name of the gas


@dataclass(frozen=True, kw_only=True)
class GasModel:
    room_air_ppm: float
    stale_bag_ppm: float  # what the last test left in an exhaust bag
    ranges_ppm: tuple[float, ...]  # of its analyser


@dataclass(frozen=True, kw_only=True)
class TraceGas(GasModel):
    """An optional gas, which takes no part in the carbon balance. The books keep its mass as NAME_g."""

    g_per_mol: float
    # Moles for each mole of the fuel's carbon, from how cold the catalyst is and from the engine's load, both 0 to 1
    mol_per_carbon: Callable[[float, float], float]


MODELS: dict[str, GasModel] = {
    "co2": GasModel(room_air_ppm=430.0, stale_bag_ppm=15_000.0, ranges_ppm=(10_000, 30_000, 120_000)),
    "co": GasModel(room_air_ppm=0.6, stale_bag_ppm=60.0, ranges_ppm=(50, 500, 10_000)),
    "thc": GasModel(room_air_ppm=2.6, stale_bag_ppm=15.0, ranges_ppm=(20, 200, 2000)),
    "ch4": GasModel(room_air_ppm=1.9, stale_bag_ppm=4.0, ranges_ppm=(10, 100, 1000)),
    "nox": GasModel(room_air_ppm=0.05, stale_bag_ppm=3.0, ranges_ppm=(10, 100, 1000)),
}
TRACE_GASES = {name: model for name, model in MODELS.items() if isinstance(model, TraceGas)}
ROOM_AIR: Mixture = {name: MODELS[name].room_air_ppm for name in gases.GASES}
STALE_EXHAUST: Mixture = {name: MODELS[name].stale_bag_ppm for name in gases.GASES}
