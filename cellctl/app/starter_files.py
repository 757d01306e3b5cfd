"""Writing the files that a new lab starts from."""

import json
import tomllib
from pathlib import Path

from cellctl.app.destinations import writing
from cellctl.errors import InputError
from cellctl.files.schemas import schemas
from cellctl.files.shipped import CONFIG

KIND_IN_FOLDER = {".": "cell", "maps": "map", "vehicles": "vehicle"}


def write_starter(folder: Path) -> list[Path]:
    """Write a cell file, maps, vehicles and schemas, and list them. Nothing is written if any is there already."""
    sources = [path for path in sorted(CONFIG.rglob("[!.]*")) if path.is_file()]
    files = {folder / path.relative_to(CONFIG): _schema_line(path) + path.read_bytes() for path in sources}
    files |= _schema_files(folder)
    if existing := [path for path in files if path.exists()]:
        raise InputError(f"{existing[0]}: exists already, and is not overwritten. Name another folder")
    return _write(files)


def write_schemas(folder: Path) -> list[Path]:
    """Write the schemas for an editor, over any older ones, and list them."""
    return _write(_schema_files(folder))


def _schema_line(source: Path) -> bytes:
    """Return the first line by which an editor finds a shipped file's schema, if it has one."""
    place = source.parent.relative_to(CONFIG)
    kind = KIND_IN_FOLDER.get(place.as_posix()) if source.suffix == ".toml" else None
    if kind == "map" and "dbc" in tomllib.loads(source.read_text("utf-8")):
        kind = "can-map"
    return f"#:schema {'../' * len(place.parts) or './'}schemas/{kind}.schema.json\n".encode() if kind else b""


def _schema_files(folder: Path) -> dict[Path, bytes]:
    return {
        folder / "schemas" / f"{kind}.schema.json": (json.dumps(schema, indent=2) + "\n").encode()
        for kind, schema in schemas().items()
    }


def _write(files: dict[Path, bytes]) -> list[Path]:
    for path, content in files.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    return list(files)
