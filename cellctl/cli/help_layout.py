"""The layout of `--help`: commands under headings, and arguments by their plain names."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

WHOLE_SENTENCE = 200


class GroupedHelp(TyperGroup):
    """Lists the commands under headings. Typer does so only in its rich help, which is slow to import."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        sections: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            heading = getattr(command, "rich_help_panel", None) or "Commands"
            sections.setdefault(heading, []).append((name.ljust(width), command.get_short_help_str(WHOLE_SENTENCE)))
        _write(formatter, sections)


class PlainHelp(TyperCommand):
    """Shows arguments as their metavars spell them. Typer would add Python's types, and brackets of its own."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [
            "[OPTIONS]",
            *(_spelling(parameter) for parameter in self.params if isinstance(parameter, TyperArgument)),
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, TyperArgument):
                sections.setdefault("Arguments", []).append((_spelling(parameter), parameter.help or ""))
            elif row := parameter.get_help_record(ctx):
                sections.setdefault("Options", []).append(row)
        _write(formatter, dict(sorted(sections.items())))


def _spelling(argument: TyperArgument) -> str:
    return argument.metavar or str(argument.name).upper()


def _write(formatter: Any, sections: dict[str, list[tuple[str, str]]]) -> None:
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
