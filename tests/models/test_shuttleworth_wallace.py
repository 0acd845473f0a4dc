import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gridet
from gridet import shuttleworth_wallace
from gridet.physics import stomata, turbulence
from tests.helpers import NOON, random_weather, terms_of

SEEDS = st.integers(0, 10**6)


def test_the_papers_standard_case():
    """Tables 1 and 2 of Shuttleworth and Wallace 1985, "no change"."""
    result = shuttleworth_wallace(**NOON, leaf_area_index=np.array([0, 0.5, 1, 1.5, 2, 3, 4]))
    np.testing.assert_allclose(result.latent_heat_flux, [135, 209, 261, 300, 329, 368, 392], atol=1)
    share = 100 * result.canopy_latent_heat_flux / result.latent_heat_flux
    np.testing.assert_allclose(share, [0, 47.9, 66.5, 76.4, 82.5, 89.5, 93.2], atol=0.2)


def test_the_papers_resistances():
    names = ["soil_aerodynamic_resistance", "aerodynamic_resistance"]
    result = shuttleworth_wallace(**NOON, leaf_area_index=np.array([4, 0]), outputs=names)
    np.testing.assert_allclose(result.to_dataarray().T, [[128, 42], [49, 34]], atol=1)


@given(SEEDS)
def test_the_network_is_eq_11(seed):
    weather = random_weather(
        seed, leaf_area_index=(0.01, 10), stomatal_resistance=(10, 3000), soil_resistance=(0, 3000)
    )
    names = ["latent_heat_flux", "aerodynamic_resistance", "soil_aerodynamic_resistance"]
    flux, r_aa, r_as = shuttleworth_wallace(weather, outputs=names).data_vars.values()
    slope, gamma, heat_capacity, deficit = terms_of(weather)
    r_ac = 25 / (2 * weather.leaf_area_index)
    r_sc = weather.stomatal_resistance / (2 * weather.leaf_area_index)
    r_ss = weather.soil_resistance
    at_soil = weather.net_radiation * np.exp(-0.7 * weather.leaf_area_index)
    energy, soil_energy = weather.net_radiation - 0.2 * at_soil, 0.8 * at_soil
    pm_c = (slope * energy + (heat_capacity * deficit - slope * r_ac * soil_energy) / (r_aa + r_ac)) / (
        slope + gamma * (1 + r_sc / (r_aa + r_ac))
    )
    pm_s = (slope * energy + (heat_capacity * deficit - slope * r_as * (energy - soil_energy)) / (r_aa + r_as)) / (
        slope + gamma * (1 + r_ss / (r_aa + r_as))
    )
    big_a = (slope + gamma) * r_aa
    big_s = (slope + gamma) * r_as + gamma * r_ss
    big_c = (slope + gamma) * r_ac + gamma * r_sc
    expected = pm_c / (1 + big_c * big_a / (big_s * (big_c + big_a))) + pm_s / (
        1 + big_s * big_a / (big_c * (big_s + big_a))
    )
    np.testing.assert_allclose(flux, expected, atol=1e-3)


@given(SEEDS)
def test_energy_closes_and_the_parts_add_up(seed):
    weather = random_weather(seed, coldest=230)
    result = shuttleworth_wallace(weather)
    available = weather.net_radiation * (1 - 0.2 * np.exp(-0.7 * weather.leaf_area_index))
    np.testing.assert_allclose(result.latent_heat_flux + result.sensible_heat_flux, available, atol=1e-9)
    np.testing.assert_allclose(
        result.canopy_latent_heat_flux + result.soil_latent_heat_flux, result.latent_heat_flux, atol=1e-9
    )
    np.testing.assert_allclose(result.transpiration + result.soil_evaporation, result.evapotranspiration, atol=1e-15)
    latent_heat = result.latent_heat_flux / result.evapotranspiration
    assert ((latent_heat > 2.39e6) & (latent_heat < 2.84e6)).all()


