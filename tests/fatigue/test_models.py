import numpy as np
import pytest

from gridlife.catalog.loader import load_catalog
from gridlife.core import compiled
from gridlife.fatigue.models import An21001, Cips2008, CoffinManson, cycles_to_failure


def cycles(model, swing_k, temperature_c, heating_s):
    return cycles_to_failure(model.law(), swing_k, temperature_c, heating_s)


def test_bayerer_with_sandelics_constants():
    model = load_catalog()["pv-boost-6kw"].design.stages["boost"].igbt.fatigue
    assert round(cycles(model, 50, 60, 60)) == 129_035


def test_cips_2008_as_lutz_gives_it():
    assert cycles(Cips2008(kind="cips_2008", blocking_voltage_v=1200), 60, 40, 2) == pytest.approx(9.6e5, abs=0.05e5)


@pytest.mark.parametrize(("lowest_c", "expected"), [(40, 877_689), (90, 262_107)])
def test_an_21_001_gives_the_notes_examples_at_15_percent_failed(lowest_c, expected):
    model = An21001(kind="an_21_001")
    assert cycles_to_failure(model.law(0.15), 60, lowest_c + 30, 2) == pytest.approx(expected, abs=1)
    assert 0.8 * expected < cycles(model, 60, lowest_c + 30, 2) < 0.9 * expected


def test_coffin_manson_with_and_without_arrhenius():
    plain = CoffinManson(kind="coffin_manson", coefficient=1e12, swing_exponent=4)
    assert cycles(plain, 100, 20, 1) == pytest.approx(1e4) == cycles(plain, 100, 120, 500)
    hot = plain.model_copy(update={"activation_ev": 0.7})
    # The usual acceleration factor for 0.7 eV, from 55 to 125 °C.
    assert cycles(hot, 50, 55, 1) / cycles(hot, 50, 125, 1) == pytest.approx(77.7, abs=0.1)


def test_the_vector_exp_and_log_match_libm():
    values = np.random.default_rng(0).uniform(-690, 690, 5000)
    np.testing.assert_allclose([compiled.exp(x) for x in values], np.exp(values), rtol=1e-12)
    np.testing.assert_allclose([compiled.log(x) for x in np.exp(values)], values, rtol=0, atol=1e-12)
