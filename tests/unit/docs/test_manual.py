"""The manual against the product: its commands exist, its links lead somewhere, and its reference is whole."""

import dataclasses
import re
import tomllib
import typing
from importlib.metadata import entry_points
from pathlib import Path

import pytest
from typer.main import get_command

from cellctl.cli.main import app
from cellctl.control.safety.supervision import RULES
from cellctl.files import cell
from cellctl.model.procedures import PROCEDURES
from cellctl.model.vehicle import Vehicle
from cellctl.record import columns, schema
from cellctl.record.facts import FACTS
from cellctl.regulations import EDITIONS
from cellctl.regulations.approval import RULES as APPROVAL_RULES

ROOT = Path(__file__).parents[3]
PAGES = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]}
CELLCTL = get_command(app)
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)


def manual(name):
    return PAGES[ROOT / "docs" / name]


def command_lines(text):
    """What follows `cellctl`, in blocks and in code spans."""
    text = text.replace("\\\n", " ")
    prose = FENCED.sub("", text)
    lines = "\n".join(FENCED.findall(text)).replace("&&", "\n").splitlines()
    lines += re.findall(r"^    (.*)", prose, re.MULTILINE) + re.findall(r"`([^`]+)`", prose)
    found = (re.match(r"\s*(?:\S*[/\\])?cellctl\s+([^#$>]*)", line) for line in lines)
    return [each[1] for each in found if each]


def mistakes(line):
    words, command = re.sub(r"[\[\]()]", " ", line).split(), CELLCTL
    while hasattr(command, "commands") and words and words[0][0].islower():
        name = words.pop(0)
        if name not in command.commands:
            return [name]
        command = command.commands[name]
    known = {"--help", *(option for parameter in command.params for option in parameter.opts)}
    wrong = [word for word in words if word.startswith("--") and word.partition("=")[0] not in known]
    if command.name == "run" and words and words[0][0].islower() and words[0] not in PROCEDURES:
        wrong.append(words[0])
    return wrong


def anchors(text):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link's file and anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCED.sub("", PAGES[page])):
        file, _, anchor = target.partition("#")
        yield (page.parent / file).resolve() if file else page, anchor


def test_every_command_line_parses():
    lines = [(page.name, line) for page, text in PAGES.items() for line in command_lines(text)]
    assert len(lines) > 100
    assert [(name, line) for name, line in lines if mistakes(line)] == []


@pytest.mark.parametrize(
    ("text", "wrong"),
    [
        ("Try `cellctl reslts RUN`.", "reslts"),
        ("```sh\ncd lab && .venv/bin/cellctl run typ1 --simulate\n```", "typ1"),
        ("    cellctl roadload default \\\n        [--wide 2]", "--wide"),
    ],
)
def test_a_wrong_line_would_be_found(text, wrong):
    assert [mistakes(line) for line in command_lines(text)] == [[wrong]]


def test_every_link_and_anchor_resolves():
    broken = [
        (page.name, file.name, anchor)
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(PAGES[file]))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES) - {file for file, _ in links(ROOT / "README.md")} == {ROOT / "README.md"}


def test_the_reference_names_every_command_and_procedure():
    commands, _, procedures = manual("reference/commands.md").partition("\n## Procedures")
    first_column = re.compile(r"^\| \[`([\w-]+)`\]", re.MULTILINE)
    assert set(first_column.findall(commands)) == set(CELLCTL.commands)
    assert set(first_column.findall(procedures)) == set(PROCEDURES)
    assert [name for name in CELLCTL.commands["roadload"].commands if f"`{name}`" not in commands] == []


def test_the_help_names_every_procedure():
    assert set(PROCEDURES) <= set(re.findall(r"[\w-]+", CELLCTL.commands["run"].help))


def test_every_key_of_the_vehicle_and_cell_files_is_named():
    named = set(
        re.findall(
            r"\w+", manual("reference/files.md") + manual("reference/particles.md") + manual("reference/screens.md")
        )
    )
    schemas = [model.model_json_schema() for model in (Vehicle, cell.CellFile)]
    tables = [table for schema in schemas for table in (schema, *schema["$defs"].values())]
    elsewhere = {"NedcRoadLoad", "Ki", "Deterioration", "RunIn"}  # described by their pattern
    keys = {key for table in tables if table.get("title") not in elsewhere for key in table.get("properties", {})}
    assert keys - named == set()


