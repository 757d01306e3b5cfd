"""A speed trace, its gears, and the judgement of a log, as text."""

import csv
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import TextIO

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, Phase
from cellctl.cycles.gears.schedule import Schedule
from cellctl.cycles.indices import distance_km
from cellctl.model.words import phase_title
from cellctl.reports import wording
from cellctl.reports.export.samples import csv_cell
from cellctl.results.logs.judgement import Judgement

EXCURSIONS_SHOWN = 8


def write_cycle_csv(cycle: Cycle, gears: Schedule | None, file: TextIO) -> None:
    """Write each of the cycle's points; with gears, each second."""
    ends_s, writer = [phase.end_s + 1e-6 for phase in cycle.phases], csv.writer(file, lineterminator="\n")
    writer.writerow(["time_s", "speed_kmh", "phase", *(["gear", "clutch"] if gears else [])])
    rows = enumerate(cycle.target_kmh[::SAMPLE_RATE_HZ]) if gears else zip(cycle.time_s, cycle.speed_kmh, strict=True)
    for index, (time_s, speed_kmh) in enumerate(rows):
        shift = (gears.gear[index], gears.clutch[index]) if gears else ()
        writer.writerow(map(csv_cell, (time_s, speed_kmh, cycle.phases[bisect_left(ends_s, time_s)].name, *shift)))


def gears_document(cycle: Cycle, gears: Schedule) -> dict[str, object]:
    speeds_kmh = cycle.target_kmh[::SAMPLE_RATE_HZ]
    return {
        "gear": gears.gear,
        "clutch": gears.clutch,
        "mean_gear": gears.mean_gear(speeds_kmh),
        "checksum": gears.checksum(speeds_kmh),
        "distance_km": cycle.distance_km,
    }


def cycle_summary(cycle: Cycle, unmodified: Cycle | None, gears: Schedule | None) -> list[str]:
    """Lay out the phases' times, distances and top speeds, with the checksums."""
    title = cycle.name
    if cycle.downscale_factor:
        title += f", downscaled by {cycle.downscale_factor:g}"
    if unmodified and (added_s := cycle.duration_s - unmodified.duration_s):
        title += f", capped at {cycle.speed_kmh.max():g} km/h with {added_s:g} s added"
    lines = [title, "", f"{'Phase':14}{'From s':>8}{'To s':>8}{'km':>9}{'Top km/h':>10}"]
    for phase in (*cycle.phases, Phase("Total", 0, cycle.duration_s)):
        speeds = cycle.target_kmh[round(phase.start_s * SAMPLE_RATE_HZ) : round(phase.end_s * SAMPLE_RATE_HZ) + 1]
        name = phase_title(phase.name)[:13]
        lines.append(f"{name:14}{phase.start_s:8g}{phase.end_s:8g}{distance_km(speeds):9.3f}{speeds.max():10.1f}")
    lines += ["", f"Checksum {cycle.checksum:.1f}"]
    if gears:
        changes = sum(before != after for before, after in pairwise(gears.gear))
        speeds = cycle.target_kmh[::SAMPLE_RATE_HZ]
        lines[-1] += f" of the speeds, {gears.checksum(speeds):.4f} of speed times gear"
        mean = wording.number(gears.mean_gear(speeds), 4)
        lines.append(f"Mean gear {mean}, with {changes} changes. --csv lists each second.")
    return lines


def judgement_headlines(judgement: Judgement, cycle: Cycle, read_as: Sequence[str]) -> list[tuple[str, str]]:
    """Return the labelled lines that go above the verdict."""
    driven_km, target_km = wording.number(judgement.distance_km, 3), wording.number(judgement.target_distance_km, 3)
    battery = [
        f"{wording.number(value, places)} {unit}"
        for value, places, unit in ((judgement.battery_change_ah, 3, "Ah"), (judgement.battery_change_wh, 1, "Wh"))
        if value is not None
    ]
    lines = [
        *(("" if index else "Read as", text) for index, text in enumerate(read_as)),
        ("Against", f"{cycle.name} from {judgement.start_s:.10g} s, under {judgement.edition}"),
        ("Distance", f"{driven_km} km, of {target_km} km"),
        ("Indices", ", ".join(map(str, wording.indices(judgement)))),
        ("Excursions", _excursions(judgement)),
        ("Battery", ", ".join(battery)),
    ]
    return [(label, text) for label, text in lines if text]


def _excursions(judgement: Judgement) -> str:
    if not judgement.excursions:
        return "0"
    longest = sorted(judgement.excursions, key=lambda excursion: -excursion.duration_s)[:EXCURSIONS_SHOWN]
    longest.sort(key=lambda excursion: excursion.start_s)
    places = ", ".join(f"{excursion.duration_s:g} s at {excursion.start_s:g} s" for excursion in longest)
    return f"{len(judgement.excursions)}; the longest: {places}"
