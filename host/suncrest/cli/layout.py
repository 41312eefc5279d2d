"""The options that override the table reader."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..readers.curves import Layout

Voltage = Annotated[
    str | None, typer.Option(help="The voltage's column: a name, or a number from 1.")
]
Current = Annotated[str | None, typer.Option(help="The current's column.")]
VoltageUnit = Annotated[str | None, typer.Option(help="V, mV or kV.")]
CurrentUnit = Annotated[str | None, typer.Option(help="A, mA, uA or mA/cm2.")]
Area = Annotated[float | None, typer.Option(help="The area, for a current density.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark.")]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="Of dates like 01/02/2026.")
]


def layout_of(context: typer.Context) -> "Layout":
    """Gather those of these options that a command has."""
    from ..readers.curves import Layout

    return Layout(**{name: context.params.get(name) for name in Layout.__dataclass_fields__})
