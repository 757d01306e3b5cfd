"""The commands that lead from single tests to a vehicle's approval and its label."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import DONE, STATUS_OF_VERDICT, UNVERIFIED, VOID, print_json, say
from cellctl.reports.plain_text import plain

if TYPE_CHECKING:
    from cellctl.approval.result import Factor

STATUS_OF_APPROVAL = {"accepted": DONE, "rejected": VOID, "another-test": UNVERIFIED}
STATUS_OF_PRODUCTION = {"pass": DONE, "fail": VOID, "test-another": UNVERIFIED}

Allow = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FLAW", help="void, unverified, simulated, unregulated, mismatched, unjudged or deviating. Repeatable."
    ),
]
LabelSource = Annotated[
    Path | None, typer.Argument(metavar="[CAMPAIGN|RUN|HANDOFF]", help="Without it, enter the values.")
]
Words = Annotated[str | None, typer.Option(metavar="TEXT", help="As the vehicle is sold.")]
Combined = Annotated[float | None, typer.Option(metavar="N", help="Combined; weighted for a plug-in.")]
Part = Annotated[float | None, typer.Option(metavar="N", help="For the fuel label.")]
LabelAllow = Annotated[
    list[str] | None, typer.Option(metavar="FLAW", help="As for approve, or unapproved. Repeatable.")
]
Body = Annotated[
    str | None, typer.Option(metavar="KIND", help="Of an NB1: enclosed, chassis-one-row or chassis-more-rows.")
]


def fit_correction(
    sources: Annotated[list[Path], typer.Argument(metavar="RUN|HANDOFF...", help="One vehicle's type1 tests.")],
    regulation: options.InPlaceRegulation = None,
    json: options.Json = False,
) -> None:
    """Fit K_CO2 or K_fuel to a set of charge-sustaining tests."""
    from cellctl.app.correction import fit_coefficient

    fit = fit_coefficient(sources, regulation)
    if json:
        print_json(fit.model_dump(mode="json"))
    else:
        from rich.console import Console

        from cellctl.reports.corrections import print_fit

        print_fit(Console(), fit)
    raise typer.Exit(STATUS_OF_VERDICT[fit.verdict])


def ki(
    without: Annotated[list[Path], typer.Option(metavar="RUN", help="A test without regeneration. Repeatable.")],
    during: Annotated[list[Path], typer.Option(metavar="RUN", help="Each cycle that the regeneration took.")],
    cycles_between: Annotated[int, typer.Option(metavar="D", min=1, help="Cycles between two regenerations.")],
    offset: Annotated[bool, typer.Option("--offset", help="Offsets in place of factors.")] = False,
    allow: Allow = None,
    regulation: options.InPlaceRegulation = None,
    json: options.Json = False,
) -> None:
    """Determine Ki of one regenerating system. For several, use a campaign's [ki]."""
    from cellctl.app.approval import determine_ki

    factor = determine_ki(without, during, cycles_between, offset=offset, allow=allow or (), regulation=regulation)
    _print_factor(factor, json)


def family_factor(
    cold: Annotated[Path, typer.Argument(metavar="RUN_AT_14_C", help="A run's folder, or a hand-off file.")],
    warm: Annotated[Path, typer.Argument(metavar="RUN_AT_23_C", help="The same vehicle's Type 1 test.")],
    allow: Allow = None,
    regulation: options.InPlaceRegulation = None,
    json: options.Json = False,
) -> None:
    """Determine the family correction factor (test at 14 °C)."""
    from cellctl.app.approval import determine_family_factor

    _print_factor(determine_family_factor(cold, warm, allow=allow or (), regulation=regulation), json)


def _print_factor(factor: "Factor", as_json: bool) -> None:
    if as_json:
        print_json({"format": "cellctl.factor/1", **factor.model_dump(mode="json")})
    else:
        from cellctl.reports.factor import factor_lines

        print(*factor_lines(factor), sep="\n")


def approve(
    campaign: Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="A TOML file of runs and declared values.")],
    allow: Allow = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report, as .html or .pdf.")] = None,
    individuals: Annotated[Path | None, typer.Option(metavar="TABLE", help="Vehicles to interpolate.")] = None,
    sheet: options.Sheet = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Their values, as .csv or .json.")] = None,
    regulation: Annotated[str | None, typer.Option(metavar="NAME", help="In place of the campaign's own.")] = None,
    json: options.Json = False,
) -> None:
    """Judge a campaign's tests, and give its approval values.

    Exit status: 0 accepted, 5 another test is needed, 3 rejected or an individual vehicle is out of range.
    """
    from cellctl.app.approval import approve_campaign
    from cellctl.reports.campaign import summary

    judged = approve_campaign(
        campaign,
        allow=allow or (),
        report=report,
        individuals=individuals,
        sheet=sheet,
        out=out,
        regulation=regulation,
        tell=say,
    )
    if json:
        print_json({**judged.approval.model_dump(mode="json"), "individuals": judged.individuals})
    else:
        print(summary(judged.approval))
    raise typer.Exit(VOID if judged.has_vehicle_out_of_range else STATUS_OF_APPROVAL[judged.approval.decision])


