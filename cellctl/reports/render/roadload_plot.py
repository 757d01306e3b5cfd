"""The fit of a road load."""

from pathlib import Path

import numpy as np

from cellctl.reports.render import plots
from cellctl.reports.roadload import title
from cellctl.roadload.result import Determination


def save_fit(determination: Determination, path: Path) -> None:
    """Save a plot of the force above, and below it what the fit leaves over."""
    fitted, speeds_kmh = (
        determination.measured or determination.road_load,
        [point.speed_kmh for point in determination.points],
    )
    along_kmh = np.linspace(min(speeds_kmh) - 5, max(speeds_kmh) + 5).tolist()
    pairs = [(point.speed_kmh, force_n) for point in determination.points for force_n in point.pair_forces_n]
    means = [(point.speed_kmh, point.force_n) for point in determination.points]
    with plots.new_figure(4.8) as figure:
        force, rest = figure.subplots(2, sharex=True, height_ratios=(5, 2))
        force.plot(along_kmh, list(map(fitted.force_n, along_kmh)), color=plots.INK, linewidth=0.8, label="Fit")
        corrected_n = list(map(determination.road_load.force_n, along_kmh))
        force.plot(along_kmh, corrected_n, "--", color=plots.DRIVEN, linewidth=1, label="At reference conditions")
        rest.axhline(0, color=plots.INK, linewidth=0.8)
        for dots, mark, colour, label in ((pairs, "x", plots.GREY, "Each pair"), (means, "o", plots.INK, "Measured")):
            if dots:
                at_kmh = [speed for speed, _ in dots]
                force.plot(at_kmh, [force_n for _, force_n in dots], mark, color=colour, markersize=3.5, label=label)
                rest.plot(
                    at_kmh, [force_n - fitted.force_n(at) for at, force_n in dots], mark, color=colour, markersize=3.5
                )
        plots.style_axes(force, "Force, N")
        plots.style_axes(rest, "Measured - fit, N")
        rest.set_xlabel("Speed, km/h", loc="right")
        colour = plots.INK if determination.verdict == "valid" else plots.EXCURSION
        force.set_title(f"{title(determination)}: {determination.verdict}", loc="left", color=colour)
        figure.legend(loc="lower center", ncols=4, frameon=False)
        plots.save(figure, path)
