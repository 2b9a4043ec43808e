"""Each closed form against a simulation of what it stands for, or against pvlib."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy.integrate import solve_ivp

from gridlife.converters.kernel.foster import add_foster_rise
from gridlife.converters.models import capacitors, loading, losses
from gridlife.converters.models.thermal import fundamental_swing_k_w
from gridlife.converters.profile import sun
from gridlife.converters.profile.mission_profile import Site

# One fundamental period, finely sampled, under a triangular carrier.
ANGLE = np.linspace(0, 2 * np.pi, 2_000_000, endpoint=False)
CARRIER = 4 * np.abs(ANGLE * 999 / (2 * np.pi) % 1 - 0.5) - 1


@pytest.mark.parametrize(("modulation", "phase"), [(0.9, 0.0), (0.5, 1.0), (0.8, np.pi)])
def test_bridge_losses_and_ripple_match_simulated_pwm(modulation, phase):
    shifts = np.array([[0], [2 * np.pi / 3], [4 * np.pi / 3]])
    upper_on, current_a = modulation * np.sin(ANGLE - shifts) > CARRIER, 300 * np.sin(ANGLE - shifts - phase)
    device, active = losses.LossModel(1.0, 0.002, 1.5), modulation * np.cos(phase)
    forward_a = np.maximum(current_a[0], 0)
    for conducts, sign in ((upper_on[0], 1), (~upper_on[0], -1)):
        simulated_w = (conducts * (forward_a + 0.002 * forward_a**2) + 1.5 * forward_a).mean()
        assert losses.bridge_loss_w(device, 300.0, sign * active) == pytest.approx(simulated_w, rel=1e-3)
    link_a = (upper_on * current_a).sum(axis=0)
    assert losses.three_phase_ripple_a2(300.0, modulation, active) == pytest.approx(link_a.var(), rel=2e-3)


def test_single_phase_and_boost_ripple_match_simulated_pwm():
    wave = 0.8 * np.sin(ANGLE)
    link_a = 30 * np.sin(ANGLE) * (1.0 * (wave > CARRIER) - (-wave > CARRIER))
    assert losses.single_phase_ripple_a2(30.0, 0.8) == pytest.approx(link_a.var() - link_a.mean() ** 2 / 2, rel=2e-3)
    assert losses.boost_ripple_a2(12.0, 0.3) == pytest.approx((12.0 * (CARRIER > -0.4)).var(), rel=2e-3)


def foster(network, loss_w, step_s):
    out = np.empty(len(loss_w))
    add_foster_rise(np.array(network), np.zeros(8), loss_w, step_s, np.zeros(len(loss_w)), 0.0, out)
    return out


@pytest.mark.parametrize("step_s", [0.05, 1.0, 60.0, 3600.0])
def test_foster_steps_are_exact_at_any_step(step_s):
    (resistance, tau), loss_w = np.array([[0.2, 0.6], [0.4, 120.0]]), np.random.default_rng(0).uniform(0, 50, 21)
    state, expected = np.zeros(2), []
    for watts in loss_w:
        state = solve_ivp(
            lambda _, y, p=watts: (resistance * p - y) / tau, (0, step_s), state, "LSODA", rtol=1e-10, atol=1e-12
        ).y[:, -1]
        expected.append(state.sum())
    np.testing.assert_allclose(foster([resistance, tau], loss_w, step_s), expected, rtol=1e-7)


@pytest.mark.parametrize("period_s", [0.02, 0.1, 5.0])
def test_the_fundamental_swing_is_that_of_the_stepped_network(period_s):
    network = [[0.018, 0.0031], [0.04, 0.4]]
    last_period = foster(network, np.tile(np.repeat([2.0, 0.0], 50), 600), period_s / 100)[-100:]
    closed_form = sum(fundamental_swing_k_w(r, tau, period_s) for r, tau in zip(*network, strict=True))
    assert closed_form == pytest.approx(np.ptp(last_period), rel=1e-6)


def test_pv_power_is_pvwatts_with_ross():
    cell_c = loading.pv_cell_temperature_c(870.0, 31.0, 45.0)
    assert cell_c == pytest.approx(pvlib.temperature.ross(870, 31, noct=45))
    expected_w = pvlib.pvsystem.pvwatts_dc(870, cell_c, 7200, -0.004)
    assert loading.pv_power_w(870.0, cell_c, 7200.0, -0.004) == pytest.approx(expected_w)


def test_the_wind_curve_at_its_corners():
    curve = loading.wind_curve(4.0, 12.0, 25.0)
    speeds = (0, 3.9, 4, 8, 11.9999999, 12, 24.9, 25, 40)
    assert [loading.wind_power_pu(float(v), curve) for v in speeds] == pytest.approx([0, 0, 0, 8 / 27, 1, 1, 1, 0, 0])
    assert loading.wind_power_pu(3.2, loading.wind_curve(3.0, 14.0, 25.0)) == 0  # where the quadratic dips


def test_capacitors_last_their_rated_life_at_their_rating():
    assert capacitors.aluminium_ageing(105.0, 10.0, 105.0, 10.0, 5.0) == pytest.approx(1)
    assert capacitors.aluminium_ageing(85.0, 0.0, 105.0, 10.0, 5.0) == pytest.approx(1 / 16)
    assert capacitors.film_ageing(65.0, 75.0) == pytest.approx(0.5)
    assert capacitors.voltage_factor(100, 400, 5, 0.6) == capacitors.voltage_factor(240, 400, 5, 0.6) == 0.6**-5


@pytest.mark.parametrize(
    ("latitude", "longitude", "tilt", "azimuth"), [(36, -80, 30, 180), (-27, 153, 25, 10), (65, 20, 90, 250)]
)
def test_the_plane_of_array_is_pvlibs(latitude, longitude, tilt, azimuth):
    time = pd.date_range("2020-01-01", "2021-01-01", freq="97min", tz="UTC")
    position = pvlib.solarposition.spa_python(time, latitude, longitude)
    height = np.cos(np.radians(position["zenith"]))
    ghi = (height.clip(lower=0) * np.random.default_rng(0).uniform(100, 1000, len(time))).to_numpy()
    split = pvlib.irradiance.erbs(ghi, position["zenith"], time)
    expected = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, position["zenith"], position["azimuth"], split["dni"], ghi, split["dhi"],
        pvlib.irradiance.get_extra_radiation(time), model="haydavies",
    )["poa_global"].to_numpy()  # fmt: skip
    found = np.zeros(len(time))
    sun.plane_of_array(sun.sky(time.asi8 / 1e9, ghi, Site(latitude, longitude)), tilt, azimuth, 0.25, found)
    np.testing.assert_allclose(found[height > 0.1], expected[height > 0.1], atol=2, rtol=0.005)
    assert found.sum() == pytest.approx(expected.sum(), rel=1e-3)


@pytest.mark.parametrize(("latitude", "longitude"), [(55.8, 12.5), (-33.9, 151.2), (0, -179)])
def test_the_suns_direction_is_pvlibs_in_any_order_and_before_1970(latitude, longitude):
    time_s = np.random.default_rng(0).integers(-4e8, 4e8, 500)
    position = pvlib.solarposition.get_solarposition(pd.to_datetime(time_s, unit="s", utc=True), latitude, longitude)
    zenith, azimuth = np.radians(position[["zenith", "azimuth"]].to_numpy().T)
    expected = [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    found = sun.sun_direction(time_s.astype(float), latitude, longitude)
    assert np.degrees(np.linalg.norm(found - expected, axis=0)).max() < 0.02


def test_the_split_of_beam_from_diffuse_is_pvlibs_from_dawn_to_a_cloud_edge():
    time_s, ghi = 1.6e9 + 61.0 * np.arange(5000), np.random.default_rng(0).uniform(-100, 1400, 5000)
    sky, day = sun.sky(time_s, ghi, Site(45, 10)), pd.to_datetime(time_s, unit="s").dayofyear.to_numpy()
    direction = sun.sun_direction(time_s, 45, 10)
    split = pvlib.irradiance.erbs(ghi, np.degrees(np.arccos(direction[2])), day)
    isotropic = split["dhi"] * (1 - np.minimum(split["dni"] / pvlib.irradiance.get_extra_radiation(day), 1))
    assert np.array_equal(sky.lit, np.flatnonzero(ghi > 0))
    np.testing.assert_allclose(sky.light[3], isotropic[sky.lit], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(sky.light[2] + sky.light[3], ghi[sky.lit], rtol=1e-9)
