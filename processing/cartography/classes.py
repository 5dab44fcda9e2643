"""Colour classes: round breaks that outliers do not stretch, on colour-blind-safe ramps."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...engine.arrays import Array
from ...engine.rounding import round_down, round_up, written
from ..fields import Field

# ColorBrewer's RdBu, BrBG and YlGnBu, and magma, without the darkest ends: glyphs are drawn on top.
_BLUE_RED = (
    "#2166ac",
    "#4393c3",
    "#92c5de",
    "#d1e5f0",
    "#fbfaf7",
    "#fddbc7",
    "#f4a582",
    "#d6604d",
    "#b2182b",
)
_BROWN_TEAL = (
    "#8c510a",
    "#bf812d",
    "#dfc27d",
    "#f6e8c3",
    "#fbfaf7",
    "#c7eae5",
    "#80cdc1",
    "#35978f",
    "#01665e",
)
_MAGMA = ("#fcfdbf", "#fecf92", "#fe9f6d", "#f7705c", "#de4968", "#b73779", "#8c2981", "#641a80")
_YELLOW_BLUE = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8")
_CYCLE = ("#e2d9e2", "#7ba1c2", "#5e43a5", "#4a1342", "#a03d50", "#c6896c")  # twilight

_UNSIGNED = ("shear", "inv2", "chi2", "p_value", "area_km2", "min_angle")
_SIGNED = ("exx", "eyy", "exy", "e1", "e2", "dilat", "gamma1", "gamma2", "rot", "ve", "vn")


@dataclass(frozen=True)
class Classes:
    """One more colour than breaks. `lowest` and `highest` hold all the values."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    lowest: float
    highest: float

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip((self.lowest, *self.breaks), (*self.breaks, self.highest)))

    def labels(self, unit: str) -> list[str]:
        numbers = [written(value) for value in self.breaks]
        inner = [f"{low} to {high}" for low, high in zip(numbers, numbers[1:])]
        return [f"{text} {unit}".strip() for text in (f"below {numbers[0]}", *inner, f"above {numbers[-1]}")]


def classify(field: Field, values: Array) -> Classes:
    """About zero for a quantity with a sign, and from light to dark for one without."""
    values = values[np.isfinite(values)]
    if field.name.startswith("az_"):
        return Classes((30, 60, 90, 120, 150), _CYCLE, 0, 180)
    ramp: tuple[str, ...]
    if field.name in _SIGNED or (field.name not in _UNSIGNED and (values < 0).any()):
        steps = _steps(np.abs(values), 5)
        breaks = (*(-step for step in reversed(steps)), *steps)
        ramp = _BROWN_TEAL if field.name == "rot" else _BLUE_RED
    else:
        breaks = _steps(values, 7)
        ramp = _YELLOW_BLUE if field.name.startswith("s_") or field.name in ("se", "sn") else _MAGMA
    reach = round_up(1.01 * max(np.abs(values).max(initial=0), breaks[-1]))
    return Classes(breaks, _sampled(ramp, len(breaks) + 1), -reach if breaks[0] < 0 else 0, reach)


def _steps(sizes: Array, most: int) -> tuple[float, ...]:
    """Even steps, or 1, 2, 5, 10, … where the sizes have a long tail, as strain mostly has."""
    # A field that is zero but for rounding must not be painted as if it had structure.
    middle, top = np.percentile(sizes, [50, 95]) if len(sizes) else (0, 0)
    top = top if top > 1e-6 else sizes.max(initial=0)
    if not top > 1e-6:
        middle = top = most
    if top > 3 * middle:
        steps = [round_down(top * 1.2)]
        while len(steps) < most:
            steps.insert(0, round_down(steps[0] * 0.9))
        return tuple(steps)
    step = round_up(top / (most + 0.999))
    return tuple(float(f"{step * n:.6g}") for n in range(1, max(math.floor(top / step), 2) + 1))


def _sampled(ramp: tuple[str, ...], count: int) -> tuple[str, ...]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    places = np.linspace(0, len(ramp) - 1, count)
    mixed = np.column_stack([np.interp(places, np.arange(len(ramp)), channel) for channel in channels])
    return tuple("#" + bytes(row).hex() for row in mixed.round().astype(int).tolist())
