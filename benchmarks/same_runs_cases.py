"""The cases that a capture holds, and their input files.

A case works in a folder of its own, from which the inputs are at `../../inputs`.
"""

import json
import random
import re
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.same_runs_steps import Session, Step

Case = Callable[[Session], object]

REPOSITORY = Path(__file__).parents[1]
INPUTS = "../../inputs"
SHORT = f"--cycle {INPUTS}/short.csv"
PARTS = f"--cycle {INPUTS}/parts.csv"  # the short cycle, with the names of the NEDC's parts
R101, R101_2005 = "--regulation r101", "--regulation r101-2005"
ELECTRIC, PLUG_IN = f"{INPUTS}/electric-150.toml", f"{INPUTS}/plug-in-150.toml"
WEATHER = "--temperature-c 20 --pressure-kpa 100 --wind-m-per-s 0 --peak-wind-m-per-s 1 --cross-wind-m-per-s 0"
TRACK = f"--vehicle petrol --mass-kg 1500 {WEATHER}"
LATE_ENTRY = "--by 'Shift A' --why 'a late entry'"
EQUIPMENT_DEFECTS = {
    "unloaded-coastdown": "dyno-inertia",
    "parasitic-losses": "dyno-friction",
    "propane-injection": "propane-leak",
    "linearity": "analyser-nonlinear",
    "nox-converter": "converter-worn",
}
TYPE1_FAULTS = (
    "bag-leak@10 analyser-drift@0 engine-stall@30 driver-asleep@8+6 driver-abort@12 emergency-stop@12 dyno-silent@35 "
    "fan-trip@12 cvs-flow-lost@30 current-silent@15+14 pm-clogged@0 cell-hot@-1000 guard-open@-1000"
)


def write_inputs(folder: Path, cellctl: Path, more: Path | None) -> None:
    """Gathers every file that a case reads, so that a capture needs nothing outside itself."""
    folder.mkdir(parents=True)
    if (step := Session(cellctl, folder).do("init lab")).status:
        raise SystemExit(f"{cellctl} init failed: {step.stderr}")
    shutil.copy(REPOSITORY / "tests" / "short.csv", folder)
    short = (folder / "short.csv").read_text()
    (folder / "parts.csv").write_text(short.replace("town", "urban").replace("road", "extra_urban"))
    shutil.copytree(REPOSITORY / "tests" / "formats" / "0.1.0", folder / "stored")
    (folder / "handoffs").mkdir()
    for path in (REPOSITORY / "tests" / "results" / "cases").rglob("*.handoff.json"):
        shutil.copy(path, folder / "handoffs")
    if more and more.is_dir():
        shutil.copytree(more, folder / "more")
    for example, usable_wh in (("electric", 30), ("electric", 150), ("electric", 1500), ("plug-in", 150)):
        text = (folder / "lab" / "vehicles" / f"{example}.toml").read_text(encoding="utf-8")
        text = re.sub(r"usable_energy_wh = \d+", f"usable_energy_wh = {usable_wh}\ncapacity_ah = 0.6", text)
        text = re.sub(r"estimated_range_km = .*", "", text)
        (folder / f"{example}-{usable_wh}.toml").write_text(text, encoding="utf-8")
    for name, text in _small_files().items():
        (folder / name).write_text(text + "\n", encoding="utf-8")


def _small_files() -> dict[str, str]:
    forces_n = {speed: 120 + 0.5 * speed + 0.03 * speed**2 for speed in range(20, 131, 10)}
    scatter = (1, 1.02, 1.004, 1.02, 1, 1.016, 1.002, 1.018)
    times = [f"{v}," + ",".join(f"{4290 * share / force:.2f}" for share in scatter) for v, force in forces_n.items()]
    return {
        "fast.csv": "time_s,speed_kmh\n0,0\n4,0\n30,90\n70,90\n95,0\n98,0",
        "times.csv": "\n".join(["speed_kmh,a1,b1,a2,b2,a3,b3,a4,b4", *times]),
        "belt.csv": "\n".join(["speed_kmh,force_n", *(f"{speed},{120 + speed / 2}" for speed in forces_n)]),
        "ufm.csv": "reference_flow_m3_per_min,temperature_c,meter_flow_m3_per_min\n9,25,8.91\n9.1,25,9.01",
        "broken.toml": 'format = 1\nname = "Broken"\ntest_mass_kg = "heavy"\ncolour = "red"',
        "campaign.toml": 'format = "cellctl.campaign/1"\n[H]\ntests = ["../runs/type1-whole-wltc/run"]\n'
        "declared = { co2_g_per_km = 170 }",
    }


def _steps(*commands: str) -> Case:
    return lambda session: [session.do(command) for command in commands]


