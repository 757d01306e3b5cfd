"""A report's sections on a soak and on a recharge, whose records have one sample a second."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.extract.signals import filled
from cellctl.extract.soak import AVERAGE_S
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.record.reader import Record
from cellctl.regulations import edition
from cellctl.reports import wording
from cellctl.reports.render.document import Pairs, Plot, Section, Tiles
from cellctl.reports.render.plots import DRIVEN, EXCURSION, GREY, MOST_POINTS, style_axes
from cellctl.reports.wording import Quantity

SOAK = (
    Quantity("soak_h", "Soak time", "h", 2),
    Quantity("soak_logged_h", "Logged", "h", 2),
    Quantity("soak_min_c", "Lowest average", "°C", 1),
    Quantity("soak_max_c", "Highest average", "°C", 1),
)


def soak(handoff: Handoff, result: Result, record: Record | None) -> Section | None:
    if not result.procedure_type.logs_soak:
        return None
    preparation, plot = handoff.evidence.preparation, None
    if record and (logged_c := _each_second(record, "temperature_c")) is not None:
        limits_c = edition(result.edition, handoff.atct).soak.average_c
        plot = Plot("Temperature against time, with its limits", 3.2, partial(_draw_soak, logged_c, limits_c))
    before = Pairs({"Preconditioning": preparation.preconditioning})
    return Section("Soak", [Tiles(wording.figures(preparation, SOAK), large=True), plot, before])


def recharge(result: Result, record: Record | None) -> Section | None:
    if not result.procedure_type.recharges:
        return None
    energy = wording.figures(result, [Quantity("recharge_energy_wh", "Energy", "Wh", 1)])
    power_w = _each_second(record, "mains_power_w") if record else None
    plot = None if power_w is None else Plot("Mains power against time", 3.2, partial(_draw_power, power_w / 1000))
    return Section(
        "From the mains", [plot, Pairs({figure.label: f"{figure.value} {figure.unit}" for figure in energy})]
    )


def _each_second(record: Record, column: str) -> Floats | None:
    """Return a column's value for each second, with NaN in a gap. None if nothing was measured."""
    index, values = record.columns.index(column), np.full(record.last_tick // SAMPLE_RATE_HZ + 1, np.nan)
    for sample in record.samples():
        values[sample[0] // SAMPLE_RATE_HZ] = sample[index]
    return None if np.isnan(values).all() else values


def _thinned(values: Floats) -> tuple[Floats, Floats]:
    """Return the hours and values of the lowest and highest in each stretch. One without any stays a gap."""
    size = -(-2 * len(values) // MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % size), constant_values=np.nan).reshape(-1, size)
    peaks = np.column_stack([np.fmin.reduce(stretches, axis=1), np.fmax.reduce(stretches, axis=1)])
    return np.repeat(np.arange(len(stretches)) * size / 3600, 2), peaks.ravel()


def _draw_soak(logged_c: Floats, limits_c: tuple[float, float], figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(*_thinned(logged_c), color=GREY, linewidth=0.5, label="Logged")
    if len(logged_c) > AVERAGE_S:
        averages_c = np.convolve(filled(logged_c), np.ones(AVERAGE_S) / AVERAGE_S, mode="valid")
        averages_c = np.concatenate([np.full(AVERAGE_S - 1, np.nan), averages_c])
        averages_c[np.isnan(logged_c)] = np.nan
        axes.plot(*_thinned(averages_c), color=DRIVEN, linewidth=1.4, label="5-minute average")
    label = "Limits on the average, {:g} and {:g} °C".format(*limits_c)
    axes.hlines(limits_c, 0, len(logged_c) / 3600, colors=EXCURSION, linewidths=0.9, linestyles="--", label=label)
    _finish(axes, "Temperature, °C", len(logged_c))
    figure.legend(loc="lower center", ncols=3, frameon=False)


def _draw_power(power_kw: Floats, figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(*_thinned(power_kw), color=DRIVEN, linewidth=1)
    axes.axhline(0, color=GREY, linewidth=0.5)
    _finish(axes, "Mains power, kW", len(power_kw))


def _finish(axes: Axes, label: str, seconds: int) -> None:
    style_axes(axes, label)
    axes.set_xlim(0, seconds / 3600)
    axes.set_xlabel("Time in this run, h", loc="right")
