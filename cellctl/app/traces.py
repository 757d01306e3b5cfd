"""Choosing a trace for the commands about traces, and showing it."""

import csv
import sys
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TextIO

import numpy as np

from cellctl import regulations
from cellctl.cli.output import plain, print_json, say
from cellctl.cli.record_commands import not_a_record
from cellctl.cycles.applicable import cycle_to_drive, for_edition
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, Phase, describe_cycle
from cellctl.cycles.gears.schedule import Schedule
from cellctl.cycles.indices import distance_km
from cellctl.cycles.library import NAMES, named_cycle
from cellctl.errors import InputError
from cellctl.files.cycle import read_cycle
from cellctl.files.tables.columns import Hints
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.reports import wording
from cellctl.reports.export.samples import csv_cell
from cellctl.results.logs.channel import Log
from cellctl.results.logs.judgement import Judgement, driven_kmh, logged_cycle_kmh

EXCURSIONS_SHOWN = 8


@dataclass(frozen=True)
class Chosen:
    cycle: Cycle
    vehicle: Vehicle | None
    edition: Edition


def choose(
    name: str | None,
    vehicle_name: str | None,
    regulation: str | None,
    downscale: float | None,
    cap_kmh: float | None,
    hints: Hints,
) -> Chosen:
    edition = regulations.edition(regulation or regulations.DEFAULT)
    vehicle = read_vehicle(vehicle_name) if vehicle_name else None
    cycle, notes = read_cycle(name, hints) if name else (None, [])
    if notes:
        say(f"{name}: {'; '.join(notes)}")
    with naming_file(vehicle_name):
        return Chosen(cycle_to_drive(cycle, vehicle, edition, downscale, cap_kmh), vehicle, edition)


def own_target(log: Log, regulation: str | None, start_s: float | None) -> tuple[Chosen, float]:
    start_s, speed_kmh = logged_cycle_kmh(log, start_s)
    time_s = np.arange(len(speed_kmh)) / SAMPLE_RATE_HZ
    cycle = Cycle("the log's target", time_s, speed_kmh, (Phase("cycle", 0.0, float(time_s[-1])),))
    return Chosen(cycle, None, regulations.edition(regulation or regulations.DEFAULT)), start_s


def present_cycle(
    chosen: Chosen, gears: Schedule | None, as_csv: bool, out: Path | None, plot: Path | None, as_json: bool
) -> None:
    cycle, speeds_kmh = chosen.cycle, chosen.cycle.target_kmh[::SAMPLE_RATE_HZ]
    base = for_edition(named_cycle(cycle.name), chosen.edition) if cycle.name in NAMES else None
    if plot:
        from cellctl.reports.render import plots

        with plots.new_figure(4.3) as figure:
            plots.draw_cycle(figure, cycle, base, gears.gear if gears else None)
            plots.save(figure, plot)
    if out:
        try:
            with not_a_record(out).open("w", encoding="utf-8", newline="") as file:
                _write_csv(cycle, gears, file)
        except OSError as error:
            raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    if as_json and gears:
        counts = {"mean_gear": gears.mean_gear(speeds_kmh), "checksum": gears.checksum(speeds_kmh)}
        print_json({"gear": gears.gear, "clutch": gears.clutch, **counts, "distance_km": cycle.distance_km})
    elif as_json:
        print_json(describe_cycle(cycle))
    elif as_csv:
        _write_csv(cycle, gears, sys.stdout)
    else:
        print(plain("\n".join(_summary(cycle, base, gears))))


def _write_csv(cycle: Cycle, gears: Schedule | None, file: TextIO) -> None:
    ends_s, writer = [phase.end_s + 1e-6 for phase in cycle.phases], csv.writer(file, lineterminator="\n")
    writer.writerow(["time_s", "speed_kmh", "phase", *(["gear", "clutch"] if gears else [])])
    rows = enumerate(cycle.target_kmh[::SAMPLE_RATE_HZ]) if gears else zip(cycle.time_s, cycle.speed_kmh, strict=True)
    for index, (time_s, speed_kmh) in enumerate(rows):
        shift = (gears.gear[index], gears.clutch[index]) if gears else ()
        writer.writerow(map(csv_cell, (time_s, speed_kmh, cycle.phases[bisect_left(ends_s, time_s)].name, *shift)))


def _summary(cycle: Cycle, base: Cycle | None, gears: Schedule | None) -> list[str]:
    title = cycle.name + f", downscaled by {cycle.downscale_factor:g}" * bool(cycle.downscale_factor)
    if base and (added_s := cycle.duration_s - base.duration_s):
        title += f", capped at {cycle.speed_kmh.max():g} km/h with {added_s:g} s added"
    lines = [title, "", f"{'Phase':14}{'From s':>8}{'To s':>8}{'km':>9}{'Top km/h':>10}"]
    for phase in (*cycle.phases, Phase("Total", 0, cycle.duration_s)):
        speeds = cycle.target_kmh[round(phase.start_s * SAMPLE_RATE_HZ) : round(phase.end_s * SAMPLE_RATE_HZ) + 1]
        name = wording.phase_title(phase.name)[:13]
        lines.append(f"{name:14}{phase.start_s:8g}{phase.end_s:8g}{distance_km(speeds):9.3f}{speeds.max():10.1f}")
    lines += ["", f"Checksum {cycle.checksum:.1f}"]
    if gears:
        changes = sum(before != after for before, after in pairwise(gears.gear))
        speeds = cycle.target_kmh[::SAMPLE_RATE_HZ]
        lines[-1] += f" of the speeds, {gears.checksum(speeds):.4f} of speed times gear"
        mean = wording.number(gears.mean_gear(speeds), 4)
        lines.append(f"Mean gear {mean}, with {changes} changes. --csv lists each second.")
    return lines


def present_judgement(
    log: Log, chosen: Chosen, found: Judgement, read_as: Sequence[str], plot: Path | None, quiet: bool
) -> None:
    cycle = chosen.cycle
    if plot:
        from cellctl.reports.render import plots

        with plots.new_figure(4.3) as figure:
            driven = driven_kmh(log, cycle, found.start_s)
            plots.draw_drive(
                figure, cycle.target_kmh, driven, cycle.phases, found.excursions or [], chosen.edition.trace
            )
            plots.save(figure, plot)
    if quiet:
        say("\n".join(["; ".join(read_as), *found.notes]))
        return
    from rich.console import Console

    from cellctl.reports.terminal import print_checks

    longest = sorted(found.excursions or [], key=lambda each: -each.duration_s)[:EXCURSIONS_SHOWN]
    where = ", ".join(
        f"{each.duration_s:g} s at {each.start_s:g} s" for each in sorted(longest, key=lambda each: each.start_s)
    )
    battery = [
        f"{wording.number(value, places)} {unit}"
        for value, places, unit in ((found.battery_change_ah, 3, "Ah"), (found.battery_change_wh, 1, "Wh"))
        if value is not None
    ]
    lines = [
        *(("" if index else "Read as", text) for index, text in enumerate(read_as)),
        ("Against", f"{cycle.name} from {found.start_s:.10g} s, under {found.edition}"),
        ("Distance", f"{wording.number(found.distance_km, 3)} km, of {wording.number(found.target_distance_km, 3)} km"),
        ("Indices", ", ".join(map(str, wording.indices(found)))),
        ("Excursions", f"{len(found.excursions or [])}" + f"; the longest: {where}" * bool(where)),
        ("Battery", ", ".join(battery)),
    ]
    print_checks(Console(), [line for line in lines if line[1]], found.verdict, found.checks, found.notes)
