"""Where the example cell, maps and vehicles are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the folder inside the package; a checkout has it alongside.
CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"


def example_vehicles() -> dict[str, Path]:
    return {path.stem: path for path in sorted((CONFIG / "vehicles").glob("*.toml"))}
