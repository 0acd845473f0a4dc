"""Open weather files, as they were delivered, as one lazy Dataset in gridet's names and SI units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridet.engine.inputs import ORIGIN, as_labelled
from gridet.engine.position import CRS_NAME
from gridet.engine.timeline import DAY, HOUR, Timeline, infer_timeline
from gridet.engine.units import conversion, find_conversion, stated
from gridet.engine.windowed import Window, chunked, windowed
from gridet.errors import InputError, warn
from gridet.io.accumulation import (
    SAMPLE_STEPS,
    TELLTALES,
    Accumulation,
    Differenced,
    recognise_accumulation,
    since_midnight,
)
from gridet.io.axes import Axes
from gridet.io.grid import CELL_WIDTH
from gridet.io.paths import PathLike, data_files
from gridet.io.products import PRODUCTS, Choice, Product, choose, recognise
from gridet.io.site_checks import check_clock, wind_coordinates
from gridet.io.sources import Source, from_dataset, open_sources
from gridet.io.stacking import CommonGrid, Found, Piece, Series, converted
from gridet.quantities import GLOSSARY

ForcingSource = PathLike | Sequence[PathLike] | xr.Dataset | pd.DataFrame
Reader = Callable[[Window], np.ndarray]

CHUNK_STARTS = "chunk_starts"
"""Key of the Dataset's encoding: the times, in seconds, at which the files' chunks begin."""

_STATIC = ("elevation", "geopotential", "land_fraction", "soil_type", "wind_height", "open_terrain_roughness")
_NEVER_NEGATIVE = ("precipitation", "shortwave_down", "net_shortwave")


def _index(source: ForcingSource, named: Mapping[str, Any]) -> dict[str, list[Found]]:
    """Every numeric variable by its lower-case name, with each place where it is found."""
    sources: list[Source]
    if isinstance(source, xr.Dataset | pd.DataFrame):
        sources = [from_dataset(source if isinstance(source, xr.Dataset) else as_labelled(source))]
    else:
        sources = [opened for file in data_files(source) for opened in open_sources(file)]
    index: dict[str, list[Found]] = {}
    for opened in sources:
        axes = Axes(opened, named)
        for name, stored in opened.variables.items():
            if stored.dtype.kind in "fiu" and name not in stored.sizes:
                index.setdefault(name.lower(), []).append(Found(stored, axes))
    return index


def _factors(quantity: str, choice: Choice, found: Found) -> tuple[float, float, bool]:
    """The (scale, offset) to SI, and whether the result is still an amount, to be divided by a period."""
    target, stored = GLOSSARY[quantity].units, found.stored
    units = choice.units or stated(stored.attrs.get("units"))
    if quantity == "soil_type" or (units is None and (choice.basis == "own name" or target == "1")):
        return 1.0, 0.0, False
    if units is None:
        mend = f"variables={{'{quantity}': {{'name': '{stored.name}', 'units': '{target}'}}}}"
        if choice.basis != "stated":
            raise InputError(f"{stored.name} in {stored.where} has no units. State them, as in {mend}.")
        warn(f"{stored.name} has no units, so it is taken to be in {target}. To be sure, state them: {mend}.")
        return 1.0, 0.0, False
    if (
        not find_conversion(units, target)
        and (amount := find_conversion(f"({units})/s", target))
        and target != "m s-1"
    ):
        return choice.sign * amount[0], 0.0, True
    scale, offset = conversion(f"{stored.name} ({quantity}) in {stored.where}", units, target)
    return choice.sign * scale, offset, False


@dataclass
class _Variable:
    """One quantity on its way from the files. `series` is empty if it does not vary in time."""

    quantity: str
    choice: Choice
    parts: list[Found]
    series: list[Series]
    static: Reader | None
    roles: list[str]
    is_amount: bool


@dataclass(frozen=True)
class _Static:
    piece: Piece
    scale: float
    offset: float

    def __call__(self, window: Window) -> np.ndarray:
        return converted(self.piece.read(slice(0, 1), window), self.scale, self.offset)[0, ...]


def _gather(quantity: str, choice: Choice, index: Mapping[str, list[Found]], grid: CommonGrid) -> _Variable:
    parts = index[choice.names[0]]
    first = parts[0]
    *factors, is_amount = _factors(quantity, choice, first)
    time = first.axes.time
    if (
        quantity in _STATIC
        or time is None
        or not set(time.sizes) <= set(first.stored.sizes)
        or not (time.sizes or first.stored.sizes)
    ):
        if is_amount:
            raise InputError(
                f"{first.stored.name} is an amount, but has no time axis to give its period. State it in the units."
            )
        piece = Piece.on(grid, first)
        return _Variable(quantity, choice, parts, [], _Static(piece, *factors), list(piece.orders), False)
    series = []
    for name in choice.names:
        each = [_factors(quantity, choice, found) for found in index[name]]
        for found, (*_, amount) in zip(index[name], each, strict=True):
            if found.axes.time is None or amount != is_amount:
                raise InputError(
                    f"{name} in {found.stored.where} is not the same kind of series as in {first.stored.where}."
                )
        series.append(Series(index[name], [(scale, offset) for scale, offset, _ in each], grid))
    return _Variable(quantity, choice, parts, series, None, series[0].roles, is_amount)


def _sample(variable: _Variable, grid: CommonGrid) -> np.ndarray | None:
    """The first steps at one cell that has data."""
    series = variable.series[0]
    steps = min(SAMPLE_STEPS, len(series.steps))
    for step in dict.fromkeys([0, steps - 1]):
        field = series((slice(step, step + 1), *(slice(0, grid.sizes[role]) for role in series.roles)))[0]
        if np.isfinite(field).any():
            cell = np.unravel_index(np.nanargmax(field), field.shape)
            return (
                series((slice(0, steps), *(slice(index, index + 1) for index in cell))).ravel().astype(float)
            )
    return None


def _own_steps(series: Series, position: str) -> Timeline:
    steps = series.steps
    return steps if steps.durations.all() else infer_timeline(steps.stamps, steps.calendar, position)


def _timing(
    product: Product, named: str | None, variables: Sequence[_Variable], grid: CommonGrid
) -> Accumulation:
    """The steps that all variables share, and the period of any amounts."""
    timed = [variable for variable in variables if variable.series]
    lead = max(timed, key=lambda variable: bool(variable.series[0].steps.durations.all()))
    position = (lead.parts[0].axes.steps or (None, ""))[1] or product.stamp
    times = lead.series[0].steps
    if product.is_era5 and not times.durations.all():
        amounts = {variable.quantity: variable for variable in timed if variable.is_amount}
        drawn = {
            name: _sample(amounts[name], grid)
            for name in TELLTALES
            if name in amounts and ("longwave_down" not in amounts or name == "longwave_down")
        }
        samples = {name: values for name, values in drawn.items() if values is not None} if amounts else None
        averaged = any(
            str(v.parts[0].stored.attrs.get("GRIB_stepType")) in ("avgad", "avgua", "avgid") for v in timed
        )
        timing = recognise_accumulation(
            named if product.name == named else None, times, samples, "<member>" in grid.roles, averaged
        )
    else:
        timing = Accumulation(product.name, _own_steps(lead.series[0], position), 0)
    steps = timing.steps
    for variable in timed:
        for series in variable.series:
            stamps = series.steps.stamps
            long_steps = (
                steps.durations.min() >= DAY
                and len(stamps) == len(steps)
                and np.all((stamps >= steps.starts) & (stamps < steps.ends))
            )
            if (
                not (
                    long_steps
                    or any(np.array_equal(stamps, ours) for ours in (steps.stamps, steps.starts, steps.ends))
                )
                or series.steps.calendar != steps.calendar
            ):
                raise InputError(
                    f"The times do not match: {variable.parts[0].stored.name} has {_own_steps(series, position).describe()}, but "
                    f"{lead.parts[0].stored.name} has {steps.describe()}. Add the missing files, or open the same period of each."
                )
    steps.require_unbroken("The forcing")
    return timing


@dataclass(frozen=True)
class _Rate:
    """A sum of series, divided by each step's period if they are amounts. Packing noise below 0 is clipped."""

    parts: Sequence[Reader]
    periods: np.ndarray | None
    noise: float

    def __call__(self, window: Window) -> np.ndarray:
        values = self.parts[0](window)
        for part in self.parts[1:]:
            values = values + part(window)
        if self.periods is not None:
            periods = self.periods[window[0]].reshape(-1, *[1] * (values.ndim - 1))
            values = np.multiply(
                values, (1 / periods).astype(values.dtype), out=values if values.flags.writeable else None
            )
        if self.noise and np.fmin.reduce(values, axis=None) < 0:
            values = np.where((values < 0) & (values > -self.noise), 0, values)
        return values


