"""The standardised reference equation and crop coefficients. Equation numbers are FAO-56's."""

from typing import NamedTuple

import numpy as np

from gridet.engine.definitions import formula
from gridet.physics.air import saturation_curve
from gridet.physics.constants import DAY, FREEZING
from gridet.quantities import Field

__all__ = ["crop_evapotranspiration", "dual_crop_coefficient", "two_metre_wind"]


class Coefficients(NamedTuple):
    """C_n for a whole day, C_d by day and by night, and G / R_n by day and by night."""

    numerator: float
    denominator: tuple[float, float]
    soil_heat: tuple[float, float] = (0.0, 0.0)


@formula
def two_metre_wind(wind_speed: Field, wind_height: Field) -> Field:
    """u_2 = 4.87 u / ln(67.8 z − 5.42), eq. 47."""
    return wind_speed * (4.87 / np.log(67.8 * wind_height - 5.42))


def standard_equation(
    *,
    temperature: Field,
    deficit: Field,
    available_energy: Field,
    wind: Field,
    air_pressure: Field,
    numerator: Field,
    denominator: Field,
) -> Field:
    """Eq. 6, with its rounded constants, as a rate in kg m-2 s-1."""
    slope, gamma = saturation_curve(temperature)[1], 0.665e-3 * air_pressure
    radiative = 0.408e-6 * slope * available_energy
    aerodynamic = gamma * (numerator / DAY / 1000) / (temperature - FREEZING + 273) * wind * deficit
    return (radiative + aerodynamic) / (slope + gamma * (1 + denominator * wind))


@formula(returns="evapotranspiration")
def crop_evapotranspiration(
    reference_evapotranspiration: Field, crop_coefficient: Field, soil_water_factor: Field
) -> Field:
    """K_s K_c ET_o, eqs. 56 and 81. Without `crop_coefficient`, it comes from `dual_crop_coefficient`."""
    return soil_water_factor * crop_coefficient * reference_evapotranspiration


@formula(returns="crop_coefficient")
def dual_crop_coefficient(
    *,
    basal_crop_coefficient: Field,
    evaporation_reduction: Field,
    wetted_fraction: Field,
    canopy_height: Field,
    two_metre_wind: Field = 2.0,
    minimum_relative_humidity: Field = 0.45,
    overhead_cover: Field = None,
) -> Field:
    """K_cb + K_e, eqs. 69-76. Without `overhead_cover`, the cover follows from K_cb."""
    wind, humidity = np.clip(two_metre_wind, 1, 6), np.clip(minimum_relative_humidity, 0.2, 0.8)
    climate = (0.04 * (wind - 2) - 0.4 * (humidity - 0.45)) * (canopy_height / 3) ** 0.3
    largest = np.maximum(1.2 + climate, basal_crop_coefficient + 0.05)
    if overhead_cover is None:
        overhead_cover = (np.maximum(basal_crop_coefficient - 0.15, 0) / (largest - 0.15)) ** (1 + 0.5 * canopy_height)
    exposed_and_wet = np.minimum(np.maximum(1 - overhead_cover, 0.01), wetted_fraction)
    soil = np.minimum(evaporation_reduction * (largest - basal_crop_coefficient), exposed_and_wet * largest)
    return basal_crop_coefficient + soil
