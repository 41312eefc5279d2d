"""A battery that fills: its voltage at rest against its charge, its polarisation, and its BMS."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from suncrest.readers.documents import Strict

# A cell's volts at rest at 0, 10, ... 100 % of its charge: typical shapes, not any one product's
REST_V = {
    "lead-acid": (1.89, 1.92, 1.95, 1.98, 2.00, 2.03, 2.05, 2.07, 2.09, 2.11, 2.13),
    "lifepo4": (2.80, 3.15, 3.22, 3.26, 3.28, 3.29, 3.30, 3.32, 3.33, 3.34, 3.42),
    "li-ion": (3.20, 3.50, 3.60, 3.67, 3.73, 3.80, 3.87, 3.94, 4.01, 4.08, 4.17),
}


class BatterySpec(Strict):
    """Takes the place of `battery_v`. The plant's `load_ohm` is its series resistance."""

    chemistry: Literal["lead-acid", "lifepo4", "li-ion"]
    cells: Annotated[int, Field(ge=1, le=400)]
    capacity_ah: Annotated[float, Field(ge=0.001, le=1e5)]
    charge_pct: Annotated[float, Field(ge=0, le=100)] = 50
    polarisation_ohm: Annotated[float, Field(ge=0, le=100)] = 0.2


class BmsSpec(Strict):
    """A battery's two switches, one for each direction of current. Voltages are the pack's."""

    max_v: Annotated[float, Field(gt=0, le=1000)]
    release_v: Annotated[float, Field(gt=0, le=1000)]
    min_v: Annotated[float, Field(ge=0, le=1000)] = 0
    delay_s: Annotated[float, Field(ge=0, le=60)] = 1

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if not self.min_v < self.release_v < self.max_v:
            raise ValueError("expected min_v < release_v < max_v")
        return self
