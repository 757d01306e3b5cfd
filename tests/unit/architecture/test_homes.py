"""Each thing has one home. import-linter holds the layers; these hold what it cannot see."""

import ast
import pkgutil
from pathlib import Path

import pytest

from cellctl.model.procedures import PROCEDURES
from cellctl.procedures.lookup import plan_of, steps_of
from cellctl.regulations import EDITIONS
from cellctl.regulations.families import FAMILIES

ROOT = next(folder for folder in Path(__file__).parents if (folder / "pyproject.toml").exists())
SOURCES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for package in ("cellctl", "drivers", "simulators")
    for path in (ROOT / package).rglob("*.py")
}
NAMES = {*PROCEDURES, *EDITIONS, *(family.name.lower() for family in FAMILIES)}
SUBJECTS = ("procedure", "family", "edition", "regulation")


def nodes(*kinds):
    return [(path, node) for path, tree in SOURCES.items() for node in ast.walk(tree) if isinstance(node, kinds)]


def test_nothing_compares_the_name_of_a_procedure_or_a_family():
    def compares_a_name(node):
        texts = {part.value.lower() for part in ast.walk(node) if isinstance(getattr(part, "value", None), str)}
        subjects = {getattr(part, "attr", None) or getattr(part, "id", None) for part in ast.walk(node)}
        return texts & NAMES and subjects & set(SUBJECTS)

    found = [f"{path}:{node.lineno}" for path, node in nodes(ast.Compare, ast.Match) if compares_a_name(node)]
    assert found == []


@pytest.mark.parametrize("procedure", PROCEDURES.values(), ids=PROCEDURES)
def test_every_row_names_functions_that_exist(procedure):
    assert callable(steps_of(procedure)) and callable(pkgutil.resolve_name(f"cellctl.results.{procedure.evaluator}"))
    assert procedure.plan is None or callable(plan_of(procedure))
    assert procedure.take_up is None or callable(pkgutil.resolve_name(f"cellctl.procedures.{procedure.take_up}"))


def test_only_a_run_changes_its_own_state():
    def is_of_a_run(node):
        return (
            isinstance(node.ctx, ast.Store)
            and node.attr != "__doc__"
            and ast.unparse(node.value).endswith(("run", ".expected"))
        )

    assert [f"{path}:{node.lineno}" for path, node in nodes(ast.Attribute) if is_of_a_run(node)] == []


def test_no_step_reads_the_display_feed():
    readers = {path for path, node in nodes(ast.Attribute) if ast.unparse(node).endswith("feed.state")}
    assert [path for path in readers if path.startswith(("cellctl/procedures", "cellctl/control"))] == [
        "cellctl/control/live/watch.py"
    ]
