"""The campaign file: which runs belong to vehicles H, L and M, and what is declared for them."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, Strict

from cellctl.approval.campaign import Campaign, Family, Flaw, Member, Method, Regeneration, Role, RollingKgPerT, Run
from cellctl.files.documents import PathText, read_toml
from cellctl.model.base import Model, Number
from cellctl.model.handoff import Handoff
from cellctl.model.vehicle import Corrections

Runs = Annotated[list[PathText], Field(min_length=1)]
Stated = dict[str, Annotated[Number, Field(ge=0, le=1e4)]]


class MemberTable(Model):
    tests: Runs
    depleting: list[PathText] = Field(default_factory=list)
    range: list[PathText] = Field(default_factory=list)
    declared: Stated = Field(default_factory=dict)
    extends: Stated | None = None
    corrections: Corrections = Corrections()
    rolling_resistance_kg_per_t: RollingKgPerT | None = None


class SystemTable(Model):
    without: Runs
    during: Runs
    cycles_between: Annotated[int, Strict()] = Field(ge=1, le=1_000_000)


class KiTable(Model):
    kind: Method = "factor"
    systems: list[SystemTable] = Field(min_length=1)


class AtctTable(Model):
    at_14_c: PathText
    at_23_c: PathText


class CampaignFile(Model):
    format: Literal["cellctl.campaign/1"]
    name: str | None = Field(default=None, min_length=1, max_length=200)
    regulation: str | None = None
    allow: list[Flaw] = Field(default_factory=list)
    H: MemberTable
    L: MemberTable | None = None
    M: MemberTable | None = None
    family: Family = Family()
    ki: KiTable | None = None
    atct: AtctTable | None = None


def read_campaign(path: Path, read_handoff: Callable[[Path], Handoff], allowed: Iterable[Flaw] = ()) -> Campaign:
    """Read a campaign file, and the runs that it names.

    Its paths are relative to the file. Whoever can read a run's record gives `read_handoff`.
    """
    file = read_toml(path, CampaignFile)

    def runs(*names: str) -> list[Run]:
        return [Run(name, read_handoff(path.parent / name.replace("\\", "/"))) for name in names]

    def member(table: MemberTable) -> Member:
        corrections = table.corrections.model_dump(exclude_unset=True)
        tests, depleting, ranges = runs(*table.tests), runs(*table.depleting), runs(*table.range)
        rolling = table.rolling_resistance_kg_per_t
        return Member(tests, table.declared, depleting, corrections, rolling, ranges, table.extends)

    tables: dict[Role, MemberTable | None] = {"H": file.H, "M": file.M, "L": file.L}
    systems = file.ki.systems if file.ki else []
    atct = runs(file.atct.at_14_c, file.atct.at_23_c) if file.atct else None
    return Campaign(
        name=file.name or path.stem,
        members={role: member(table) for role, table in tables.items() if table},
        regulation=file.regulation,
        allowed=frozenset([*file.allow, *allowed]),
        family=file.family,
        regenerations=[
            Regeneration(runs(*system.without), runs(*system.during), system.cycles_between) for system in systems
        ],
        ki_kind=file.ki.kind if file.ki else "factor",
        atct=(atct[0], atct[1]) if atct else None,
    )
