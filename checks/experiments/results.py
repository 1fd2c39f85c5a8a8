"""What an experiment returns. All of it is strings, numbers, lists and None, so it can be stored as JSON."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

Number = float | None


def finite(value: Any) -> Number:
    return float(value) if np.isfinite(value) else None


@dataclass(frozen=True)
class Column:
    """`form` is a format specification; the empty one marks text."""

    key: str
    heading: str
    form: str = ""


@dataclass(frozen=True)
class Curve:
    """A method's run, its bound, or separate points that belong to it."""

    method: str
    x: list[float]
    y: list[Number]
    kind: Literal["run", "bound", "points"] = "run"
    label: str = ""


def curve(
    method: str, x: Iterable[Any], y: Iterable[Any], kind: Literal["run", "bound", "points"] = "run", label: str = ""
) -> Curve:
    return Curve(method, list(map(float, x)), list(map(finite, y)), kind, label or method)


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_y: bool = True
    log_x: bool = False


@dataclass(frozen=True)
class Volume:
    """A three-way tensor, to be drawn as the cells whose entries exceed `level`."""

    title: str
    entries: list[list[list[float]]]
    level: float


@dataclass(frozen=True)
class Observation:
    """What the source says, whether this run bears it out, and the figures that decide."""

    statement: str
    borne_out: bool
    evidence: str


@dataclass(frozen=True)
class Reproduction:
    columns: list[Column]
    rows: list[dict[str, Any]]
    panels: list[Chart | Volume]
    observations: list[Observation]
    notes: list[str]