def section(text, heading):
    """What stands under a heading, up to the next one of its level or above."""
    level = heading.index(" ")
    return re.split(rf"\n#{{1,{level}}} ", text.split(f"\n{heading}\n")[1])[0]


def code_spans(text):
    return set(re.findall(r"`([^`\n]+)`", text))


def first_cells(text):
    return code_spans(" ".join(re.findall(r"^\| (.*?) \|", text, re.MULTILINE)))


def keys_of(kind, described_elsewhere=()):
    """The keys of a stored type, with those of the types inside it."""
    if typing.get_origin(kind) is typing.Annotated:
        kind = typing.get_args(kind)[0]
    if kind in described_elsewhere:
        return set()
    if hasattr(kind, "model_fields"):
        inner = {name: field.annotation for name, field in kind.model_fields.items()}
    elif dataclasses.is_dataclass(kind):
        inner = {field.name: field.type for field in dataclasses.fields(kind)}
    else:
        return set().union(*(keys_of(argument, described_elsewhere) for argument in typing.get_args(kind)))
    return set(inner).union(*(keys_of(annotation, described_elsewhere) for annotation in inner.values()))


def test_keys_are_found_at_any_depth():
    assert {"columns", "f0_n", "start_s", "driven_until_utc", "holds", "undriven"} <= keys_of(schema.Start)


@pytest.mark.parametrize("kind", schema.BODIES)
def test_every_key_of_a_records_row_is_described(kind):
    described = code_spans(section(manual("reference/record.md"), f"### `{kind}`"))
    assert keys_of(schema.BODIES[kind]) - described == set()


def test_every_fact_is_described_with_its_keys():
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*)", section(manual("reference/record.md"), "## Facts"), re.MULTILINE))
    assert set(rows) == {fact.name for fact in FACTS}
    rows["hydrogen_before"] = rows["hydrogen"]  # its row refers to that one
    missing = {
        fact.name: keys_of(fact.type, (schema.Start, schema.StoredCycle)) - code_spans(rows[fact.name])
        for fact in FACTS
    }
    assert {name: keys for name, keys in missing.items() if keys} == {}


def test_every_column_is_described():
    described = first_cells(section(manual("reference/record.md"), "## Columns"))
    assert described == {*columns.DECLARED, *columns.of_battery("NAME"), "NAME.signal"}


def test_every_editions_unconfirmed_rule_is_listed_once_in_its_own_words():
    tables = [*EDITIONS.values(), *APPROVAL_RULES.values()]
    rules = {text for table in tables for text in table.unconfirmed.values()}
    assert len(rules) > 15
    for rule in rules:
        assert [page.name for page, text in PAGES.items() if rule in text] == ["unconfirmed.md"], rule


def test_every_driver_has_a_row_on_what_is_unconfirmed():
    shipped = {entry.name for entry in entry_points(group="cellctl.drivers") if entry.dist.name == "cellctl"}
    assert first_cells(section(manual("reference/unconfirmed.md"), "## Devices")) == {"driver", *shipped}


def test_the_manual_states_each_rules_consequences():
    table = section(manual("explanation/safety.md"), "## Supervision")
    rows = re.findall(r"^\| (`.*?) \| .* \| (\w+) \| (\w+) \|$", table, re.MULTILINE)
    stated = {id: (during, after) for ids, during, after in rows for id in code_spans(ids)}
    for rule in RULES:
        assert stated.get(rule.id) == (rule.consequence, rule.after_drive), rule.id


def test_the_design_lists_the_layers_in_their_order():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]["contracts"]
    rows = re.findall(r"^\| (`.*?) \|", section(manual("explanation/design.md"), "## Packages"), re.MULTILINE)
    assert [code_spans(row) for row in rows] == [set(layer.split(" | ")) for layer in contracts[0]["layers"]]


def test_every_path_in_the_repository_exists():
    path = re.compile(r"(?<![\w/.])(?:cellctl|drivers|simulators|tests|benchmarks|examples|config)/[\w/.-]*\w")
    named = {(page.name, name) for page, text in PAGES.items() for name in path.findall(text)}
    assert len(named) > 30
    assert sorted((page, name) for page, name in named if not (ROOT / name).exists()) == []