def _run(procedure: str, vehicle: str | None, *options: str, out: str = "run", seed: int = 1) -> str:
    car = f"--vehicle {vehicle} " if vehicle else ""
    return " ".join([f"run {procedure} {car}--simulate --seed {seed} --out {out}", *options])


def _chain(vehicle: str, options: str, *runs: str) -> list[str]:
    """Each run follows the one before. Their folders are named 1, 2 and so on."""
    commands = []
    for number, run in enumerate(runs, 1):
        procedure, *own = run.split()
        after = [f"--after {number - 1}"] if number > 1 else []
        commands.append(_run(procedure, vehicle, *options.split(), *own, *after, out=str(number), seed=number))
    return commands


def _document(step: Step) -> Any:
    return json.loads(step.stdout or "{}")


def _particles(session: Session) -> None:
    weighings = _document(session.do(_run("type1", "diesel", SHORT, "--json")))["truth"]["weighings"]
    session.do(f"amend run {LATE_ENTRY} " + " ".join(f"--set={key}={value}" for key, value in weighings.items()))


def run_cases() -> dict[str, Case]:
    """The cases that simulate, the longest first."""
    type1, depleting, range_test = (f"{name} {SHORT}" for name in ("type1", "charge-depleting", "range"))
    commands = {
        "condition-b": [
            *_chain(PLUG_IN, R101, "discharge", "soak --hours 0.1", type1, "recharge", "discharge", "recharge"),
            _run("charge-depleting", PLUG_IN, SHORT, R101, out="a"),
            "results a --sustaining 3 --explain --json",
        ],
        "type1-whole-wltc": [
            _run("type1", "petrol-manual", "--operator 'Shift A' --odometer-km 4321"),
            f"approve {INPUTS}/campaign.toml --allow simulated --allow unjudged --json",
        ],
        "type1-whole-nedc": [
            _run("type1", "petrol-manual", R101, "--json"),
            "cop --approved 170 run --allow simulated",
        ],
        "depleting-sustaining-recharge": [
            *_chain(PLUG_IN, "", depleting, type1, "recharge"),
            "results 1 --sustaining 2 --explain",
            "report 1 --sustaining 2",
        ],
        "conditions-2005": [
            _run("charge-depleting", PLUG_IN, SHORT, R101_2005, out="a"),
            _run("range", PLUG_IN, SHORT, R101_2005, out="range"),
            "results a --range range --json",
        ],
        "precondition-soak-type1": [
            *_chain("petrol", "", f"precondition {SHORT}", "soak --hours 0.2", type1),
            _run("type1", "petrol", "--after 2", out="too-soon"),
            _run("type1", "petrol", "--after 2 --override 'no time' --fault driver-abort@5", out="overridden"),
        ],
        "atct": [
            *_chain("petrol", "--atct --regulation eu-2017", f"precondition {SHORT}", "soak --hours 0.1", type1),
            _run("type1", "petrol", SHORT, "--regulation eu-2017 --json", out="warm"),
            "family-factor 3 warm --allow simulated --allow unregulated --json",
        ],
        "range-recharge": [
            *_chain(ELECTRIC, "--json", range_test, "recharge"),
            _run("recharge", ELECTRIC, "--after 1", out="again"),
            _run("type1", "petrol", "--after 1", out="another-vehicle"),
        ],
        "range-shortened": [
            _run("range", f"{INPUTS}/electric-1500.toml", SHORT, "--method shortened --fault driver-break@140+90")
        ],
        "range-r101": [_run("range", ELECTRIC, SHORT, R101)],
        "consumption-2005": [
            *_chain(ELECTRIC, R101_2005, f"consumption {SHORT}", "recharge --fault driver-abort@600"),
            _run("range", ELECTRIC, SHORT, R101_2005, out="range"),
            _run("discharge", f"{INPUTS}/electric-30.toml", R101_2005, out="empty"),
            "results 1 --range range",
        ],
        "set-dyno-type1": [
            *_chain("petrol", "", f"set-dyno {SHORT} --json", type1, "coastdown"),
            "table . --out runs.csv",
        ],
        "set-dyno-nedc": [_run("set-dyno", "diesel", SHORT, R101, "--method iterative")],
        "stored-soak": [
            f"@unzip {INPUTS}/stored/interrupted-soak.zip",
            _run("soak", "petrol", "--after interrupted-soak/soak --hours 6"),
        ],
        "amended": [
            _run("type1", "petrol", SHORT),
            f"amend run {LATE_ENTRY} --note 'The bonnet was open.' --set vehicle.fuel.density_kg_per_l=0.751 --json",
            f"amend run {LATE_ENTRY} --set test_mass_kg=1",
            f"amend run {LATE_ENTRY} --void",
            "results run --original",
            _run("type1", "petrol", SHORT),
        ],
        "type1-1b": [_run("type1", "petrol", SHORT, "--regulation r154-1b")],
        "type1-2005": [_run("type1", "diesel", SHORT, R101_2005)],
        "hybrid": [_run("type1", "hybrid", SHORT, "--fault charge-low@0")],
        "hybrid-r101": [
            *(_run("type1", "hybrid", PARTS, R101, f"--fault charge-{end}@0", out=end) for end in ("high", "low")),
            "fit-correction high low",
        ],
        "range-plug-in": [_run("range", PLUG_IN, SHORT, R101)],
        "depleting-taken-up": _chain(PLUG_IN, "", f"{depleting} --fault driver-abort@90", depleting),
        "fuel-cell": [_run("type1", "fuel-cell", f"--cycle {INPUTS}/fast.csv")],
        "fuel-cell-r101": [_run("type1", "fuel-cell", f"--cycle {INPUTS}/fast.csv", R101)],
        "drive": [_run("drive", "petrol-manual", SHORT)],
        "demo": [f"demo --no-browser --time-scale max {SHORT} --out run"],
        "fault-current-reversed": [_run("range", "electric", SHORT, "--fault current-reversed@0")],
        "fault-soak-hot": [_run("soak", "petrol", "--hours 0.2 --fault cell-hot@200+200")],
        "fault-enable-released": [_run("coastdown", "petrol", "--fault enable-released@30")],
    }
    for check, defect in EQUIPMENT_DEFECTS.items():
        commands[check] = [_run(check, None), _run(check, None, f"--fault {defect}@0", out="defective")]
    for fault in TYPE1_FAULTS.split():
        commands[f"fault-{fault.partition('@')[0]}"] = [_run("type1", "petrol", SHORT, f"--fault {fault}")]
    return {name: _steps(*each) for name, each in commands.items()} | {"particles": _particles}


