"""Air, sun and radiation against the worked examples of FAO-56, and against brute force."""

import doctest

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

from gridet.physics import air, radiation, sun, terrain

MJ_DAY = 1e6 / 86400


def test_fao56_air():
    assert air.pressure_from_elevation(1800) == approx(81800, abs=50)  # example 2
    assert air.psychrometric_constant(81800, 294.6) == approx(54, abs=0.5)
    np.testing.assert_allclose(air.saturation_vapor_pressure([297.65, 288.15]), [3075, 1705], atol=0.5)  # example 3
    extremes = {"minimum_temperature": 291.15, "maximum_temperature": 298.15}  # example 5
    assert air.vapor_pressure_from_humidity_extremes(
        minimum_relative_humidity=0.54, maximum_relative_humidity=0.82, **extremes
    ) == approx(1700, abs=5)
    assert air.saturation_slope(293.15) == approx(145, abs=0.5)  # table 2.4
    assert air.latent_heat(293.15) == approx(2.45e6, rel=2e-3)
    assert air.air_density(101325, 288.15, 0) == approx(1.225, abs=1e-3)  # the standard atmosphere
    assert doctest.testmod(air).failed == 0


def test_the_humidities_agree():
    vapor = air.vapor_pressure_from_dewpoint(283.15)
    assert air.dewpoint_temperature(vapor) == approx(283.15)
    assert air.vapor_pressure_from_deficit(air.vapor_pressure_deficit(295, vapor), 295) == approx(vapor)
    assert air.vapor_pressure_from_relative_humidity(air.relative_humidity(295, vapor), 295) == approx(vapor)
    mixing_ratio = 0.622 * vapor / (9e4 - vapor)
    assert air.vapor_pressure_from_specific_humidity(mixing_ratio / (1 + mixing_ratio), 9e4) == approx(vapor)


def test_frost_is_over_ice():
    assert air.saturation_curve(253.15, 1.0)[0] == approx(103.2, rel=0.01)  # tabulated over ice at -20 °C
    assert air.latent_heat(253.15) == approx(2.835e6)


def test_fao56_radiation():
    september = {"latitude": -20, "day_of_year": 246}  # examples 8 and 9
    assert sun.extraterrestrial_radiation(**september) / MJ_DAY == approx(32.2, abs=0.05)
    assert sun.daylight_fraction(**september) * 24 == approx(11.7, abs=0.05)
    rio = {"latitude": -22.9, "day_of_year": 135}  # examples 10 and 11
    assert radiation.shortwave_from_sunshine(sunshine_duration=7.1 * 3600, **rio) / MJ_DAY == approx(14.5, abs=0.05)
    loss = radiation.net_longwave_fao56(
        air_temperature=295.25, vapor_pressure=2100, shortwave_down=14.5 * MJ_DAY, elevation=0, **rio
    )
    assert loss / MJ_DAY == approx(-3.5, abs=0.05)
    lyon = {"latitude": 45.72, "day_of_year": 196}  # example 15
    assert radiation.shortwave_from_temperature_range(287.95, 299.75, **lyon) / MJ_DAY == approx(22.3, abs=0.05)


@pytest.mark.parametrize("step", ["30min", "1h", "6h", "12h"])
@pytest.mark.parametrize("date", ["2021-06-21", "2021-12-21", "2021-03-20"])
def test_steps_add_up_to_the_day_anywhere(step, date):
    place = {"latitude": np.linspace(-90, 90, 13), "longitude": [-179.0, 0.0, 100.0, 350.0]}
    steps = xr.Dataset(
        coords=place | {"time": pd.date_range(date, periods=pd.Timedelta("1D") // pd.Timedelta(step), freq=step)}
    )
    day = xr.Dataset(coords=place | {"time": pd.date_range(date, periods=2)})
    for formula in (sun.extraterrestrial_radiation, sun.daylight_fraction):
        assert abs(formula(steps).mean("time") - formula(day).isel(time=0)).max() < 1e-8


def test_the_sun_is_averaged_over_the_step():
    hours = 4 + (np.arange(20000) + 0.5) / 20000
    day = {"latitude": 52.0, "longitude": 0.0, "day_of_year": 135}
    declination, season = 0.409 * np.sin(2 * np.pi * 135 / 365 - 1.39), 2 * np.pi * (135 - 81) / 364
    angle = np.pi / 12 * (hours - 12 + 0.1645 * np.sin(2 * season) - 0.1255 * np.cos(season) - 0.025 * np.sin(season))
    cosine = np.sin(np.radians(52)) * np.sin(declination) + np.cos(np.radians(52)) * np.cos(declination) * np.cos(angle)
    assert 0.1 < np.mean(cosine > 0) < 0.9
    assert sun.cos_zenith(utc_hour=4.5, step_duration=3600, **day) == approx(cosine[cosine > 0].mean(), abs=1e-4)
    assert sun.daylight_fraction(utc_hour=4.5, step_duration=3600, **day) == approx(np.mean(cosine > 0), abs=1e-4)
    assert sun.cos_zenith(utc_hour=0.5, step_duration=3600, **day) == 0


def test_net_radiation_from_its_parts():
    parts = {"shortwave_down": 600, "albedo": 0.2, "longwave_down": 350, "emissivity": 0.95}
    assert radiation.net_radiation(surface_temperature=300, **parts) == approx(480 + 0.95 * (350 - 459.3), abs=0.01)
    assert radiation.net_radiation(air_temperature=300, **parts) == approx(480 + 0.95 * (350 - 459.3), abs=0.01)
    assert radiation.net_radiation(shortwave_down=600, shortwave_up=100, longwave_down=350, longwave_up=420) == 430


def test_a_slope_facing_the_sun_is_lit_like_a_lower_latitude():
    noon = {
        "day_of_year": 81,
        "utc_hour": 12.125,
        "longitude": 0,
        "step_duration": 60,
        "shortwave_down": 500,
        "diffuse_fraction": 0,
    }
    gain = np.cos(np.radians(20)) / np.cos(np.radians(50))
    assert terrain.shortwave_on_slope(latitude=50, slope=30, aspect=180, **noon) == approx(500 * gain, rel=0.01)
    assert terrain.shortwave_on_slope(latitude=-50, slope=30, aspect=0, **noon) == approx(500 * gain, rel=0.01)
    assert terrain.shortwave_on_slope(latitude=50, slope=0, aspect=70, **noon) == approx(500)
    morning = terrain.shortwave_on_slope(
        latitude=50, slope=30, aspect=np.array([90.0, 270.0]), **noon | {"utc_hour": 8}
    )
    assert morning[0] > 500 > morning[1]


def test_height_follows_the_standard_atmosphere():
    heights = {"elevation": 2000, "forcing_elevation": 0}
    assert terrain.temperature_at_height(288.15, **heights) == approx(275.15)
    assert terrain.pressure_at_height(101325, 288.15, **heights) == approx(79495, abs=10)
    np.testing.assert_allclose(
        terrain.dewpoint_at_height(dewpoint_temperature=[270, 287], air_temperature=288.15, **heights), [266, 275.15]
    )
