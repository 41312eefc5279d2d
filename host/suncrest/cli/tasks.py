"""The help's layout: commands grouped by task, each with examples."""

from collections.abc import Callable
from typing import Any

import typer
from typer.core import TyperGroup


class ByTask(TyperGroup):
    """List the commands under the headings that `add` was given."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write a section for each task."""
        tasks: dict[str, list[tuple[str, str]]] = {}
        width = max(map(len, self.commands))
        for name, command in self.commands.items():
            row = name.ljust(width), command.get_short_help_str(formatter.width * 2)
            tasks.setdefault(getattr(command, "rich_help_panel", None) or "Other", []).append(row)
        for task, rows in tasks.items():
            with formatter.section(task):
                formatter.write_dl(rows)


def examples(*lines: str) -> str:
    """Return an epilog that shows these uses of `suncrest`, with no line wrapped."""
    return "\b\nExamples:\n" + "\n".join(f"  suncrest {line}" for line in lines)


def add(
    app: typer.Typer, task: str, command: Callable[..., None], *uses: str, **options: Any
) -> None:
    """Add a command. Each of `uses` is the arguments of an example."""
    epilog = examples(*(f"{command.__name__} {use}".strip() for use in uses))
    app.command(rich_help_panel=task, epilog=epilog, **options)(command)
