"""A profile's keys for restless shade, which is drawn from a seed to fit any array."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from suncrest.readers.documents import Strict

MAX_RESTLESS_S = 3600  # the whole pattern is drawn before the run, and kept in memory
POLE_EDGE_S = 0.02  # how long a pole's shadow takes to cover a section, or to leave it

_Seed = Annotated[int, Field(ge=0)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Spell = Annotated[float, Field(ge=2 * POLE_EDGE_S, le=MAX_RESTLESS_S)]


class Leaves(Strict):
    """Foliage in wind. It takes up to `opacity` of each part's light, and `flutter` varies that."""

    seed: _Seed = 1
    opacity: _Share = 0.7
    flutter: _Share = 0.13
    memory_s: _Spell = 0.8


class Poles(Strict):
    """Quick shadows that run along the array in `crossing_s`, one after another from `at_s`."""

    seed: _Seed = 1
    at_s: Annotated[float, Field(ge=0, le=MAX_RESTLESS_S)] = 0
    opacity: _Share = 0.8
    crossing_s: Annotated[float, Field(ge=0, le=60)] = 0.2
    min_shade_s: _Spell = 0.1
    max_shade_s: _Spell = 0.6
    min_sun_s: _Spell = 0.5
    max_sun_s: _Spell = 2.0

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        if self.max_shade_s < self.min_shade_s:
            raise ValueError(f"max_shade_s: expected at least min_shade_s, {self.min_shade_s:g}")
        if self.max_sun_s < self.min_sun_s:
            raise ValueError(f"max_sun_s: expected at least min_sun_s, {self.min_sun_s:g}")
        return self
