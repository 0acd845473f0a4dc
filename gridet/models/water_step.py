"""The stores of the water balance: what a step starts from, and what it leaves."""

from dataclasses import dataclass

import numpy as np

from gridet.engine.scope import MissingInputError, Scope
from gridet.physics.constants import FREEZING, WATER_DENSITY
from gridet.physics.soil import relative_soil_water
from gridet.quantities import Field

STORES = ("canopy_water", "root_zone_water", "snow_water", "dry_layer_depth")

HALF_SNOW_COVER = 10.0
"""The snow, in kg m-2, that covers half the ground."""

WETTING_RAIN = 2.0
"""The rain, in kg m-2, that shrinks the dry layer by a factor e."""

DRIEST_LAYER = 0.03
"""The dry layer, in m, that stands for an observed air-dry surface."""

SUPPLY_ENDS = 0.5
"""The relative soil water at which water stops rising to the surface: θ_r in Budagovskiy's eq. 89."""


@dataclass(frozen=True)
class Start:
    """The stores as the step finds them, and the water that it brings. Amounts are in kg m-2."""

    stored: dict[str, Field]
    canopy_water: Field
    root_zone_water: Field
    dry_layer_depth: Field
    snow_water: Field
    rain: Field
    melt: Field
    applied: Field
    capacity: Field

    @property
    def relative_water(self) -> Field:
        return np.minimum(self.root_zone_water * (1 / self.capacity), 1)

    @property
    def snow_cover(self) -> Field:
        return self.snow_water / (self.snow_water + HALF_SNOW_COVER)


def _where_known(value: Field, otherwise: Field) -> Field:
    return otherwise if value is None else np.where(np.isnan(value), otherwise, value)


def _observed(inputs: Scope) -> tuple[Field, Field, Field]:
    """Precipitation, and the observed relative water of the root zone and of the surface, or None."""
    root_zone, surface = inputs.get("relative_soil_water", None), inputs.get("surface_soil_moisture", None)
    top = (
        None if surface is None else relative_soil_water(surface, inputs["field_capacity"], inputs["residual_moisture"])
    )
    try:
        return inputs["precipitation"], root_zone, top
    except MissingInputError:
        if root_zone is None and surface is None:
            raise
    # With no rain to run on, the one observation stands in for both stores, and its gaps are gaps.
    if root_zone is None:
        root_zone = relative_soil_water(surface, inputs["field_capacity"], inputs["wilting_point"])
    return 0 * root_zone, root_zone, root_zone if top is None else top


def start_of_step(
    inputs: Scope,
    step_duration: Field,
    air_temperature: Field,
    irrigation: Field,
    degree_day_factor: Field,
    root_depth: Field,
    field_capacity: Field,
    wilting_point: Field,
) -> Start:
    inputs.refuse_where(field_capacity <= wilting_point, "field_capacity must be above wilting_point in every cell.")
    capacity = WATER_DENSITY * root_depth * (field_capacity - wilting_point)
    # A run starts with no water on the surface, and the soil at field capacity.
    stored = {
        name: _where_known(inputs.recall(name), capacity if name == "root_zone_water" else 0.0) for name in STORES
    }
    precipitation, root_zone, surface = _observed(inputs)
    celsius, fallen = air_temperature - FREEZING, precipitation * step_duration
    snowfall = fallen * np.clip(1 - celsius / 2, 0, 1)
    melt = np.minimum(degree_day_factor * step_duration * np.maximum(celsius, 0), stored["snow_water"] + snowfall)
    return Start(
        stored=stored,
        canopy_water=stored["canopy_water"],
        root_zone_water=_where_known(None if root_zone is None else root_zone * capacity, stored["root_zone_water"]),
        dry_layer_depth=_where_known(
            None if surface is None else DRIEST_LAYER * (1 - surface) ** 3, stored["dry_layer_depth"]
        ),
        snow_water=stored["snow_water"] + snowfall - melt,
        rain=fallen - snowfall,
        melt=melt,
        applied=irrigation * step_duration,
        capacity=capacity,
    )