def cop(
    approved: Annotated[float, typer.Option(metavar="VALUE", help="The approved g/km; with --electric, Wh/km.")],
    vehicles: Annotated[
        list[str] | None, typer.Argument(metavar="[VALUE|RUN]...", help="One for each vehicle, in the order tested.")
    ] = None,
    table: Annotated[Path | None, typer.Option(metavar="FILE", help="The values, one vehicle to a row.")] = None,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The heading of the table's values.")] = None,
    sheet: options.Sheet = None,
    deviation: Annotated[
        float | None, typer.Option(metavar="S", help="The production's standard deviation, of the logarithms.")
    ] = None,
    fixed_evolution: Annotated[bool, typer.Option("--fixed-evolution", help="Multiply each value by 0.92.")] = False,
    run_in: Annotated[str | None, typer.Option(metavar="VALUE|RUN", help="The first vehicle, once run in.")] = None,
    run_in_km: Annotated[float | None, typer.Option(metavar="KM", help="How far it was run in.")] = None,
    ki: Annotated[float | None, typer.Option(metavar="FACTOR", help="The approval's Ki; replaces a run's own.")] = None,
    electric: Annotated[bool, typer.Option("--electric", help="Battery energy over the first two NEDCs.")] = False,
    allow: Allow = None,
    regulation: Annotated[str | None, typer.Option(metavar="NAME", help="r101 (the default) or r101-2005.")] = None,
    json: options.Json = False,
) -> None:
    """Check conformity of production (UN R101, paragraph 9).

    Exit status: 0 pass, 3 fail, 5 test another vehicle.
    """
    from cellctl.app.production import check_conformity
    from cellctl.reports.production import summary

    check = check_conformity(
        approved,
        vehicles or (),
        table=table,
        column=column,
        sheet=sheet,
        deviation=deviation,
        fixed_evolution=fixed_evolution,
        run_in=run_in,
        run_in_km=run_in_km,
        ki=ki,
        electric=electric,
        allow=allow or (),
        regulation=regulation,
        run_in_label="--run-in",
        tell=say,
    )
    if json:
        print_json(check.model_dump(mode="json"))
    else:
        print(summary(check))
    raise typer.Exit(STATUS_OF_PRODUCTION[check.decision])


def label(
    context: typer.Context,
    source: LabelSource = None,
    vehicle: options.OptionalVehicle = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the label, as .svg or .pdf.")] = None,
    make: Words = None,
    model: Words = None,
    variant: Words = None,
    transmission: Words = None,
    fuel: Annotated[str | None, typer.Option(metavar="NAME", help="petrol, diesel, lpg, cng or hydrogen.")] = None,
    powertrain: Annotated[str | None, typer.Option(metavar="NAME", help="As in a vehicle file, or fcv.")] = None,
    category: Annotated[str | None, typer.Option(metavar="CODE", help="Such as MA, MD, NA or NB1.")] = None,
    gvm_kg: Annotated[float | None, typer.Option(metavar="KG", help="The gross vehicle mass.")] = None,
    body: Body = None,
    goods_length_pct: Annotated[
        float | None, typer.Option(metavar="N", help="Of the total length, with --body.")
    ] = None,
    co2_g_per_km: Combined = None,
    fuel_l_per_100km: Combined = None,
    urban_fuel_l_per_100km: Part = None,
    extra_urban_fuel_l_per_100km: Part = None,
    fuel_m3_per_100km: Combined = None,
    urban_fuel_m3_per_100km: Part = None,
    extra_urban_fuel_m3_per_100km: Part = None,
    fuel_kg_per_100km: Combined = None,
    energy_wh_per_km: Combined = None,
    range_km: Annotated[float | None, typer.Option(metavar="N", help="On the battery alone.")] = None,
    regulation: Annotated[
        str | None, typer.Option(metavar="NAME", help="Under which entered values were found.")
    ] = None,
    allow: LabelAllow = None,
    json: options.Json = False,
) -> None:
    """Draw a proof of the Australian label (ADR 81/03). It says which one is needed, and gives the CO2 number."""
    from cellctl.app.label import make_label
    from cellctl.labels.statement import summary

    # Each of the label's values is for a distance, and its option is named as its key is.
    entered = {key: value for key, value in context.params.items() if key.endswith("km") and value is not None}
    labelled = make_label(
        source,
        vehicle=vehicle,
        out=out,
        make=make,
        model=model,
        variant=variant,
        transmission=transmission,
        fuel=fuel,
        powertrain=powertrain,
        category=category,
        gvm_kg=gvm_kg,
        body=body,
        goods_length_pct=goods_length_pct,
        entered=entered,
        regulation=regulation,
        allow=allow or (),
        tell=say,
    )
    if json:
        print_json(labelled.statement.model_dump(mode="json"))
    else:
        print(plain(summary(labelled.statement, labelled.drive)))
