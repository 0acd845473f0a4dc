"""Penman-Monteith and Ding's surface conductance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridet
from gridet.physics import combination
from tests.helpers import NOON, random_weather, terms_of


@given(st.integers(0, 10**6))
def test_penman_monteith_its_inverse_and_its_limits(seed):
    weather = random_weather(
        seed, aerodynamic_resistance=(5, 200), surface_resistance=(10, 900), net_radiation=(10, 900)
    )
    weather = weather.drop_vars("leaf_area_index")
    slope, gamma, heat_capacity, deficit = terms_of(weather)
    r_a, r_s = weather.aerodynamic_resistance, weather.surface_resistance
    flux, omega = gridet.penman_monteith(
        weather, outputs=["latent_heat_flux", "decoupling_coefficient"]
    ).data_vars.values()
    np.testing.assert_allclose(
        flux,
        (slope * weather.net_radiation + heat_capacity * deficit / r_a) / (slope + gamma * (1 + r_s / r_a)),
        atol=1e-3,
    )
    np.testing.assert_allclose(combination.surface_conductance(weather, latent_heat_flux=flux), 1 / r_s)
    limits = omega * combination.equilibrium_latent_heat(weather) + (1 - omega) * combination.imposed_latent_heat(
        weather
    )
    np.testing.assert_allclose(limits, flux)


def test_soil_heat_without_leaves():
    def soil_heat(**inputs):
        return gridet.penman_monteith(
            **NOON, surface_resistance=70, outputs="soil_heat_flux", **inputs
        ).soil_heat_flux.item()

    assert (soil_heat(), soil_heat(soil_heat_fraction=0.1), soil_heat(soil_heat_flux=25)) == pytest.approx((0, 40, 25))


@given(st.integers(0, 10**6))
def test_dings_conductance_returns_the_sum_and_eq_12_holds(seed):
    weather = random_weather(seed, (24, 5, 7))
    weather.leaf_area_index[:, 0] = 0
    names = [
        "surface_conductance",
        "cover_fraction",
        "canopy_conductance",
        "soil_evaporation_coefficient",
        "aerodynamic_resistance",
    ]
    result = gridet.dynamic_conductance(
        weather, outputs=[*names, "canopy_latent_heat_flux", "soil_latent_heat_flux", "soil_heat_flux"]
    )
    total = result.canopy_latent_heat_flux + result.soil_latent_heat_flux
    assert np.isfinite(total).all()
    g_s, cover, g_c, alpha, r_a = (result[name] for name in names)
    assert g_s.where(weather.net_radiation > 0, 1).notnull().mean() > 0.99
    again = gridet.penman_monteith(weather, surface_conductance=g_s, soil_heat_flux=result.soil_heat_flux)
    assert abs(again.latent_heat_flux - total).max() < 0.01
    slope, gamma, heat_capacity, deficit = terms_of(weather)
    drive = gamma / r_a / (gamma * weather.net_radiation / (heat_capacity * deficit))
    left = (slope * (1 - 0.2 * (1 - cover)) + drive) / (slope + gamma + gamma / r_a / g_s)
    right = (slope * cover + drive) / (slope + gamma + gamma / r_a / g_c) + alpha * slope * 0.8 * (1 - cover) / (
        slope + gamma
    )
    assert abs((left - right) * weather.net_radiation).max() < 0.01


def test_cover_follows_the_sun():
    def cover(**inputs):
        return gridet.dynamic_conductance(**NOON, **inputs).cover_fraction.values

    np.testing.assert_allclose(cover(leaf_area_index=2, cos_zenith=[1, 0.5]), 1 - np.exp([-1, -2]))
    np.testing.assert_allclose(cover(overhead_cover=0.3, cos_zenith=[1, 0.5, 0]), [0.3, 0.6, 1])


@pytest.mark.parametrize(
    ("change", "output"),
    [
        ({"shortwave_down": 50}, "canopy_conductance"),
        ({"vapor_pressure_deficit": 3000}, "canopy_conductance"),
        ({"soil_moisture": 0.18}, "canopy_conductance"),
        ({"soil_moisture": 0.18}, "soil_evaporation_coefficient"),
    ],
)
def test_the_defaults_respond(change, output):
    inputs = NOON | {
        "leaf_area_index": 2,
        "cos_zenith": 0.8,
        "shortwave_down": 700,
        "soil_moisture": 0.34,
        "outputs": output,
    }
    assert gridet.dynamic_conductance(**inputs | change)[output] < 0.8 * gridet.dynamic_conductance(**inputs)[output]