def derive(session: Session) -> None:
    """Has everything that follows from each record in the folder made again."""
    for report in sorted(session.folder.rglob("report.html")):
        run = report.parent.relative_to(session.folder).as_posix()
        session.do(f"verify {run}", status_only=True)  # another release words it otherwise
        session.steps.append(Step(f"@derive {run}"))  # this executable has just done so; a comparison does it again
        session.do(f"export {run} --out {run}/samples.csv")
        _explain(session, run, 1)


def _explain(session: Session, source: str, count: int) -> None:
    """Of the figures, those are followed that come late in the calculation, since they rest on most others."""
    figures = _document(session.do(f"results {source} --explain --json")).get("explainable", [])
    late = [name for name in figures if not name.startswith(("cycles.", "steps.", "limits."))] or figures
    for figure in random.Random(session.folder.name + source).sample(late, min(count, len(late))):
        session.do(f"results {source} --explain {figure}")


def _handoff(source: str, count: int, session: Session) -> None:
    _explain(session, source, count)
    if count > 1:
        session.do(f"results {source} --explain")
        session.do(f"report {source} --out report.html")


def _help(session: Session, command: str = "") -> None:
    text = session.do(f"{command} --help".strip()).stdout or ""
    if "COMMAND [ARGS]" in text:
        for name in re.findall(r"(?m)^  ([a-z][a-z-]*)  ", text):
            _help(session, f"{command} {name}")


def _refusals() -> Iterator[str]:
    for procedure, vehicle, options in (
        ("type2", "petrol", ""),
        ("type1", None, ""),
        ("type1", "bicycle", ""),
        ("type1", f"{INPUTS}/broken.toml", ""),
        ("type1", "electric", ""),
        ("range", "petrol", ""),
        ("range", "plug-in", ""),
        ("range", "electric", "--method shortened"),
        ("charge-depleting", "hybrid", ""),
        ("charge-depleting", "plug-in", f"{R101_2005} --method repeated"),
        ("consumption", "electric", ""),
        ("consumption", "electric", R101),
        ("discharge", "electric", ""),
        ("discharge", "petrol", R101),
        ("recharge", "petrol", ""),
        ("recharge", "electric", "--after nowhere"),
        ("recharge", "electric", "--after"),
        ("soak", "petrol", SHORT),
        ("soak", "petrol", "--hours 0"),
        ("drive", "petrol", "--atct"),
        ("drive", "petrol", "--oil-c 23"),
        ("linearity", None, SHORT),
        *(
            ("type1", "petrol", options)
            for options in (
                "--regulation r999",
                "--atct --regulation r154-1b",
                "--cycle none",
                "--method iterative",
                "--hours 1",
                "--odometer-km -1",
                "--fault gremlin@1",
                "--fault fan-trip",
                "--time-scale 0",
                "--cell none.toml",
                "--colour red",
            )
        ),
    ):
        yield _run(procedure, vehicle, options).strip()
    yield from ("run type1 --vehicle petrol", "results none", "verify none", "approve none.toml", "cop --approved 0 1")


