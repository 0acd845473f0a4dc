"""Physical constants, in SI."""

FREEZING = 273.15
GRAVITY = 9.80665
VON_KARMAN = 0.41
HEAT_CAPACITY = 1013.0  # of moist air, FAO-56 eq. 8
GAS_CONSTANT = 287.05  # of dry air
MOLAR_RATIO = 0.622  # water vapor to dry air
STEFAN_BOLTZMANN = 5.670374e-8
SOLAR_CONSTANT = 0.0820e6 / 60  # FAO-56 eq. 21
WATER_DENSITY = 1000.0
AIR_VISCOSITY = 1.5e-5  # kinematic, at 20 °C
VAPOR_DIFFUSIVITY = 2.4e-5  # in air, at 20 °C
LAPSE_RATE = 0.0065
DAY = 86400.0
