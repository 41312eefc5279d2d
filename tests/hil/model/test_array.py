import numpy as np
import pytest
from pvlib import pvsystem

from helpers import make_rig
from suncrest import SuncrestError
from suncrest.pv.module import Datasheet, from_database, from_datasheet
from suncrest.pv.peaks import peak_indices
from suncrest_hil.model.array import Array
from suncrest_hil.model.timeline import Timeline
from suncrest_hil.spec.profile import load_profile

CEC = "Canadian_Solar_Inc__CS5P_220M"


def pvlib_parameters(light, heat):
    row = pvsystem.retrieve_sam("CECMod")[CEC]
    keys = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")
    return pvsystem.calcparams_cec(light, heat, *(row[key] for key in keys))


def curve(array_spec, light, heat):
    array = Array(make_rig("boost48", {"array": {"module": CEC} | array_spec}))
    return array.volts, array.currents(np.array(light, float), np.array(heat, float))


@pytest.mark.parametrize(("light", "heat"), [(1000, 25), (20, -20), (400, 70), (1400, 0)])
def test_a_uniform_module_agrees_with_pvlib(light, heat):
    volts, amps = curve({}, [light] * 3, [heat] * 3)
    parameters = pvlib_parameters(light, heat)
    truth = pvsystem.singlediode(*parameters)
    assert (volts * amps).max() == pytest.approx(truth["p_mp"], rel=2e-4)
    assert np.interp(0, -amps, volts) == pytest.approx(truth["v_oc"], rel=2e-4)
    lit = volts < truth["v_oc"]
    assert amps[lit] == pytest.approx(
        pvsystem.i_from_v(volts[lit], *parameters), abs=1e-3 * truth["i_sc"]
    )


def test_shaded_parallel_strings_agree_with_pvlib():
    light, heat = np.array([1000, 600, 250, 800, 800, 100]), np.array([50, 40, 25, 45, 45, 20])
    volts, amps = curve({"modules": 3, "sections_per_module": 1, "strings": 2}, light, heat)
    current = np.linspace(-20, 5.3, 60001)[:, None]
    modules = np.maximum(pvsystem.v_from_i(current, *pvlib_parameters(light, heat)), -0.4)
    strings = modules.reshape(-1, 2, 3).sum(axis=2).T
    truth = sum(np.interp(volts, string[::-1], current[::-1, 0]) for string in strings)
    assert amps[truth > 0] == pytest.approx(truth[truth > 0], abs=1e-3 * truth[0])


@pytest.mark.parametrize(
    ("name", "peaks", "power_w"),
    [
        ("psc1", 5, 620.2),
        ("psc2", 5, 723.3),
        ("psc3", 6, 807.2),
        ("psc4", 7, 491.3),
        ("psc5", 7, 532.7),
        ("psc6", 8, 172.0),
        ("psc7", 8, 609.7),
    ],
)
def test_the_thesis_patterns(name, peaks, power_w):
    timeline = Timeline(make_rig("string8"), load_profile(name))
    watts = timeline.volts * timeline.at(0).amps
    assert watts.max() == pytest.approx(power_w, rel=2e-3)
    assert len(peak_indices(watts, 1e-3)) == peaks


@pytest.mark.parametrize(
    "values",
    [(36.3, 7.84, 29, 7.35, 60), (49.5, 13.9, 41.6, 13.1, 72), (21.7, 3.35, 17.4, 3.05, 36)],
)
def test_a_datasheet_fit_gives_back_its_values(values):
    sheet = Datasheet(
        **dict(zip(("voc_v", "isc_a", "vmp_v", "imp_a", "cells"), values, strict=True))
    )
    result = pvsystem.singlediode(*from_datasheet(sheet).at(np.array([1000.0]), np.array([25.0])))
    got = [result[key][0] for key in ("v_oc", "i_sc", "v_mp", "i_mp")]
    assert got == pytest.approx(values[:4], rel=1e-4)


def test_an_impossible_datasheet_is_refused():
    with pytest.raises(SuncrestError, match="no single-diode model"):
        from_datasheet(Datasheet(voc_v=36, isc_a=8, vmp_v=35.5, imp_a=7.99, cells=60))


def test_database_names_are_forgiving_and_a_miss_offers_the_nearest():
    assert from_database("Canadian Solar Inc. CS5P-220M") == from_database(CEC)
    with pytest.raises(SuncrestError, match=CEC):
        from_database("CS5P-220M")
