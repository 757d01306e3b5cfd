import io

import pytest
from rich.cells import cell_len
from rich.console import Console

from cellctl.reports.terminal import print_result, print_steps


def printed(show, *arguments):
    console = Console(file=io.StringIO(), width=80, color_system=None)
    show(console, *arguments)
    return console.file.getvalue()


def summary(run):
    return printed(print_result, run[1], run[0].vehicle.name)


def words(text):
    return " ".join(text.split())


def test_every_run_fits_80_columns_without_control_characters(run):
    for text in (summary(run), printed(print_steps, run[1])):
        assert f"Verdict: {run[1].verdict.upper()}" in text
        assert max(map(cell_len, text.splitlines())) <= 80
        assert not {"…", "\x1b", "\u202e"} & set(text)
        assert "None" not in text


@pytest.mark.parametrize("run", ["valid"], indirect=True)
def test_figures(run):
    text = words(summary(run))
    assert f"Total 23.266 {run[1].cycles[0].total.co2_g_per_km:.2f}" in text
    assert f"Reported CO2 {run[1].reported.co2_g_per_km:.0f} g/km" in text
    assert "simulated" not in text
    assert "regulated" not in text


@pytest.mark.parametrize("run", ["simulated drive"], indirect=True)
def test_qualifiers_stand_beside_the_verdict(run):
    assert "Verdict: VALID (simulated, not a regulated test)\n" in summary(run)


@pytest.mark.parametrize("run", ["late bag"], indirect=True)
def test_reasons_name_the_paragraph(run):
    assert "1900 s (limit: at most 1800 s) [Annex B6, 2.14.2.1]" in words(summary(run))


@pytest.mark.parametrize("run", ["awkward"], indirect=True)
def test_users_text_is_shown_as_written(run):
    assert summary(run).startswith(r"[/bold]<b>$x^{$ \x1b[2J\u202e車, type1")


@pytest.mark.parametrize("run", ["valid"], indirect=True)
def test_explanation_has_every_step_and_check(run):
    text = words(printed(print_steps, run[1]))
    for part in ("Step 1", "Step 2b", "Veline slope", "Willans factor 184 g/MJ", *(c.message for c in run[1].checks)):
        assert part in text