@given(SEEDS)
def test_both_penman_monteith_limits(seed):
    weather = random_weather(seed, leaf_area_index=(0.1, 10))
    slope, gamma, heat_capacity, deficit = terms_of(weather)

    def penman_monteith(energy, r_a, r_s):
        return (slope * energy + heat_capacity * deficit / r_a) / (slope + gamma * (1 + r_s / r_a))

    paths = {"aerodynamic_resistance": 30, "soil_aerodynamic_resistance": 70}
    bare = shuttleworth_wallace(weather, leaf_area_index=0, **paths)
    np.testing.assert_allclose(bare.latent_heat_flux, penman_monteith(0.8 * weather.net_radiation, 100, 500), atol=1e-3)
    closed = shuttleworth_wallace(weather, soil_resistance=np.inf, cover_fraction=1, **paths)
    leaves = 2 * weather.leaf_area_index
    np.testing.assert_allclose(
        closed.latent_heat_flux, penman_monteith(weather.net_radiation, 30 + 25 / leaves, 400 / leaves), atol=1e-3
    )


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("leaf_area_index", 0, 10),
        ("canopy_height", 0, 45),
        ("canopy_height", 0, 0.3),
        ("wind_speed", 0, 3),
        ("air_temperature", 255, 285),
        ("net_radiation", -150, 100),
    ],
)
def test_it_is_continuous(name, low, high, dtype):
    """A jump would stay the same size when the steps are made ten times finer."""
    weather = random_weather(0, (1, 6, 6), dtype, coldest=240).isel(time=0)

    def largest_step(count):
        sweep = xr.DataArray(np.linspace(low, high, count, dtype=dtype), dims="sweep")
        flux = shuttleworth_wallace(weather, **{name: sweep}).latent_heat_flux
        assert np.isfinite(flux).all()
        return abs(flux.diff("sweep")).max()

    assert largest_step(20001) < 0.25 * largest_step(2001)


@pytest.mark.parametrize("options", [{}, {"stability": True}, {"linearize": False}])
def test_every_corner_is_finite(options):
    corners = {
        "leaf_area_index": [0, 1e-6, 10],
        "canopy_height": [0, 0.01, 45],
        "wind_speed": [0, 40],
        "air_temperature": [220, 273.15, 322],
        "relative_humidity": [0, 1],
        "net_radiation": [-150, 0, 900],
        "stomatal_resistance": [0, np.inf],
        "soil_resistance": [0, np.inf],
    }
    inputs = {name: xr.DataArray(np.array(values, "f4"), dims=f"by_{name}") for name, values in corners.items()}
    result = shuttleworth_wallace(air_pressure=9e4, wind_height=10, open_terrain_roughness=0.03, **inputs, **options)
    assert np.isfinite(result.to_dataarray()).all()


def test_polar_night():
    weather = random_weather(1, coldest=230).drop_vars("net_radiation").assign_coords(latitude=np.linspace(-90, -70, 5))
    result = shuttleworth_wallace(weather, shortwave_down=0, stomatal_resistance=stomata.jarvis_stewart)
    assert np.isfinite(result.latent_heat_flux).all()
    assert (result.transpiration == 0).all()
    assert "net_longwave estimated" in result.gridet_estimates


def test_the_closed_limit_can_be_held():
    """Table 1(c), "cover"."""
    held = {
        "aerodynamic_resistance": turbulence.closed_aerodynamic_resistance,
        "soil_aerodynamic_resistance": turbulence.closed_soil_aerodynamic_resistance,
    }
    np.testing.assert_allclose(
        shuttleworth_wallace(**NOON, leaf_area_index=[0, 1, 3], **held).latent_heat_flux, [164, 265, 365], atol=1
    )


@pytest.mark.parametrize("options", [{}, {"stability": True, "stomatal_resistance": stomata.jarvis_stewart}])
def test_a_ladder_of_one_layer_is_this_model(options):
    weather = random_weather(2)
    xr.testing.assert_allclose(
        gridet.layered_canopy(weather, layers=1, **options), shuttleworth_wallace(weather, **options), rtol=1e-9
    )


def test_a_ladder_solves_the_layers_own_equations():
    names = [
        "latent_heat_flux",
        "sensible_heat_flux",
        "layer_latent_heat_flux",
        "canopy_latent_heat_flux",
        "soil_heat_flux",
    ]
    result = gridet.layered_canopy(**NOON, leaf_area_index=[1.5, 1.5, 1.5], outputs=names)
    layers = result.layer_latent_heat_flux.values
    assert layers[0] > layers[1] > layers[2] > 0
    assert layers.sum() == pytest.approx(result.canopy_latent_heat_flux.item())
    assert result.latent_heat_flux + result.sensible_heat_flux == pytest.approx(400 * (1 - 0.2 * np.exp(-0.7 * 4.5)))
    # With no eddy resistance between them, the layers are one canopy.
    mixed = {"aerodynamic_resistance": 1e-3, "soil_aerodynamic_resistance": 1e-3}
    one, many = (
        gridet.layered_canopy(**NOON, leaf_area_index=4.5, layers=count, **mixed).latent_heat_flux.item()
        for count in (1, 6)
    )
    assert many == pytest.approx(one, abs=0.01)
    assert gridet.layered_canopy(**NOON, leaf_area_index=4.5, layers=6).latent_heat_flux.item() == pytest.approx(
        shuttleworth_wallace(**NOON, leaf_area_index=4.5).latent_heat_flux.item(), rel=0.03
    )
