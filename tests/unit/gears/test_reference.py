"""The JRC's reference cases, which lie outside the project."""

import json
import tomllib

from cellctl.cycles.cap import capped
from cellctl.cycles.downscale import downscaled
from cellctl.cycles.gears.choice import choose_gears
from cellctl.cycles.library import named_cycle
from cellctl.model.vehicle import Vehicle
from cellctl.regulations.gears import CURRENT_GEARS, GEARS_2017


def cases(shared):
    folder = shared / "outside" / "gears"
    for line in (folder / "expected.jsonl").read_text().splitlines():
        case = json.loads(line)
        options = dict(zip(case["options"][::2], case["options"][1::2], strict=True))
        cycle = downscaled(named_cycle(options["--cycle"]), float(options["--downscale"]))
        cycle = capped(cycle, float(options.get("--cap", "inf")))
        yield case, Vehicle.model_validate(tomllib.loads((folder / case["vehicle"]).read_text())), cycle


def test_every_case_has_the_reference_gear_in_every_second(shared, monkeypatch):
    # The reference rounds 1.15 * 750 = 862.5 down. Rounding as it does leaves no second to excuse.
    monkeypatch.setattr("cellctl.cycles.gears.initial.round_half_up", round)
    faults, count = {}, 0
    for case, vehicle, cycle in cases(shared):
        count += 1
        schedule = choose_gears(vehicle, cycle, CURRENT_GEARS)
        expected = [0]
        for second in range(case["seconds"]):
            expected.append(case["gear_from_second"].get(str(second), expected[-1]))
        wrong = [j for j, (a, b) in enumerate(zip(schedule.gear, expected[1:], strict=True)) if a != b]
        figures = round(1000 * cycle.distance_km, 1), schedule.mean_gear(cycle.speed_kmh)
        if wrong or figures != (case["distance_m"], case["mean_gear"]):
            faults[case["vehicle"]] = wrong[:8], figures, case["distance_m"]
    assert count >= 84
    assert not faults, str(faults)


def test_the_2017_text_serves_every_case(shared):
    for case, vehicle, cycle in cases(shared):
        assert len(choose_gears(vehicle, cycle, GEARS_2017).gear) == case["seconds"]
