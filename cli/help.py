"""Help pages in plain words, whichever way the installed Typer would spell types and ranges."""

import re
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup

_RANGE = re.compile(r"(; )?([0-9.]+<=)?x[<>]=[0-9.]+")  # as in "0<=x<=1"


def summary(command: Callable[..., None]) -> str:
    """Return the first line of a command's docstring. Left to itself, Typer would cut it short."""
    return (command.__doc__ or "").partition("\n")[0]


class PlainCommand(TyperCommand):
    """Shows each argument as its metavar, and nothing more."""

    def _parameters(self, context: Any, kind: str) -> list[Any]:
        return [parameter for parameter in self.get_params(context) if parameter.param_type_name == kind]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(argument.metavar for argument in self._parameters(ctx, "argument"))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = [(each.metavar, each.help) for each in self._parameters(ctx, "argument") if each.help]
        records = filter(None, (option.get_help_record(ctx) for option in self._parameters(ctx, "option")))
        options = [(flags, _RANGE.sub("", text).replace("[]", "").strip()) for flags, text in records]
        for heading, rows in (("Arguments", arguments), ("Options", options)):
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


class CommandsByJob(TyperGroup):
    """Lists the commands under the headings of their `rich_help_panel`, which Typer ignores in plain help."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        rows_by_job: dict[str, list[tuple[str, str | None]]] = {}
        for name, command in self.commands.items():
            job = getattr(command, "rich_help_panel", "Commands")
            rows_by_job.setdefault(job, []).append((name.ljust(width), command.short_help))
        for job, rows in rows_by_job.items():
            with formatter.section(job):
                formatter.write_dl(rows)