def wetted(depth: Field, water: Field) -> Field:
    """The dry layer after `water` has soaked in from above."""
    return depth * np.exp(-water / WETTING_RAIN)


def dry_layer_growth(start: Start, root_depth: Field, wilting_point: Field, residual_moisture: Field) -> Field:
    """The dry layer's growth, in m, for each kg m-2 that it loses: Budagovskiy's eq. 88."""
    moisture = wilting_point + start.root_zone_water * (1 / (WATER_DENSITY * root_depth))
    return 1 / (WATER_DENSITY * np.maximum(moisture - residual_moisture, 0.02))


def capillary_rise(start: Start, capillary_supply: Field, step_duration: Field) -> Field:
    """What the wet soil can send up in a step: Budagovskiy's eq. 89."""
    return capillary_supply * step_duration * np.maximum(start.relative_water - SUPPLY_ENDS, 0) / (1 - SUPPLY_ENDS)


@dataclass(frozen=True)
class Demand:
    """What the air would take in the step from each source, in kg m-2."""

    wet_canopy: Field
    dry_canopy: Field
    ground: Field


def _top_up(share: Field, target: Field, water: Field) -> Field:
    # Most classes have no supply, and then the kernel can leave this out.
    return 0.0 if isinstance(share, float) and share == 0 else share * np.maximum(target - water, 0)


def end_of_step(
    inputs: Scope,
    start: Start,
    demand: Demand,
    caught: Field,
    step_duration: Field,
    canopy_capacity: Field,
    sealed_fraction: Field,
    open_water: Field,
    irrigated: Field,
    irrigation_threshold: Field,
    root_depth: Field,
    porosity: Field,
    wilting_point: Field,
    drainage_time: Field,
) -> dict[str, Field]:
    """The step's amounts and the new stores. No source gives more than it holds."""
    on_canopy = start.canopy_water + caught
    interception = np.minimum(demand.wet_canopy, on_canopy)
    canopy_water = np.minimum(on_canopy - interception, canopy_capacity)
    reaching_ground = (start.rain - caught) + (on_canopy - interception - canopy_water) + start.melt + start.applied
    sublimation = np.minimum(demand.ground * start.snow_cover, start.snow_water)
    infiltration = reaching_ground * (1 - sealed_fraction)

    available = start.root_zone_water + infiltration
    transpiration = np.minimum(np.maximum(demand.dry_canopy, 0), available)
    from_soil = np.minimum(demand.ground - sublimation, available - transpiration)
    left = available - transpiration - from_soil
    saturated = np.maximum(WATER_DENSITY * root_depth * (porosity - wilting_point), start.capacity)
    overflow = np.maximum(left - saturated, 0)
    drainage = np.maximum(left - overflow - start.capacity, 0) * (1 - np.exp(-step_duration / drainage_time))
    left = left - overflow - drainage
    inflow = _top_up(open_water, start.capacity, left)
    watering = _top_up(irrigated, irrigation_threshold * start.capacity, left + inflow)

    # The layer never thins from below: Budagovskiy's v_s ≤ E_s.
    drying = np.maximum(from_soil - inputs.call(capillary_rise), 0) * inputs.call(dry_layer_growth)
    return {
        "interception_loss": interception,
        "transpiration": transpiration,
        "soil_evaporation": sublimation + from_soil,
        "runoff": reaching_ground - infiltration + overflow - inflow,
        "drainage": drainage,
        "irrigation": start.applied + watering,
        "canopy_water": canopy_water,
        "root_zone_water": left + inflow + watering,
        "snow_water": start.snow_water - sublimation,
        "dry_layer_depth": (1 - open_water) * (wetted(start.dry_layer_depth, reaching_ground) + drying),
    }
