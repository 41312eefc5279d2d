"""The I-V curve of strings of single-diode sections, each with a bypass diode."""

import numpy as np

from suncrest.pv.module import Floats

from ..spec.rig import Rig

POINTS = 2048
_ALONG = np.linspace(0, 1, 320) ** 1.5  # a junction's voltages, as shares of the way down
_COLDEST_C = -50.0
_BRIGHTEST_W_M2 = 2000.0
# De Soto's shunt resistance grows without bound as the light fades, and a real one stops at a few
# times its value in full sun. The factor is PVsyst's default for crystalline cells.
_DARK_W_M2 = 1.0
_DARK_SHUNT_FACTOR = 4.0


class Array:
    """Tabulate a rig's array at `volts`, which run from 0 to past its highest possible Voc."""

    def __init__(self, rig: Rig) -> None:
        self._module, self._spec = rig.module, rig.array
        light, dark, _, _, thermal = self._module.at(
            np.array([_BRIGHTEST_W_M2]), np.array([_COLDEST_C])
        )
        top_v = self._spec.modules * float((thermal * np.log1p(light / dark))[0])
        self.volts: Floats = np.linspace(0, top_v, POINTS)

    def currents(self, irradiance_w_m2: Floats, temperature_c: Floats) -> Floats:
        """Return the current at `volts`, given each lit part's light and heat, string by string.

        Above its own Voc a string takes current back: there are no blocking diodes.
        """
        strings = self._spec.strings
        total = np.zeros(POINTS)
        for lights, heats in zip(
            irradiance_w_m2.reshape(strings, -1), temperature_c.reshape(strings, -1), strict=True
        ):
            total += self._string(lights, heats)
        return (
            total - self._dark_leak_s(irradiance_w_m2) * strings / self._spec.modules * self.volts
        )

    def junctions(self, irradiance_w_m2: Floats, temperature_c: Floats) -> Floats:
        """Return each lit part's single diode, in the order of a table of junctions."""
        light, dark, series, shunt, thermal = self._module.at(irradiance_w_m2, temperature_c)
        parts, halves = self._spec.sections_per_module, self._spec.halves
        shunt_s = 1 / shunt + self._dark_leak_s(irradiance_w_m2)
        columns = (
            light / halves,
            dark / halves,
            series * halves / parts,
            shunt_s * parts / halves,
            thermal / parts,
        )
        return np.stack(columns, axis=-1).reshape(self._spec.strings, -1, halves, len(columns))

    def _dark_leak_s(self, irradiance_w_m2: Floats) -> float:
        """Return the conductance that a module keeps at night."""
        darkness = max(0.0, 1 - float(irradiance_w_m2.max()) / _DARK_W_M2)
        return darkness / (_DARK_SHUNT_FACTOR * self._module.R_sh_ref)

    def _string(self, lights: Floats, heats: Floats) -> Floats:
        kinds, kind_of, counts = np.unique(
            lights + 1j * heats, return_inverse=True, return_counts=True
        )
        light, dark, series, shunt, thermal = (
            column[:, None] for column in self._module.at(kinds.real, kinds.imag)
        )
        parts, bypass_v = self._spec.sections_per_module, self._spec.bypass_v
        # The diode equation is explicit in the junction voltage, so tabulate along that: from
        # where the bypass diode conducts to a strong reverse current, densest around the knee.
        top = thermal * np.log1p((light + 4 * self._module.I_L_ref) / dark)
        bottom = -bypass_v * parts
        junction = top - (top - bottom) * _ALONG
        amps = light - dark * np.expm1(junction / thermal) - junction / shunt
        volts = (junction - amps * series) / parts
        if self._spec.half_cut:
            pairs, counts = np.unique(kind_of.reshape(-1, 2), axis=0, return_counts=True)
            sections = [_in_parallel(volts[pair], amps[pair]) for pair in pairs]
            volts, amps = np.swapaxes(sections, 0, 1)
        volts = np.maximum(volts, -bypass_v)

        current = np.sort(amps, axis=None)
        current = current[current >= amps[:, 0].max()]
        voltage = sum(
            count * np.interp(current, own_amps, own_volts)
            for count, own_amps, own_volts in zip(counts, amps, volts, strict=True)
        )
        # Just above zero, because ideal bypass diodes give 0 V at any higher current too.
        result: Floats = np.interp(self.volts + 1e-9, np.flip(voltage), np.flip(current))
        return result


def _in_parallel(volts: Floats, amps: Floats) -> tuple[Floats, Floats]:
    """Join two halves, each given as the curve of a whole section in its light, voltage falling."""
    shared = np.sort(volts, axis=None).clip(volts[:, -1].max(), volts[:, 0].min())[::-1]
    wholes = [np.interp(shared, v[::-1], a[::-1]) for v, a in zip(volts, amps, strict=True)]
    return shared, np.mean(wholes, axis=0)