def desk_cases(inputs: Path) -> dict[str, Case]:
    """The cases that simulate no run."""
    label = "label --vehicle petrol --co2-g-per-km 149 --fuel-l-per-100km 6.5 --urban-fuel-l-per-100km 8.2"
    cases: dict[str, Case] = {
        "refusals": _steps(*_refusals()),
        "help": _help,
        "installed": _steps("@installed", "--version"),
        "routes": _steps("@routes"),
        "schemas": _steps("init lab", "schemas lab --json", "calibration --cell lab/cell.toml --json"),
        "roadload": _steps(
            f"roadload coastdown {INPUTS}/times.csv {TRACK}",
            f"roadload coastdown {INPUTS}/times.csv {TRACK} --regulation eu-2017 --json",
            f"roadload nedc-coastdown {INPUTS}/times.csv --vehicle electric --mass-kg 1500 {WEATHER} --json",
            f"roadload wind-tunnel {INPUTS}/belt.csv --vehicle petrol --flat-belt --drag-area-m2 0.65 --mass-kg 1500",
            "roadload matrix-family --test-mass-kg 3200 --rolling-resistance-kg-per-t 8 --frontal-area-m2 5 "
            "--representative-test-mass-kg 3100 --representative-rolling-resistance-kg-per-t 7.5 "
            "--representative-frontal-area-m2 4.8 --representative-f0-n 260 --representative-f2-n-per-kmh2 0.1",
            "roadload default --vehicle petrol --width-m 1.8 --height-m 1.5 --json",
            "roadload convert --a-lbf 30 --b-lbf-per-mph 0.2 --c-lbf-per-mph2 0.018",
            "roadload nedc --vehicle petrol",
            f"calibrate-cvs ufm {INPUTS}/ufm.csv",
        ),
        "cycles": _steps(
            "cycle --vehicle petrol --json",
            "cycle wltc-3b --downscale 0.05 --cap 120 --csv",
            "cycle nedc-manual",
            *(f"gears --vehicle petrol-manual --regulation {name} --csv" for name in ("r154-1a", "eu-2017", "r101")),
        ),
        "cop": _steps(
            "cop --approved 140 141 139 138 137 139 136",
            "cop --approved 140 --deviation 0.02 150 151 149 --json",
            f"cop --approved 140 --fixed-evolution 141 139 145 {R101_2005} --json",
        ),
        "label": _steps(
            f"{label} --extra-urban-fuel-l-per-100km 5.4 --make Example --model Compact --out label.svg",
            f"{label} --json",
            "label --category NB1 --fuel diesel --body chassis-one-row --goods-length-pct 62",
        ),
        "stored-runs": _stored_runs,
    }
    for path in sorted((inputs / "handoffs").glob("*.json")):
        cases[f"results-{path.name.partition('.')[0]}"] = partial(_handoff, f"{INPUTS}/handoffs/{path.name}", 3)
    for path in sorted(inputs.glob("more/*.json")):
        cases[f"results-{path.stem}"] = partial(_handoff, f"{INPUTS}/more/{path.name}", 1)
    for path in sorted(inputs.glob("more/*.toml")):
        command = f"approve {INPUTS}/more/{path.name}"
        rows = path.with_name(f"{path.name.partition('-')[0]}-individuals.csv")
        individuals = f" --individuals {INPUTS}/more/{rows.name} --out individuals.csv" * rows.exists()
        cases[f"approve-{path.stem}"] = _steps(f"{command} --json", f"{command} --report report.html{individuals}")
    if fitted := sorted(inputs.glob("more/*-option2-*.json")):
        cases["fit-correction"] = _steps(" ".join(["fit-correction", *(f"{INPUTS}/more/{p.name}" for p in fitted)]))
    return cases


def _stored_runs(session: Session) -> None:
    for name in ("test", "amended", "void", "interrupted-soak"):
        session.do(f"@unzip {INPUTS}/stored/{name}.zip")
    for command in (
        "recover interrupted-soak/soak --json",
        "table test amended void --out runs.xlsx",
        "export test --out samples.xlsx",
        "export test --out samples.csv",
        "report amended --format pdf",
        f"trace samples.csv {SHORT} --json",
        "ki --without test --without amended --during test --cycles-between 30 --allow simulated --allow unregulated "
        "--allow mismatched",
    ):
        session.do(command)