def _series_reader(variable: _Variable, timing: Accumulation) -> tuple[Reader, str]:
    parts: Sequence[Reader] = variable.series
    steps, periods, how = timing.steps, None, ""
    if variable.is_amount and timing.period is None:
        restarts = since_midnight(steps.stamps) == steps.durations
        parts, how = (
            [Differenced(part, restarts, steps.durations[0]) for part in parts],
            ", running total differenced",
        )
    elif variable.is_amount:
        periods = np.broadcast_to(timing.period or steps.durations, len(steps))
        if not periods.all():
            raise InputError(
                f"{variable.parts[0].stored.name} is an amount over a step of unknown length. State the period in its units."
            )
        how = f", divided by {timing.period:g} s" if timing.period else ", divided by the step"
    noise = (
        GLOSSARY[variable.quantity].margin
        if variable.is_amount and variable.quantity in _NEVER_NEGATIVE
        else 0.0
    )
    return _Rate(parts, periods, noise), how


@dataclass(frozen=True)
class _OverLand:
    """NaN over the sea, without reading a window that has no land."""

    read: Reader
    land_fraction: Reader
    threshold: float
    rank: int

    def __call__(self, window: Window) -> np.ndarray:
        land = self.land_fraction(window[len(window) - self.rank :]) >= self.threshold
        if not land.any():
            return np.full([part.stop - part.start for part in window], np.nan, np.float32)
        return np.where(land, self.read(window), np.nan)


