import re
from xml.etree import ElementTree

import matplotlib
import pytest

from cellctl.reports.render.html import render_html
from cellctl.reports.run_report import run_report


def test_every_run_gives_a_page_that_needs_nothing_else(run):
    handoff, result = run
    page = render_html(run_report(handoff, result, name="<b>One"))
    assert f"<strong>{result.verdict.capitalize()}</strong>" in page
    assert "&lt;b&gt;One" in page
    assert not re.search(r'<b>|<script|<link|src=|href="[^#]|url\([^#]|\x1b|\u202e|None', page)
    assert ('"qualifier">simulated' in page) == result.simulated
    assert ('"qualifier">not a regulated test' in page) == (not result.regulated and handoff.ended == "completed")
    plots = re.findall("<svg.*</svg>", page, flags=re.DOTALL)
    assert len(plots) == sum(cycle.speed_trace is not None for cycle in handoff.cycles)
    for plot in plots:
        labels = set(ElementTree.fromstring(plot).itertext())
        assert {"Tolerance band", "Target", "Driven"} <= labels
        assert ("Excursion" in labels) == bool(result.cycles[0].trace.excursions)


@pytest.mark.parametrize("run", ["late bag"], indirect=True)
def test_the_same_bytes_whatever_the_users_plot_settings(run):
    page = render_html(run_report(*run))
    with matplotlib.rc_context({"axes.facecolor": "red"}):
        assert render_html(run_report(*run)) == page
    assert "1900 s (limit: at most 1800 s)" in page
    assert "0.5 s at 1250.0 s" in page
    assert len(page) < 600_000
