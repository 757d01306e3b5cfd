"""Every row of the tables of procedures, families and gases has the code that it needs."""

import pkgutil

import pytest

from cellctl.approval.pipeline import APPROVERS
from cellctl.errors import InputError
from cellctl.model import gases, procedures
from cellctl.model.handoff import Handoff
from cellctl.regulations import EDITIONS
from cellctl.regulations.families import FAMILIES
from cellctl.reports.sections.run_facts import LOAD_FACTS
from cellctl.results.correction import FITS
from cellctl.results.pipeline import compute
from cellctl.results.procedures import by_family
from cellctl_simulators.models.gases import MODELS, TRACE_GASES


@pytest.mark.parametrize("procedure", procedures.TABLE, ids=lambda procedure: procedure.name)
def test_a_procedure_names_an_evaluator(procedure):
    assert callable(pkgutil.resolve_name(f"cellctl.results.{procedure.evaluator}"))


def test_an_unknown_procedure_falls_to_no_evaluator():
    handoff = Handoff(format="cellctl.handoff/1", procedure="ftp", vehicle={}, cycles=[])
    with pytest.raises(InputError, match="there are no results for 'ftp'"):
        compute(handoff)


def test_every_family_is_in_each_table():
    assert {edition.family for edition in EDITIONS.values()} == set(FAMILIES)
    for table in (by_family.COMBUSTION, by_family.SUSTAINING, by_family.DEPLETING, FITS, APPROVERS, LOAD_FACTS):
        assert table.keys() == set(FAMILIES)


def test_every_gas_has_a_model_in_the_simulator():
    assert MODELS.keys() == gases.GASES.keys()
    assert TRACE_GASES.keys() == {gas.name for gas in gases.OPTIONAL_GASES}