def _labelled(
    variable: _Variable, timing: Accumulation | None, grid: CommonGrid, land: Callable[[Reader], Reader]
) -> xr.Variable:
    quantity, stored = GLOSSARY[variable.quantity], variable.parts[0].stored
    sizes = {grid.names[role]: grid.sizes[role] for role in variable.roles}
    attrs: dict[str, Any] = dict(quantity.attrs)
    read, how, dtype, chunks = variable.static, "", stored.float_dtype, {}
    if variable.series and timing:
        read, how = _series_reader(variable, timing)
        read, dtype, sizes = land(read), variable.series[0].dtype, {"time": len(timing.steps)} | sizes
        chunks = {
            grid.names.get(role, role): size for role, size in variable.series[0].chunks.items() if size
        }
        is_flux = quantity.units in ("W m-2", "kg m-2 s-1")
        instant = timing.product in ("era5", "era5-land") and timing.steps.durations[0] < DAY and not is_flux
        attrs["cell_methods"] = (
            "time: point"
            if instant or "time: point" in str(stored.attrs.get("cell_methods"))
            else "time: mean"
        )
    units = variable.choice.units or stated(stored.attrs.get("units")) or quantity.units
    more = f" and {len(variable.parts) - 1} more" if len(variable.parts) > 1 and variable.series else ""
    names = "+".join([stored.name, *variable.choice.names[1:]])
    change = "" if units == quantity.units else f" to {quantity.units}"
    attrs[ORIGIN] = f"{'-' * (variable.choice.sign < 0)}{names} in {stored.where}{more}, {units}{change}{how}"
    assert read is not None
    return windowed(read, sizes, dtype, attrs, {dim: size for dim, size in chunks.items() if dim in sizes})


def _land_mask(variables: Mapping[str, _Variable], threshold: float | None) -> Callable[[Reader], Reader]:
    if threshold is None:
        return lambda read: read
    land = variables.get("land_fraction")
    if land is None or land.static is None:
        raise InputError(
            "minimum_land_fraction needs a land fraction in the files, such as ERA5's lsm. Add it."
        )
    static, rank = land.static, len(land.roles)
    return lambda read: _OverLand(read, static, threshold, rank)


def _lacking(product: Product, choices: Mapping[str, Choice]) -> str:
    needs = {
        "humidity": (
            "dewpoint_temperature",
            "relative_humidity",
            "specific_humidity",
            "vapor_pressure",
            "vapor_pressure_deficit",
        ),
        "wind_speed": ("eastward_wind", "wind_speed"),
    }
    absent = [
        f"{need} ({product.variables.get(quantities[0], quantities)[0]})"
        for need, quantities in needs.items()
        if not choices.keys() & set(quantities)
    ]
    return f" The files also lack {' and '.join(absent)}." if absent else ""


