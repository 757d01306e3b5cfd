"""The table of gases that the analysers read. Whatever names a gas takes it from here.

A further gas is an optional row, with a model of it in `cellctl_simulators.models.gases`.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from pydantic import Field, create_model

from cellctl.model.base import Model, Number

M = TypeVar("M", bound=Model)

PPM_PER_PCT = 1e4
BAG_UNITS = {"pct": "%", "ppm": "ppm", "ppmc": "ppmC"}  # as a key ends in one, and as it is printed


@dataclass(frozen=True, kw_only=True)
class GasType:
    name: str  # as a cell file, a record and every key spell it
    title: str
    density_g_per_l: float | None  # at 273.15 K and 101.325 kPa. None: the fuel's density of THC
    bag_unit: Literal["pct", "ppm", "ppmc"] = "ppm"
    bag_bounds: tuple[float, float] = (-50, 100_000)  # an analyser near zero may read slightly below it
    bag_places: int = 3  # in a report
    corrected_for_humidity: bool = False
    has_figure: bool = True
    optional: bool = False  # a cell may have no analyser for it, and a hand-off no reading

    @property
    def bag_key(self) -> str:
        return f"{self.name}_{self.bag_unit}"

    @property
    def ppm_per_bag_unit(self) -> float:
        return PPM_PER_PCT if self.bag_unit == "pct" else 1

    @property
    def column(self) -> str:
        """Return the name of its continuous reading in a sample, which is never in per cent."""
        return f"{self.name}_ppm" if self.bag_unit == "pct" else self.bag_key

    @property
    def figure_key(self) -> str:
        return f"{self.name}_g_per_km"

    def bag_field(self) -> Any:
        least, most = self.bag_bounds
        return Field(default=None, ge=least, le=most)


# The densities are those of Sub-Annex 7, 3.1.2.
CO2_G_PER_L, CO_G_PER_L, NOX_G_PER_L = 1.964, 1.25, 2.05
CO2 = GasType(name="co2", title="CO2", density_g_per_l=CO2_G_PER_L, bag_unit="pct", bag_bounds=(-0.1, 20), bag_places=4)
CO = GasType(name="co", title="CO", density_g_per_l=CO_G_PER_L)
THC = GasType(name="thc", title="THC", density_g_per_l=None, bag_unit="ppmc")
CH4 = GasType(name="ch4", title="CH4", density_g_per_l=None, bag_unit="ppmc", has_figure=False)  # it gives NMHC
NOX = GasType(name="nox", title="NOx", density_g_per_l=NOX_G_PER_L, corrected_for_humidity=True)

TABLE = (
    CO2,
    CO,
    THC,
    CH4,
    NOX,
)
GASES = {gas.name: gas for gas in TABLE}
REQUIRED_GASES = tuple(gas for gas in TABLE if not gas.optional)
OPTIONAL_GASES = tuple(gas for gas in TABLE if gas.optional)

if TYPE_CHECKING:
    Gas = str
else:
    Gas = Literal[tuple(GASES)]  # so that a file with any other name is refused

# The gases that the regulation's formulas name are declared fields. Each optional one adds a field to these models.


def with_optional_readings(bag: type[M]) -> type[M]:
    return _extended(bag, {gas.bag_key: (Number | None, gas.bag_field()) for gas in OPTIONAL_GASES})


def with_optional_figures(figures: type[M]) -> type[M]:
    return _extended(figures, {gas.figure_key: (float | None, None) for gas in OPTIONAL_GASES if gas.has_figure})


def _extended(model: type[M], fields: dict[str, Any]) -> type[M]:
    if not fields:
        return model
    return create_model(model.__name__, __base__=model, __doc__=model.__doc__, __module__=model.__module__, **fields)
