"""The wheel holds all that the commands need, away from the checkout."""

import os
import subprocess
import sys
import zipfile

import pytest

from support import SHORT


@pytest.mark.slow
def test_a_built_wheel_runs_a_test(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, SHORT.parents[1]]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    program = "import cellctl.cli.main as m, sys; print(m.__file__, file=sys.stderr); m.main()"
    command = [sys.executable, "-c", program, "run", "type1", "--vehicle", "petrol", "--simulate", "--cycle", SHORT]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.startswith(str(tmp_path / "site"))
    assert "VALID (simulated, not a regulated test)" in done.stdout
