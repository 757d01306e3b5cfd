"""Shows whether two cellctl executables behave alike: captures what one does, and has the other repeat it.

    python -m benchmarks.same_runs capture OLD/bin/cellctl OUT
    python -m benchmarks.same_runs compare NEW/bin/cellctl OUT [--only PATTERN] [--desk]

A case is named runs/NAME if it simulates, derived/NAME if it works on the captured records of runs/NAME, and otherwise
desk/NAME. OUT holds each case's folder, and beside it the commands with what they gave. A comparison repeats those very
commands on the captured inputs, and exits with 1 if anything differs. Additions are listed, and are no failure.
"""

import argparse
import json
import re
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.same_runs_cases import Case, derive, desk_cases, run_cases, write_inputs
from benchmarks.same_runs_differences import OF_THE_MOMENT, VERSIONS, Comparison
from benchmarks.same_runs_steps import Session, Step, fresh_folder

AT_ONCE = 2
INDEX = "index.json"


def capture(cellctl: Path, out: Path, only: str, more: Path | None) -> int:
    """Runs every case, and keeps all that it gives in `out`. With `only`, an earlier capture's cases are renewed."""
    earlier = _read_index(out)["cases"] if only and out.exists() else []
    if not earlier:
        if out.exists():
            raise SystemExit(f"{out}: exists already. Name a new folder")
        write_inputs(out / "inputs", cellctl, more)
    cases = {f"runs/{name}": case for name, case in run_cases().items()}
    cases |= {f"desk/{name}": case for name, case in desk_cases(out / "inputs").items()}

    def capture_one(name: str, case: Case, copy_of: Path | None = None) -> list[str]:
        began_s, session = time.monotonic(), Session(cellctl, fresh_folder(out / name, copy_of))
        case(session)
        (out / f"{name}.json").write_text(json.dumps([asdict(step) for step in session.steps], indent=1))
        statuses = " ".join(str(step.status) for step in session.steps)
        print(f"{name}: {time.monotonic() - began_s:.0f} s, exit statuses {statuses}", flush=True)
        if name.startswith("runs/"):
            return [name, *capture_one(name.replace("runs/", "derived/"), derive, session.folder)]
        return [name]

    with ThreadPoolExecutor(AT_ONCE) as pool:
        jobs = [pool.submit(capture_one, name, case) for name, case in cases.items() if re.search(only, name)]
        names = [name for job in jobs for name in job.result()]
    (out / INDEX).write_text(json.dumps({"folder": str(out), "cases": list(dict.fromkeys(earlier + names))}, indent=1))
    print(f"{len(names)} cases are captured in {out}")
    return 0


def compare(cellctl: Path, out: Path, only: str, desk: bool, shown: int) -> int:
    """Repeats the captured cases, and prints what differs."""
    index = _read_index(out)
    names = [name for name in index["cases"] if re.search(only, name) and not (desk and name.startswith("runs/"))]
    if not names:
        raise SystemExit(f"--only {only}: fits no case")
    scratch = Path(tempfile.mkdtemp(prefix="same-runs-")).resolve()
    shutil.copytree(out / "inputs", scratch / "inputs")
    folders = [(re.escape(str(folder)) + r"(?![\w-])", "<folder>") for folder in (scratch, index["folder"])]

    def compare_one(name: str) -> Comparison:
        on_old_records = name.startswith("derived/")  # whose times and digests must therefore come out the same
        copy_of = out / name.replace("derived/", "runs/") if on_old_records else None
        session = Session(cellctl, fresh_folder(scratch / name, copy_of))
        found = Comparison([*folders, *VERSIONS, *(() if on_old_records else OF_THE_MOMENT)])
        for step in json.loads((out / f"{name}.json").read_text()):
            found.steps(Step(**step), session.do(step["command"]))
        found.folders(out / name, session.folder)
        if not found.differences:
            shutil.rmtree(session.folder)
        return found

    differing, additions = [], set[str]()
    with ThreadPoolExecutor(AT_ONCE) as pool:
        jobs = {pool.submit(compare_one, name): name for name in names}
        try:
            for job in as_completed(jobs):
                found = job.result()
                additions |= found.additions
                if found.differences:
                    differing.append(jobs[job])
                    _print_differences(jobs[job], found.differences, shown)
        finally:
            pool.shutdown(cancel_futures=True)
    if additions:
        print("Additions, which are no failures:", *sorted(additions), sep="\n  ")
    print(f"{len(differing)} of {len(names)} cases differ" + f". Their new files are in {scratch}" * bool(differing))
    if not differing:
        shutil.rmtree(scratch)
    return int(bool(differing))


def _read_index(out: Path) -> Any:
    if not (out / INDEX).is_file():
        raise SystemExit(f"{out}: holds no finished capture")
    return json.loads((out / INDEX).read_text())


def _print_differences(name: str, differences: list[str], shown: int) -> None:
    rest = [f"and {len(differences) - shown:,} more"] if len(differences) > shown else []
    print(f"{name}:", *differences[:shown], *rest, sep="\n  ", flush=True)


def main() -> int:
    """Reads the command line."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.same_runs", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    modes = parser.add_subparsers(dest="mode", required=True)
    capturing, comparing = (modes.add_parser(mode.__name__, help=mode.__doc__) for mode in (capture, compare))
    for mode in (capturing, comparing):
        mode.add_argument("cellctl", type=Path, help="the executable, with its environment's python beside it")
        mode.add_argument("out", type=Path, help="the capture's folder")
        mode.add_argument("--only", default="", metavar="PATTERN", help="a regular expression for the cases' names")
    capturing.add_argument("--more", type=Path, metavar="DIR", help="further hand-offs (.json) and campaigns (.toml)")
    comparing.add_argument("--desk", action="store_true", help="only the cases that simulate nothing")
    comparing.add_argument("--show", type=int, default=8, metavar="N", help="the differences to print for each case")
    asked = parser.parse_args()
    if not asked.cellctl.is_file():
        parser.error(f"{asked.cellctl}: no such file")
    if asked.mode == "capture":
        return capture(asked.cellctl.absolute(), asked.out.resolve(), asked.only, asked.more)
    return compare(asked.cellctl.absolute(), asked.out.resolve(), asked.only, asked.desk, asked.show)


if __name__ == "__main__":
    sys.exit(main())
