"""Stomata, roughness, soil and interception, each against its source, a limit, or numerical integration."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.integrate import quad, solve_ivp

import gridet
from gridet.physics import blending, canopy, interception, measurement, roughness, soil, stomata, turbulence
from tests.helpers import NOON, air_terms, saturation

AIR = {"air_temperature": 298.15, "air_pressure": 101325, "vapor_pressure_deficit": 2000}
SLOPE, GAMMA, HEAT_CAPACITY, LATENT = air_terms(298.15, 101325, saturation(298.15) - 2000)


def test_jarvis_stewart_is_unlimited_at_best_and_halved_by_each_limit():
    best = {"shortwave_down": 1000, "vapor_pressure_deficit": 0, "air_temperature": 298}
    assert stomata.jarvis_stewart(**best) == approx(200)
    for change in (
        {"vapor_pressure_deficit": 700},
        {"air_temperature": 298 - 25 / 2**0.5},
        {"relative_soil_water": 0.25},
        {"carbon_dioxide": 1.6e-3},
    ):
        assert stomata.jarvis_stewart(**best | change) == approx(400)
    assert stomata.jarvis_stewart(**best | {"shortwave_down": 0}) == np.inf


def test_lohammar_and_waggoner():
    concentration = 1000 * 0.018015 / (8.3145 * 293.15)
    conductance = 300 / (300 + 100) / 150 / (1 + 250 * concentration)
    settings = {"shortwave_down": 300, "minimum_stomatal_resistance": 150}
    resistance = stomata.lohammar(
        vapor_pressure_deficit=1000, air_temperature=293.15, half_light=45, dryness_sensitivity=250, **settings
    )
    assert resistance == approx(1 / conductance, rel=1e-3)
    assert stomata.waggoner(light_constant=300, **settings) == approx(300)


def test_leuning_is_the_integral_of_its_leaves():
    def leaf(depth):
        light = 0.45 * 600 * np.exp(-0.6 * depth)
        return 0.006 * light / (light + 30) / (1 + 1400 / 700)

    inputs = {"shortwave_down": 600, "leaf_area_index": 3, "vapor_pressure_deficit": 1400}
    assert stomata.leuning(**inputs) == approx(quad(leaf, 0, 3)[0])
    assert stomata.cold_limited_leuning(air_temperature=280.65, **inputs) == approx(quad(leaf, 0, 3)[0] / 2)


def test_cains_tables():
    deficit = {"vapor_pressure_deficit": 5 / 0.622 * 100, "air_pressure": 1e5}  # 5 g/kg
    fits = (stomata.douglas_fir, stomata.tea, stomata.norway_spruce_calder, stomata.norway_spruce_bringfelt)
    assert [1000 * fit(**deficit) for fit in fits] == approx([15.45, 20.1, 12.2, 10.6])
    months = xr.Dataset(coords={"time": pd.date_range("2021-01-01", periods=12, freq="MS")})
    np.testing.assert_allclose(1 / stomata.morecs_grass(months)[[0, 4, 6, 10]], [89, 44, 64, 87])
    assert (1 / stomata.morecs_winter_wheat(4), 1 / stomata.morecs_spring_barley(5)) == approx((64, 51))


@pytest.mark.parametrize("model", [gridet.penman_monteith, gridet.shuttleworth_wallace, gridet.dynamic_conductance])
@pytest.mark.parametrize("keyword", ["stomatal_resistance", "canopy_conductance", "surface_resistance"])
def test_leaf_and_canopy_formulas_plug_in_under_any_name(model, keyword):
    inputs = (
        NOON
        | {"leaf_area_index": 3, "shortwave_down": 500}
        | ({"cos_zenith": 0.8} if model is gridet.dynamic_conductance else {})
    )
    leaf = partial(stomata.waggoner, minimum_stomatal_resistance=100, light_constant=500)
    for formula, conductance in (
        (leaf, 2 * 3 / 200),
        (stomata.leuning, stomata.leuning(shortwave_down=500, leaf_area_index=3, vapor_pressure_deficit=2000)),
    ):
        with_formula = model(xr.Dataset(inputs), **{keyword: formula})
        assert with_formula.latent_heat_flux == approx(
            model(xr.Dataset(inputs), canopy_conductance=conductance).latent_heat_flux.item()
        )


def test_leaf_to_canopy():
    assert canopy.canopy_conductance(stomatal_resistance=400, leaf_area_index=4) == approx(1 / 50)
    assert canopy.canopy_conductance(stomatal_resistance=400, leaf_area_index=4, stomatal_sides=1) == approx(1 / 100)
    shaded = {"effective_leaf_area_index": canopy.half_maximum_leaf_area, "maximum_leaf_area_index": 6}
    np.testing.assert_allclose(canopy.canopy_conductance(leaf_area_index=[1, 5], **shaded), [2 / 400, 6 / 400])
    sky = {"shortwave_down": 700, "diffuse_fraction": 0.2, "cos_zenith": 0.6, "leaf_area_index": 4}
    assert canopy.sunlit_and_shaded(leaf_formula=lambda: 400.0, **sky) == approx(1 / 50)
    sunlit = quad(lambda depth: np.exp(-0.5 / 0.6 * depth), 0, 4)[0]
    assert canopy.sunlit_leaf_area_index(4, 0.6) == approx(sunlit)
    # With conductance in proportion to light, the canopy's is in proportion to all that it absorbs.
    absorbed = 560 * (1 - np.exp(-0.5 / 0.6 * 4)) + 140 * (1 - np.exp(-2.8)) / 0.7
    assert canopy.sunlit_and_shaded(leaf_formula=lambda shortwave_down: 2e5 / shortwave_down, **sky) == approx(
        absorbed / 1e5
    )


def test_cover():
    clumped = {"extinction_coefficient": canopy.sun_extinction, "cos_zenith": 0.5, "clumping_index": 0.7}
    assert canopy.cover_fraction(leaf_area_index=2, **clumped) == approx(1 - np.exp(-1.4))
    np.testing.assert_allclose(canopy.cover_fraction_from_overhead(0.4, [1, 0.5, 0]), [0.4, 0.8, 1])
    np.testing.assert_allclose(canopy.overhead_cover_from_ndvi([-0.2, 0.525, 0.95]), [0, 0.5, 1])
    assert canopy.leaf_area_from_cover(ndvi=0.525) == approx(2 * np.log(2))


def test_roughness():
    grass = {"canopy_height": 0.12, "wind_speed": 1, "wind_height": 2}
    assert turbulence.aerodynamic_resistance(**grass) == approx(208, abs=0.5)  # FAO-56 box 4
    assert roughness.lettau_roughness(4, 0.1) == approx(0.2)
    leaves = np.linspace(0, 10, 200)
    displacement, length = roughness.raupach_displacement(10, leaves), roughness.raupach_roughness(10, leaves)
    assert np.all(np.diff(displacement) > 0)
    # Roughness peaks where u*/U reaches its limit of 0.3; a closed canopy has the usual ratios.
    assert leaves[length.argmax()] == approx(2 * (0.09 - 0.003) / 0.3, abs=0.06)
    assert 0.6 < roughness.raupach_displacement(1, 2) < 0.8
    assert 0.06 < roughness.raupach_roughness(1, 2) < 0.13


def test_eq_75_is_the_log_profile_with_the_reynolds_excess():
    bare = {"wind_speed": 3, "wind_height": 2, "soil_roughness": 0.005}
    resistance = turbulence.aerodynamic_resistance(
        canopy_height=0, excess_resistance=roughness.reynolds_excess_resistance, **bare
    )
    assert soil.soil_conductance(**bare) == approx(1 / resistance)


def test_a_reanalysis_wind_is_carried_over_the_canopy():
    inputs = {"wind_speed": 4, "wind_height": 10, "canopy_height": 30}
    aloft = 4 * np.log(60 / 0.03) / np.log(10 / 0.03)
    assert turbulence.friction_velocity(open_terrain_roughness=0.03, **inputs) == approx(
        0.41 * aloft / np.log(40 / 3.69)
    )
    with pytest.warns(gridet.GridetWarning, match="not clear of the canopy"):
        assert turbulence.friction_velocity(**inputs) == approx(0.41 * aloft / np.log(40 / 3.69))
    assert turbulence.friction_velocity(**inputs | {"wind_height": 50}) == approx(0.41 * 4 / np.log(30 / 3.69))


def test_budagovskiys_stages_are_penman_monteith():
    wet = soil.bare_soil_potential(available_energy=300, soil_conductance=0.01, **AIR)
    assert wet * LATENT == approx((SLOPE * 300 + HEAT_CAPACITY * 20) / (SLOPE + GAMMA))
    resistance = soil.dry_layer_resistance(0.015)
    assert resistance == approx(2000, rel=0.05)
    dry = soil.dry_layer_evaporation(potential_evaporation=wet, dry_layer_depth=0.015, soil_conductance=0.01, **AIR)
    assert dry * LATENT == approx((SLOPE * 300 + HEAT_CAPACITY * 20) / (SLOPE + GAMMA * (1 + resistance / 100)))
    limits = soil.empirical_soil_evaporation(
        potential_evaporation=4e-5, precipitation=[0, 1e-2], soil_moisture=0.11, supply_coefficient=2
    )
    np.testing.assert_allclose(limits, [4e-5 * 0.2, 4e-5])
    assert interception.net_interception_fraction(relative_transpiration=0.9, wet_enhancement=0.5) == approx(0.4)


def test_soil_water_limits():
    np.testing.assert_allclose(soil.linacre(5 / 86400, [1, 0.25]) * 86400, [5, 1])
    np.testing.assert_allclose(
        soil.linear_soil_water_factor(soil_moisture=[0.1, 0.2, 0.4], field_capacity=0.35, wilting_point=0.15),
        [0, 0.5, 1],
    )
    np.testing.assert_allclose(soil.highland_grass_ramp([270, 280.65, 290]), [0, 0.5, 1])
    np.testing.assert_allclose(soil.ritchie(4.5 / 86400, np.array([1, 2, 6, 18]) * 86400), [4.5, 9, 17, 25])
    assert soil.root_zone_moisture(0.1, 0.2, 0.3, 0.4, root_depth=0.5) == approx((0.7 + 4.2 + 6.6) / 50)
    assert soil.relative_soil_water(soil_moisture=0.1505, soil_type=1) == approx(0.5)


@pytest.mark.parametrize("rain", [0.5, 3, 25])
def test_gash_is_one_storm_of_rutter(rain):
    rate, demand, capacity, cover = 2 / 3600, 0.3 / 3600, 1.2, 0.8

    def change(_, state):
        loss = cover * demand * min(state[0] / capacity, 1)
        return [cover * rate - loss if state[0] < capacity else 0, loss]

    held, lost = solve_ivp(change, (0, rain / rate), [0, 0], max_step=10).y[:, -1]
    storm = {"storm_rainfall": rain, "canopy_capacity": capacity, "cover_fraction": cover}
    assert interception.gash(wet_evaporation_rate=demand, rainfall_rate=rate, **storm) == approx(held + lost, rel=3e-3)
    filling = solve_ivp(lambda _, water: cover * (1 - water / capacity), (0, rain), [0], rtol=1e-9, atol=1e-9).y[0, -1]
    assert interception.aston(**storm) == approx(filling, rel=1e-6)


def test_measured_profiles():
    flux = measurement.bowen_ratio_latent_heat(
        available_energy=300, temperature_difference=[2.45e3 / 1013 / 2, -2.45e3 / 1013], humidity_difference=1e-3
    )
    np.testing.assert_allclose(flux, [200, np.nan])
    # The daily wave in a uniform soil has an exact solution.
    time, depth = pd.date_range("2021-06-01", periods=145, freq="10min"), np.linspace(0, 1, 201)
    omega, damping = 2 * np.pi / 86400, 0.1
    phase = omega * 600 * np.arange(145)[:, None]
    profile = xr.DataArray(
        290 + 8 * np.exp(-depth / damping) * np.sin(phase - depth / damping), {"time": time, "depth": depth}
    )
    expected = 2e6 * 8 * omega * damping / 2**0.5 * np.sin(phase[:, 0] + np.pi / 4)
    np.testing.assert_allclose(measurement.calorimetric_soil_heat_flux(profile, 2e6)[1:-1], expected[1:-1], atol=0.2)


def test_blending_height_solves_its_equation():
    length, ground = np.meshgrid(np.geomspace(1, 1e6, 30), np.geomspace(1e-4, 3, 10))
    height = blending.blending_height(length, ground)
    np.testing.assert_allclose(height * np.log(height / ground) ** 2, 2 * 0.41**2 * length, rtol=1e-8)
