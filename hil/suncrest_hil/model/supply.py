"""The supply of a board that is fed by its panel, and so is off at night."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from suncrest.readers.documents import Strict


class SupplySpec(Strict):
    """A regulator on the panel, with an under-voltage lock-out and a capacitor."""

    off_below_v: Annotated[float, Field(gt=0, le=1000)]
    on_above_v: Annotated[float, Field(gt=0, le=1000)]
    hold_up_ms: Annotated[float, Field(ge=0, le=60_000)] = 100
    draw_ma: Annotated[float, Field(ge=0, le=1000)] = 10

    @model_validator(mode="after")
    def _has_hysteresis(self) -> Self:
        if self.on_above_v <= self.off_below_v:
            raise ValueError("on_above_v: expected more than off_below_v")
        return self


class PanelSupply:
    """Follow the panel's voltage, a tick at a time.

    Attributes:
        on: Whether the board has power.
    """

    def __init__(self, spec: SupplySpec, tick_hz: int) -> None:
        self._spec, self._tick_ms = spec, 1000 / tick_hz
        self._low_ms = 0.0
        self.on = False

    @property
    def draw_a(self) -> float:
        """What the board takes from the panel."""
        return self.on * self._spec.draw_ma / 1000

    def follow(self, pv_v: float) -> bool:
        """Take a tick's voltage, and return whether `on` has changed."""
        was_on = self.on
        if was_on:
            self._low_ms = self._low_ms + self._tick_ms if pv_v < self._spec.off_below_v else 0
            self.on = self._low_ms <= self._spec.hold_up_ms
        else:
            self.on, self._low_ms = pv_v > self._spec.on_above_v, 0
        return self.on != was_on
