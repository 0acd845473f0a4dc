"""The models and formulas that a recipe may name."""

import inspect
from collections.abc import Callable
from typing import Any

import gridet
from gridet import physics
from gridet.errors import InputError, suggest

_MODEL_NAMES = (
    "water_balance",
    "shuttleworth_wallace",
    "penman_monteith",
    "dynamic_conductance",
    "layered_canopy",
    "mosaic",
    "effective_parameters",
    "reference_evapotranspiration",
    "thermal_residual",
)
MODELS: dict[str, Callable[..., Any]] = {name: getattr(gridet, name) for name in _MODEL_NAMES}
FORMULAS: dict[str, Callable[..., Any]] = {
    name: function
    for module in (getattr(physics, topic) for topic in physics.__all__)
    for name in module.__all__
    if hasattr(function := getattr(module, name), "returns")
}


def find(name: Any, table: dict[str, Callable[..., Any]], kind: str) -> Callable[..., Any]:
    if not isinstance(name, str) or name not in table:
        raise InputError(f"There is no {kind} '{name}'. {suggest(name, table)}")
    return table[name]


def summary_of(function: Callable[..., Any]) -> str:
    return (inspect.getdoc(function) or "").split("\n")[0]
