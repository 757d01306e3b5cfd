"""A dyno's coastdowns, drawn."""

import numpy as np
from matplotlib.figure import Figure

from cellctl.model.result import DynoResult
from cellctl.reports.render.plots import INK, style_axes


def draw_coastdowns(figure: Figure, dyno: DynoResult) -> None:
    """Draw the target and measured force above, and each run's error below."""
    force, error = figure.subplots(2, sharex=True)
    force.plot(dyno.speeds_kmh, dyno.runs[-1].target_n, color=INK, linewidth=1, label="Target")
    error.axhspan(-10, 10, color="#d3dce6", linewidth=0)
    for number, (run, marker) in enumerate(zip(dyno.runs, "osD^v<>PX*" * len(dyno.runs), strict=False), 1):
        measured_n = np.array(run.measured_n, dtype=float)
        force.plot(
            dyno.speeds_kmh,
            measured_n,
            marker,
            markersize=4,
            fillstyle="none",
            label=f"Run {number}",
            color=f"C{number - 1}",
        )
        error.plot(
            dyno.speeds_kmh,
            measured_n - run.target_n,
            f"{marker}-",
            markersize=4,
            linewidth=0.7,
            color=f"C{number - 1}",
        )
    style_axes(force, "Force, N")
    style_axes(error, "Measured - target, N")
    error.set_xlabel("Speed, km/h", loc="right")
    figure.legend(loc="lower center", ncols=6, frameon=False)
