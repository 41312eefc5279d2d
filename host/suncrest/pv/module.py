"""A PV module as a single-diode model: from the CEC database, a datasheet or its parameters."""

import difflib
import re
from functools import cache
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ..errors import SuncrestError
from ..readers.documents import Strict

Floats = NDArray[np.float64]
Positive = Annotated[float, Field(gt=0)]

_DARK_W_M2 = 1e-3  # De Soto's shunt resistance is infinite at zero


class Module(Strict):
    """De Soto's parameters at 1000 W/m2 and 25 C, under pvlib's names."""

    I_L_ref: Positive
    I_o_ref: Positive
    R_s: Annotated[float, Field(ge=0)]
    R_sh_ref: Positive
    a_ref: Positive
    alpha_sc: float = 0
    Adjust: float = 0

    def at(self, irradiance_w_m2: Floats, temperature_c: Floats) -> list[Floats]:
        """Return the light current, dark current, series and shunt resistance and nNsVth."""
        from pvlib.pvsystem import calcparams_cec

        light = np.maximum(irradiance_w_m2, _DARK_W_M2)
        return list(np.broadcast_arrays(*calcparams_cec(light, temperature_c, **self.model_dump())))


class Datasheet(Strict):
    """What a module's label gives."""

    voc_v: Positive
    isc_a: Positive
    vmp_v: Positive
    imp_a: Positive
    cells: Annotated[int, Field(ge=1, le=1000)]
    voc_pct_per_c: Annotated[float, Field(ge=-1, lt=0)] = -0.33
    isc_pct_per_c: Annotated[float, Field(ge=-0.2, le=0.5)] = 0.05

    @model_validator(mode="after")
    def _peak_is_inside(self) -> Self:
        if not (0.5 < self.vmp_v / self.voc_v < 1 and 0.5 < self.imp_a / self.isc_a < 1):
            raise ValueError("expected vmp_v and imp_a between half and all of voc_v and isc_a")
        return self


@cache
def from_datasheet(sheet: Datasheet) -> Module:
    """Solve De Soto's five conditions: Isc, Voc, the peak, zero slope there, and Voc's drift."""
    from pvlib.ivtools.sdm import fit_desoto, fit_desoto_batzelis

    values = (
        *(sheet.vmp_v, sheet.imp_a, sheet.voc_v, sheet.isc_a),
        sheet.isc_pct_per_c / 100 * sheet.isc_a,
        sheet.voc_pct_per_c / 100 * sheet.voc_v,
    )
    names = {"IL_0": "I_L_ref", "Io_0": "I_o_ref", "Rs_0": "R_s", "a_0": "a_ref"}
    with np.errstate(all="ignore"):
        estimate = fit_desoto_batzelis(*values)
        for guess in ({key: estimate[name] for key, name in names.items()}, {}):
            try:
                fit, result = fit_desoto(
                    *values, sheet.cells, init_guess=guess, root_kwargs={"method": "lm"}
                )
                if np.abs(result.fun).max() < 1e-4 * sheet.isc_a:
                    return _module(fit)
            except (RuntimeError, ValueError):
                continue
    raise SuncrestError(
        "no single-diode model has these datasheet values. Check voc_v, isc_a, vmp_v, imp_a"
        " and voc_pct_per_c, or give the module's De Soto parameters."
    )


@cache
def from_database(name: str) -> Module:
    """Look a module up in pvlib's CEC database, ignoring case and punctuation."""
    from pvlib.pvsystem import retrieve_sam

    table = retrieve_sam("CECMod")
    if name in table.columns:
        return _module(table[name])
    columns = {_plain(column): column for column in table.columns}
    if _plain(name) in columns:
        return _module(table[columns[_plain(name)]])
    near = [key for key in columns if _plain(name) in key][:3]
    near = near or difflib.get_close_matches(_plain(name), columns, 3, 0.7)
    hint = "Nearest: " + ", ".join(columns[key] for key in near) if near else "Give its datasheet"
    raise SuncrestError(f"module {name!r} is not in pvlib's CEC database. {hint}.")


def from_conditions(
    fitted: dict[str, float], irradiance_w_m2: float, temperature_c: float
) -> Module:
    """Refer a single diode's parameters to 1000 W/m2 and 25 C, with silicon's drift of Isc."""
    alpha = Datasheet.model_fields["isc_pct_per_c"].default / 100
    unit = Module(I_L_ref=1, I_o_ref=1, R_s=1, R_sh_ref=1, a_ref=1, alpha_sc=alpha)
    factors = unit.at(np.array([float(irradiance_w_m2)]), np.array([float(temperature_c)]))
    names = (
        "photocurrent",
        "saturation_current",
        "resistance_series",
        "resistance_shunt",
        "nNsVth",
    )
    values = [fitted[name] / float(factor[0]) for name, factor in zip(names, factors, strict=True)]
    return Module(**dict(zip(Module.model_fields, [*values, alpha * values[0]], strict=False)))


def _module(values: Any) -> Module:
    return Module(**{key: float(values[key]) for key in Module.model_fields if key in values})


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())
