"""The command, in this process."""

import json
from functools import cache
from xml.etree import ElementTree

import typer
from typer.testing import CliRunner

from cellctl.cli.approval_commands import label
from cellctl.cli.main import with_flags
from cellctl.errors import InputError

PETROL = "--co2-g-per-km 148.5 --fuel-l-per-100km 6.45 --urban-fuel-l-per-100km 8 --extra-urban-fuel-l-per-100km 5.44"


@cache
def _app():
    app = typer.Typer(add_completion=False)
    app.command()(label)
    return app


def said(words, *more):
    try:
        done = CliRunner().invoke(_app(), [*words.split(), *more, "--json"], catch_exceptions=False)
    except InputError as error:
        raise InputError(with_flags(error)) from None
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def texts(path="label.svg"):
    return [each.text for each in ElementTree.parse(path).iterfind(".//{*}text")]
