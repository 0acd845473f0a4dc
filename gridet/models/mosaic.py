"""Any combination model on the tiles of a mixed cell."""

from collections.abc import Callable
from typing import Any

from gridet.engine.definitions import Results, model
from gridet.engine.scope import Scope, name_of
from gridet.errors import InputError
from gridet.models import dynamic_conductance, layered_canopy, penman_monteith, shuttleworth_wallace, water_balance
from gridet.models.cover import Parameters
from gridet.models.tiles import LANDSCAPE_EXTRAS, Cover, landscape_results, solve_landscape

_SURFACES = {
    shuttleworth_wallace.shuttleworth_wallace: shuttleworth_wallace.SURFACE,
    penman_monteith.penman_monteith: penman_monteith.SURFACE,
    dynamic_conductance.dynamic_conductance: dynamic_conductance.SURFACE,
    layered_canopy.layered_canopy: layered_canopy.SURFACE,
    water_balance.water_balance: water_balance.SURFACE,
}


@model(
    reads=["air", shuttleworth_wallace.leaves, shuttleworth_wallace.ground, "surface_resistance", "patch_length"],
    extra_outputs=tuple(dict.fromkeys([*shuttleworth_wallace.EXTRAS, *LANDSCAPE_EXTRAS, "relative_soil_water"])),
    has_stores=True,
)
def mosaic(
    inputs: Scope,
    *,
    cover: Cover,
    model: Callable[..., Any] = shuttleworth_wallace.shuttleworth_wallace,
    parameters: Parameters = None,
    coupled: bool = True,
    stability: bool = False,
    linearize: bool = True,
) -> Results:
    """Run `model` on every tile, each with its own albedo and net radiation, and add the tiles by area.

    cover: the fractions, as a DataArray along `tile` (see `cover_fractions` and `era5_tiles`) or a
        mapping such as {"cropland": 0.7, "water": 0.3}. Tiles named after a cover class take its
        parameters as defaults; `parameters` changes that table.
    coupled: the tiles share their air above the blending height of `patch_length` (Blyth 1995).
        False leaves them independent.

    An input applies to all tiles, unless it has a `tile` dimension or is a mapping by tile. A cell's
    leaf_area_index is shared out so that its mean stays the same. The outputs are the model's, for the
    whole cell; ask for "tile_latent_heat_flux" and the like to get each tile's. The model's own inputs
    and options apply.
    """
    if model not in _SURFACES:
        raise InputError(f"model must be one of these functions: {', '.join(map(name_of, _SURFACES))}.")
    surface = _SURFACES[model]
    return landscape_results(
        surface, solve_landscape(surface, inputs, cover, parameters, coupled, stability, linearize)
    )