def read_forcing(
    source: ForcingSource,
    *,
    product: str | None = None,
    variables: Mapping[str, Any] | None = None,
    utc_offset: float = 0.0,
    minimum_land_fraction: float | None = None,
) -> xr.Dataset:
    """`open_forcing` without dask, for the batch runner, which reads its own windows."""
    index = _index(source, variables or {})
    chosen = recognise(set(index), product)
    choices = choose(chosen, {name: parts[0].stored.attrs for name, parts in index.items()}, variables or {})
    if not choices:
        raise InputError(
            f"None of these variables is known: {', '.join(list(index)[:12])}. "
            "Map them, as in variables={'air_temperature': 'T2M'}."
        )
    grid = CommonGrid([index[choice.names[0]][0] for choice in choices.values()], chosen.pads)
    try:
        gathered = {quantity: _gather(quantity, choice, index, grid) for quantity, choice in choices.items()}
    except InputError as error:
        raise InputError(f"{error}{_lacking(chosen, choices) if 'no units' in str(error) else ''}") from None
    timed = [variable for variable in gathered.values() if variable.series]
    timing = _timing(chosen, product and product.lower(), timed, grid) if timed else None
    land = _land_mask(gathered, minimum_land_fraction)
    data = {quantity: _labelled(variable, timing, grid, land) for quantity, variable in gathered.items()}
    coords = dict(grid.coords)
    if timing:
        chosen, steps, shift = PRODUCTS[timing.product], timing.steps, round(utc_offset * HOUR)
        coords |= replace(
            steps, stamps=steps.stamps - shift, starts=steps.starts - shift, ends=steps.ends - shift
        ).coordinates()
    for series in (series for variable in timed for series in variable.series):
        series.forget_times()
    for axis in ("latitude", "longitude"):
        if chosen.cell_width and axis in coords and coords[axis].shape == (1,):
            coords[axis].attrs = coords[axis].attrs | {CELL_WIDTH: chosen.cell_width}
    winds = [gathered[name].parts[0] for name in ("wind_speed", "eastward_wind") if name in gathered]
    coords |= wind_coordinates(chosen, winds[0], data) if winds else {}
    forcing = xr.Dataset(
        {name: value for name, value in data.items() if name not in coords},
        coords,
        {"gridet_product": chosen.name},
    )
    for variable in forcing.data_vars.values() if CRS_NAME in coords else ():
        variable.encoding["grid_mapping"] = CRS_NAME
    forcing.encoding["file_names"] = {
        quantity: names[0].lstrip("-") for quantity, names in chosen.variables.items()
    }
    if timing:
        forcing.encoding[CHUNK_STARTS] = timing.steps.starts[timed[0].series[0].chunk_starts()] - shift
    if not chosen.is_era5:
        check_clock(forcing, utc_offset)
    return forcing


def open_forcing(
    source: ForcingSource,
    *,
    product: str | None = None,
    variables: Mapping[str, Any] | None = None,
    utc_offset: float = 0.0,
    minimum_land_fraction: float | None = None,
    chunks: Mapping[str, int] | None = None,
) -> xr.Dataset:
    """Weather from NetCDF, Zarr, GRIB or ZIP files as a lazy Dataset, in gridet's names and SI units.

    source: a path, pattern or folder, a list of them, or a Dataset or DataFrame.
    product: such as "era5-land"; needed only when an error asks for it. `gridet list products` has them.
    variables: maps gridet's names to the files', as {"air_temperature": "T2M"} or
        {"air_temperature": {"name": "T2M", "units": "degC"}}. None leaves a variable out.
    utc_offset: hours that the files' clock is ahead of UTC, for site records in local time.
    minimum_land_fraction: makes the weather NaN where the files' land fraction is lower.
    chunks: dask chunk sizes by dimension; by default they follow the files' own.

    Accumulations become rates, and `time_bounds` gives the interval of each step. Each variable's
    `origin` attribute says where it came from. Variables that gridet has no name for are left out.
    """
    forcing = read_forcing(
        source,
        product=product,
        variables=variables,
        utc_offset=utc_offset,
        minimum_land_fraction=minimum_land_fraction,
    )
    return chunked(forcing, chunks)
