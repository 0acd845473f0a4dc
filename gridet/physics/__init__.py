"""Formulas: short NumPy functions of SI values that also work on labelled, lazy arrays."""

from gridet.physics import (
    air,
    blending,
    canopy,
    combination,
    derivations,  # noqa: F401 (registers the rules for missing inputs)
    interception,
    measurement,
    potential,
    radiation,
    reference,
    roughness,
    soil,
    stomata,
    sun,
    terrain,
    thermal,
    turbulence,
)

__all__ = [
    "air",
    "blending",
    "canopy",
    "combination",
    "interception",
    "measurement",
    "potential",
    "radiation",
    "reference",
    "roughness",
    "soil",
    "stomata",
    "sun",
    "terrain",
    "thermal",
    "turbulence",
]
