"""A test of many cycles in one picture, whose size does not grow with the test."""

from dataclasses import replace
from itertools import accumulate

import numpy as np
from matplotlib.figure import Figure

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Phase
from cellctl.model.handoff import Handoff
from cellctl.model.result import Excursion, Result
from cellctl.regulations import edition
from cellctl.reports.render.document import Plot
from cellctl.reports.render.plots import DRIVEN, GREY, draw_drive, style_axes
from cellctl.results.formulas.masses import all_known


def cycles_plot(handoff: Handoff, result: Result, description: str) -> Plot | None:
    """Plot the cycles end to end, without the pauses between them."""
    traces = [cycle.speed_trace for cycle in handoff.cycles if cycle.speed_trace]
    if len(traces) < len(handoff.cycles):
        return None
    spans: list[Phase] = []
    excursions: list[Excursion] = []
    for number, (trace, cycle) in enumerate(zip(traces, result.cycles, strict=True), 1):
        start_s = spans[-1].end_s if spans else 0.0
        spans.append(Phase(str(number), start_s, start_s + (len(trace.target_kmh) - 1) / SAMPLE_RATE_HZ))
        excursions += [
            replace(excursion, start_s=start_s + excursion.start_s) for excursion in cycle.trace.excursions or []
        ]
    # Each cycle's last sample stands at the same time as the next one's first.
    target = np.concatenate([*(trace.target_kmh[:-1] for trace in traces), traces[-1].target_kmh[-1:]])
    driven = np.concatenate([*(trace.driven_kmh[:-1] for trace in traces), traces[-1].driven_kmh[-1:]])
    tolerance = edition(result.edition).trace
    return Plot(description, 4.3, lambda figure: draw_drive(figure, target, driven, spans, excursions, tolerance))


def energy_plot(result: Result) -> Plot | None:
    """Plot the batteries' energy against distance, with a point at the end of each phase."""
    phases = [phase for cycle in result.cycles for phase in cycle.phases]
    distances_km = all_known(phase.distance_km for phase in phases)
    changes_wh = all_known(phase.battery_change_wh for phase in phases)
    if distances_km is None or changes_wh is None:
        return None

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.plot(np.cumsum([0, *distances_km]), np.cumsum([0, *changes_wh]) / 1000, ".-", color=DRIVEN, linewidth=0.9)
        ends_km = list(accumulate(cycle.total.distance_km or 0 for cycle in result.cycles))
        axes.vlines(ends_km, 0, 1, transform=axes.get_xaxis_transform(), colors=GREY, linewidths=0.5, linestyles=":")
        axes.set_xlabel("Distance, km", loc="right")
        style_axes(axes, "Energy change, kWh")

    return Plot("The batteries' energy change against distance", 2.6, draw)
