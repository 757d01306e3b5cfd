"""A report's sections on the filter and the particle counter, as they were read."""

from cellctl.model.base import Model
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.reports import wording
from cellctl.reports.render.document import Section, Table
from cellctl.reports.wording import Quantity

FILTER = (
    Quantity("filter_volume_l", "Through the filter", "l", 1),
    Quantity("secondary_air_l", "Secondary air", "l", 1),
    Quantity("background_mg", "Background", "mg", 4),
    Quantity("background_volume_l", "Background volume", "l", 1),
)
WEIGHING = (
    Quantity("mg", "Shown", "mg", 4),
    Quantity("mean_mg", "Rolling mean", "mg", 4),
    Quantity("temperature_c", "Temperature", "°C", 1),
    Quantity("pressure_kpa", "Pressure", "kPa", 2),
    Quantity("relative_humidity_pct", "Humidity", "%", 1),
)
COUNT = (
    Quantity("mean_per_cm3", "Mean", "1/cm3", 2),
    Quantity("background_per_cm3", "Background", "1/cm3", 2),
    Quantity("reduction_factor", "Reduction factor", "", 1),
    Quantity("calibration_factor", "Calibration factor", "", 3),
)


def sections(handoff: Handoff, result: Result) -> list[Section]:
    filters: list[tuple[str, Model]] = []
    weighings: list[tuple[str, Model]] = []
    for count, cycle in enumerate(handoff.cycles, 1):
        if sample := cycle.particulate_sample:
            name = f"Cycle {count}"
            filters.append((name, sample))
            weighings += [(f"{name}, tare", sample.tare), (f"{name}, gross", sample.gross)]
            weighings += [(f"{name}, reference {n}", reference) for n, reference in enumerate(sample.references, 1)]
    phases = zip(wording.phase_titles(result), handoff.phases, strict=True)
    counts = [(name, phase.particle_count) for name, phase in phases if phase.particle_count]
    tables = [
        Table.of(wording.grid(filters, FILTER), "Filter"),
        Table.of(wording.grid(weighings, WEIGHING), "Weighing"),
    ]
    return [
        Section("Particulate filter", tables, "before the buoyancy correction"),
        Section("Particle counter", [Table.of(wording.grid(counts, COUNT))]),
    ]
