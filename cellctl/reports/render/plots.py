"""Speed traces, drawn for a page or a file."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, Floats, Phase
from cellctl.cycles.tolerance import band
from cellctl.errors import FieldError, InputError
from cellctl.model.handoff import PhaseData, SpeedTrace
from cellctl.model.result import Excursion
from cellctl.model.words import phase_title
from cellctl.regulations.schema import TraceTolerance
from cellctl.reports.render.fonts import legible
from cellctl.results.formulas.trace import boundaries

INK, GREY, BAND, DRIVEN, EXCURSION = "#1c2530", "#66717e", "#d3dce6", "#1459a6", "#c0281d"
# More points than this cannot be told apart, even in print.
MOST_POINTS = 3600
MOST_LABELLED_PHASES = 8
LONGEST_LABEL = 16


@contextmanager
def new_figure(height_in: float) -> Iterator[Figure]:
    with matplotlib.rc_context():
        # A user's matplotlibrc must not change the report. The salt fixes the SVG's ids.
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.hashsalt": "cellctl", "svg.fonttype": "none", "font.size": 8.5})
        figure = Figure(figsize=(9, height_in))
        figure.subplots_adjust(left=0.07, right=0.98, top=0.94, bottom=min(0.7 / height_in, 0.3), hspace=0.1)
        yield figure


def draw_trace(
    figure: Figure,
    trace: SpeedTrace,
    phases: Sequence[PhaseData],
    excursions: Sequence[Excursion],
    tolerance: TraceTolerance,
) -> None:
    edges_s = pairwise(sample / SAMPLE_RATE_HZ for sample in boundaries(phases))
    spans = [Phase(phase.name, *edges) for phase, edges in zip(phases, edges_s, strict=True)]
    draw_drive(figure, np.array(trace.target_kmh), np.array(trace.driven_kmh), spans, excursions, tolerance)


def draw_drive(
    figure: Figure,
    target: Floats,
    driven: Floats,
    phases: Sequence[Phase],
    excursions: Sequence[Excursion],
    tolerance: TraceTolerance,
) -> None:
    """Draw the speed above, and below it the same relative to the target, where the band is wide enough to see."""
    lower, upper = band(target, tolerance)
    speed, error = figure.subplots(2, sharex=True, height_ratios=(5, 3))
    _draw(speed, "Speed, km/h", target, driven, lower, upper)
    _draw(error, "Driven - target, km/h", target - target, driven - target, lower - target, upper - target)
    _mark_time([speed, error], phases, (len(target) - 1) / SAMPLE_RATE_HZ)
    _mark_excursions(speed, error, excursions)
    figure.legend(*speed.get_legend_handles_labels(), loc="lower center", ncols=4, frameon=False)


def draw_cycle(figure: Figure, cycle: Cycle, base: Cycle | None = None, gears: Sequence[int] | None = None) -> None:
    """Draw a cycle, with any gears. `base` is the cycle before it was fitted to a vehicle."""
    rows = list(figure.subplots(2, sharex=True, height_ratios=(5, 2))) if gears else [figure.subplots()]
    if base is not None and not np.array_equal(base.target_kmh, cycle.target_kmh):
        rows[0].plot(*_thinned(base.target_kmh), color=GREY, linewidth=0.6, linestyle="--", label="Unchanged")
    rows[0].plot(*_thinned(cycle.target_kmh), color=DRIVEN, linewidth=0.9, label="To drive")
    style_axes(rows[0], "Speed, km/h")
    if gears:
        rows[1].step(range(len(gears)), gears, where="post", color=INK, linewidth=0.8)
        rows[1].set_yticks(range(max(gears) + 1))
        style_axes(rows[1], "Gear")
    _mark_time(rows, cycle.phases, cycle.duration_s)
    figure.legend(loc="lower center", ncols=2, frameon=False)


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise FieldError("plot", "should end in .png, .svg or .pdf", path)
    try:
        figure.savefig(path, dpi=160)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _thinned(values: Floats) -> tuple[Floats, Floats]:
    """Return the time and value of the lowest and highest sample in each stretch, so that no peak is lost."""
    size = -(-2 * len(values) // MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(stretches)) * size
    peaks = (starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    kept = np.unique(np.concatenate([[0, len(values) - 1], *peaks]))
    return kept / SAMPLE_RATE_HZ, values[kept]


def _draw(axes: Axes, label: str, target: Floats, driven: Floats, lower: Floats, upper: Floats) -> None:
    (lower_s, lower_kmh), (upper_s, upper_kmh) = _thinned(lower), _thinned(upper)
    outline = np.concatenate([lower_s, upper_s[::-1]]), np.concatenate([lower_kmh, upper_kmh[::-1]])
    axes.fill(*outline, color=BAND, linewidth=0, label="Tolerance band")
    axes.plot(*_thinned(target), color=INK, linewidth=0.5, label="Target")
    axes.plot(*_thinned(driven), color=DRIVEN, linewidth=0.7, label="Driven")
    style_axes(axes, label)


def style_axes(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, length=2.5)


def _mark_time(rows: Sequence[Axes], phases: Sequence[Phase], end_s: float) -> None:
    speed, edges_s = rows[0], [0.0, *(min(phase.end_s, end_s) for phase in phases)]
    rows[-1].set_xlim(0, end_s)
    rows[-1].set_xlabel("Time, s", loc="right")
    for axes in rows:
        inner_s = [edge_s for edge_s in edges_s if 0 < edge_s < end_s]
        axes.vlines(inner_s, 0, 1, transform=axes.get_xaxis_transform(), colors=GREY, linewidths=0.5, linestyles=":")
    if len(phases) > MOST_LABELLED_PHASES:
        return
    for phase, (from_s, to_s) in zip(phases, pairwise(edges_s), strict=True):
        if to_s > from_s:
            name = legible(phase_title(phase.name)[:LONGEST_LABEL])
            place = speed.get_xaxis_transform()
            speed.text((from_s + to_s) / 2, 1.03, name, transform=place, ha="center", color=GREY, parse_math=False)


def _mark_excursions(speed: Axes, error: Axes, excursions: Sequence[Excursion]) -> None:
    if not excursions:
        return
    spans = [(excursion.start_s, excursion.duration_s) for excursion in excursions]
    for axes in (speed, error):
        # The edge keeps an excursion of one sample visible.
        place = axes.get_xaxis_transform()
        axes.broken_barh(spans, (0, 1), transform=place, color=EXCURSION, alpha=0.4, linewidth=1, label="Excursion")


def inline_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    # Its style sheet selects `*`, which inside a page would reach every element.
    return re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
