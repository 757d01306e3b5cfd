"""PM, PN and the heated FID, from the wire to the figure, against the simulator's books."""

import re
import shutil

import numpy as np
import pytest

from campaign import weighed
from cellctl.app.run_folder import derive_or_explain
from cellctl.errors import InputError
from cellctl.extract.corrections import changes_for
from cellctl.extract.tunnel import Tunnel
from cellctl.files.cell import read_cell
from cellctl.files.shipped import CONFIG
from support import cellctl_json, edit, simulate, slow

DIESEL_G_PER_MOL = 12.011 + 1.86 * 1.008 + 0.007 * 15.999


@pytest.fixture(scope="module")
def diesel(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("diesel") / "run", vehicle="diesel")


def test_a_diesel_matches_the_books(diesel):
    truth, cycle = diesel.world.books.truth, diesel.result.cycles[0]
    assert (diesel.result.verdict, cycle.total.pm_mg_per_km) == ("valid", None)
    assert cycle.total.co2_g_per_km * cycle.total.distance_km == pytest.approx(truth["co2_g"], rel=0.01)
    for found, true in zip(cycle.phases, truth["phases"], strict=True):
        assert found.pn_per_km * found.distance_km == pytest.approx(true["pn"], rel=0.02)
        # The flame sees the methane in it 8 % too large.
        thc_g = true["thc_mol"] * DIESEL_G_PER_MOL * (1 + 0.15 * 0.08)
        assert found.thc_g_per_km * found.distance_km == pytest.approx(thc_g, rel=0.02)
    checks = diesel.handoff.evidence.analyser_checks
    assert [each.range_ppm for each in checks if (each.use, each.gas) == ("continuous", "thc")] == [200]
    assert (diesel.world.cvs.filter.open, diesel.world.counter.source) == (False, "standby")


def test_the_weights_are_entered_later(diesel, tmp_path):
    truth, folder = diesel.world.books.truth, shutil.copytree(diesel.outcome.folder, tmp_path / "run")
    derive_or_explain(folder)
    entries = [f"--set={key}={value}" for key, value in truth["weighings"].items()]
    result = cellctl_json("amend", folder, "--by", "a test", "--why", "weighed", *entries)["result"]
    total = result["cycles"][0]["total"]
    assert result["verdict"] == "valid"
    assert total["pm_mg_per_km"] * total["distance_km"] == pytest.approx(truth["pm_mg"], rel=0.02)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("filter.tare_mg", "90", "write filter.CYCLE.KEY"),
        ("filter.2.tare_mg", "90", "Cycles: 1"),
        ("filter.1.tara_mg", "90", "Did you mean tare_mg"),
        ("filter.1.tare_mg", "90,1", "decimal point"),
        ("filter.1.tare_mg", "0.09", "filter.1.tare_mg.*10"),
        ("filter.1.gross_pressure_kpa", "1013", "filter.1.gross_pressure_kpa.*120"),
    ],
)
def test_a_bad_entry_is_refused(diesel, key, value, message):
    with pytest.raises(InputError, match=message):
        changes_for(diesel.record, {key: value})


@pytest.mark.parametrize(
    ("faults", "checks", "counted"),
    [
        (["pn-restart@30", "pm-clogged@30"], {"pn-counting", "pm-flow"}, [True, False]),
        slow(["pn-silent@-45", "pm-no-flow-value@10+5"], {"pn-counting", "pm-gap"}, [False, False]),
        slow(["pn-cold@10+2", "pm-valve-stuck@40+15"], {"pn-counting", "pm-valve"}, [False, True]),
    ],
)
def test_particle_faults_cost_only_their_figures(tmp_path, faults, checks, counted):
    run = simulate(tmp_path, *faults)
    result = weighed(run)
    assert (run.outcome.ended, result.verdict) == ("completed", "valid")
    assert checks <= {check.id for check in result.checks if check.status == "warn"}
    assert [phase.pn_per_km is not None for phase in result.cycles[0].phases] == counted
    assert (result.cycles[0].total.pm_mg_per_km, result.cycles[0].total.pn_per_km) == (None, None)
    assert run.co2_errors_pct() == pytest.approx([0, 0], abs=0.75)


def test_a_stop_closes_the_filter(tmp_path):
    run = simulate(tmp_path, "fan-trip@5")
    assert (run.outcome.ended, True in run.channel("pm_sampling"), run.world.cvs.filter.open) == ("fault", True, False)
    assert run.handoff.cycles[0].phases[0].particle_count.fault == "the run was stopped before its last gas was counted"


class NoSamples:
    columns = ("tick", "phase", "cvs_to_analyser")

    def samples(self, *_):
        return iter(())


class Flows(list):
    def __getitem__(self, name):
        return np.array(list(self), dtype=float)


@pytest.mark.parametrize(("flows", "mean"), [((9.71, 10.29), 20), ((9.6, 10.4), (96 + 312) / 20)])
def test_only_a_varying_flow_weights_the_mean(flows, mean):
    assert Tunnel(NoSamples(), 0, Flows(flows)).mean(np.array([10.0, 30.0]), slice(0, 2)) == pytest.approx(mean)


def test_the_cell_file(tmp_path):
    folder = shutil.copytree(CONFIG, tmp_path / "cell")
    cell, registers = folder / "cell.toml", folder / "maps" / "cvs.toml"
    registers.write_text(re.sub(r"(?m)^pm_.*\n", "", registers.read_text()))
    with pytest.raises(InputError, match=r"particulates: the CVS needs read\.pm_sampling"):
        read_cell(cell)
    cell.write_text(re.sub(r"(?s)\[particulates\].*(?=\[ambient\])", "", cell.read_text()))
    assert (read_cell(cell).particulates, read_cell(cell).particle_counter) == (None, None)
    edit(cell, 'methane_method = "gc"', 'methane_method = "cutter-methane"')
    with pytest.raises(InputError, match=r"analyser: .* needs ethane_efficiency"):
        read_cell(cell)
