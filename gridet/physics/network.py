"""The resistance network that every combination model is made of.

Each part evaporates linearly in the state of the air that it feeds: λE = a + b D + c θ, for a deficit
D and a warming θ above the reference temperature. Parts side by side add, and a resistance in front
transforms the three coefficients. One source is Penman-Monteith; soil and leaves behind one resistance
are eq. 11 of Shuttleworth and Wallace 1985. The term c is zero while saturation is linearised at the
air's temperature.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from gridet.physics.air import Air, saturation_curve
from gridet.quantities import Field


class _Zero:
    """An exact zero that costs no arithmetic, which a float cannot be: 0 · NaN is NaN."""

    __array_ufunc__ = None

    def __mul__(self, other: Field) -> "_Zero":
        return self

    def __add__(self, other: Field) -> Field:
        return other

    __rmul__ = __mul__
    __radd__ = __add__


ZERO: Any = _Zero()


@dataclass(frozen=True)
class Source:
    """An evaporating surface. The resistances are those of a unit of its `area`.

    `view` is its weight in the surface temperature.
    """

    name: str
    energy: Field
    air_resistance: Field
    surface_resistance: Field
    area: Field = 1.0
    view: Field = 1.0


@dataclass(frozen=True)
class FixedSource:
    """A surface whose latent heat flux does not depend on the air."""

    name: str
    energy: Field
    air_resistance: Field
    flux: Field
    area: Field = 1.0
    view: Field = 1.0


@dataclass(frozen=True)
class Behind:
    """Parts that share their air, and reach the air beyond through one resistance."""

    resistance: Field
    parts: Sequence["Network"]


Network: TypeAlias = Source | FixedSource | Behind
Tangents: TypeAlias = Mapping[str, Field]
"""For each source, the warming at which its saturation curve is linearised, if not at the air's."""


@dataclass(frozen=True)
class LocalAir:
    deficit: Field
    warming: Field = 0.0


@dataclass(frozen=True)
class Response:
    """Available energy, and the coefficients of λE = base + per_deficit · D + per_warming · θ."""

    energy: Field
    base: Field
    per_deficit: Field
    per_warming: Field = ZERO

    def flux(self, local: LocalAir) -> Field:
        return self.base + self.per_deficit * local.deficit + self.per_warming * local.warming

    def coefficients(self) -> tuple[Field, ...]:
        return self.energy, self.base, self.per_deficit, self.per_warming


@dataclass(frozen=True)
class Share:
    """One source's latent heat flux, and its temperature above the reference air's."""

    flux: Field
    warming: Field
    view: Field


def side_by_side(responses: Sequence[Response]) -> Response:
    columns = zip(*(response.coefficients() for response in responses), strict=True)
    return Response(*(sum(column, ZERO) for column in columns))


def behind(inner: Response, resistance: Field, air: Air) -> Response:
    """The response seen from beyond a resistance. A negative one takes that much of the path away."""
    path = resistance * (1 / air.heat_capacity)
    damping = 1 / (1 + (inner.per_deficit * (air.slope + air.gamma) + inner.per_warming) * path)
    base = inner.base + (inner.per_deficit * air.slope + inner.per_warming) * inner.energy * path
    return Response(inner.energy, base * damping, inner.per_deficit * damping, inner.per_warming * damping)


def air_within(inner: Response, resistance: Field, air: Air, beyond: LocalAir) -> LocalAir:
    """The air on the near side of a resistance: Shuttleworth and Wallace 1985 eqs. 7-8.

    The flux is eliminated from eq. 8, whose two large terms would otherwise cancel in calm air.
    """
    path = resistance * (1 / air.heat_capacity)
    warming = beyond.warming + (inner.energy - behind(inner, resistance, air).flux(beyond)) * path
    forced = air.slope * inner.energy - (air.slope + air.gamma) * (inner.base + inner.per_warming * warming)
    damping = 1 / (1 + inner.per_deficit * (air.slope + air.gamma) * path)
    return LocalAir((beyond.deficit + forced * path) * damping, warming)


def respond(network: Network, air: Air, tangents: Tangents) -> Response:
    if isinstance(network, Behind):
        return behind(side_by_side([respond(part, air, tangents) for part in network.parts]), network.resistance, air)
    if isinstance(network, FixedSource):
        return Response(network.energy, network.flux, 0.0)
    slope, steepening, curvature = air.slope, ZERO, ZERO
    if network.name in tangents:
        warming = tangents[network.name]
        saturation, slope = saturation_curve(air.temperature + warming, air.frozen_fraction)
        steepening, curvature = slope - air.slope, saturation - air.saturation - slope * warming
    total = (slope + air.gamma) * network.air_resistance + air.gamma * network.surface_resistance
    # The floor, a resistance of a few thousandths of a s/m, spares a wet surface with no air resistance.
    inverse = 1 / np.maximum(total, 1)
    per_deficit = network.area * air.heat_capacity * inverse
    base = slope * network.energy * network.air_resistance * inverse + per_deficit * curvature
    return Response(network.energy, base, per_deficit, per_deficit * steepening)


def distribute(network: Network, air: Air, tangents: Tangents, local: LocalAir) -> dict[str, Share]:
    """Each source's share, going down from the air that the whole network feeds."""
    if isinstance(network, Behind):
        inner = side_by_side([respond(part, air, tangents) for part in network.parts])
        within = air_within(inner, network.resistance, air, local)
        return {
            name: share for part in network.parts for name, share in distribute(part, air, tangents, within).items()
        }
    flux = respond(network, air, tangents).flux(local)
    path = network.air_resistance / np.maximum(network.area, 1e-3) * (1 / air.heat_capacity)
    return {network.name: Share(flux, local.warming + (network.energy - flux) * path, network.view)}
