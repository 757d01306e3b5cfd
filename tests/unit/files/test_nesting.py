"""Deep nesting is refused before a parser spends time or memory on it."""

import time

import pytest

from cellctl.errors import InputError
from cellctl.files.documents import read_json, read_toml
from cellctl.model.vehicle import Vehicle

KEY = ".".join(["a"] * 40_000)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_toml, f"{KEY} = 1"),
        (read_toml, f"[{KEY}]"),
        (read_toml, f"[[{KEY}]]"),
        (read_toml, f"x = {{{KEY} = 1}}"),
        (read_toml, " . ".join(['"a=b"', "'#'"] * 20_000) + " = 1"),
        (read_toml, f"x = {{y = \"\"\"a\"\"\"\", z = '''b'''', {KEY} = 1}}"),
        (read_toml, "x = " + "[" * 40_000),
        (read_toml, "x = " + "{a = " * 17 + "1" + "}" * 17),
        (read_json, "[" * 40_000),
        (read_json, '{"]": ' * 900 + "1" + "}" * 900),
    ],
    ids=range(10),
)
def test_it_is_refused_at_once(tmp_path, read, text):
    (path := tmp_path / "file").write_text(f"\n{text}")
    began_s = time.process_time()
    with pytest.raises(InputError, match=r"line 2 is nested too deeply\. The limit is 16 "):
        read(path, Vehicle)
    assert time.process_time() - began_s < 0.5


@pytest.mark.parametrize("quotes", ['"', "'", '"""', "'''"])
def test_dots_and_brackets_in_text_are_no_nesting(tmp_path, quotes):
    name = "a.[{" * 20
    (path := tmp_path / "file").write_text(f"# it's {name}\nname = {quotes}{name}{quotes}  # {name}")
    assert read_toml(path, Vehicle).name == name


@pytest.mark.parametrize("text", ["test_mass_kg = 0x" + "f" * 9000, "a" * 90_000 + " = 1"], ids=["number", "key"])
def test_what_is_endless_gets_a_short_message(tmp_path, text):
    (path := tmp_path / "file").write_text(text)
    with pytest.raises(InputError) as refusal:
        read_toml(path, Vehicle)
    assert len(str(refusal.value)) < 1000
