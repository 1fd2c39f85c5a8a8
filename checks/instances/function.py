"""A batch of functions with one structure, on floats or on exact numbers.

Term i of a function is  minimum + ⟨tiltᵢ, u⟩ + Σ_rows weightᵢ·φ(⟨row, u⟩),  with u = x − centre.
f is the mean of the terms. The tilts sum to zero, so the centre is a minimiser.
Axes: P functions, S points each, n terms, m rows, d coordinates.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from .arrays import Array, transposed
from .profiles import SQUARE, Profile


@dataclass(frozen=True)
class Piece:
    profile: Profile
    rows: Array  # (P, m, d)
    weights: Array  # (P, n, m)
    shape: Array  # (P, m, q)

    @cached_property
    def mean_weights(self) -> Array:
        """(P, 1, m)"""
        return self.weights.sum(axis=1, keepdims=True) / self.weights.shape[1]

    @cached_property
    def _columns(self) -> Array:
        return np.ascontiguousarray(transposed(self.rows))

    def value(self, u: Array, weights: Array) -> Array:
        return (weights * self.profile.value(u @ self._columns, self.shape[:, None])).sum(axis=-1)

    def grad(self, u: Array, weights: Array) -> Array:
        return (weights * self.profile.slope(u @ self._columns, self.shape[:, None])) @ self.rows


@dataclass(frozen=True)
class Function:
    pieces: tuple[Piece, ...]
    tilts: Array  # (P, n, d)
    centre: Array  # (P, d)
    minimum: Array  # (P,)

    @property
    def n(self) -> int:
        return self.tilts.shape[1]

    @property
    def d(self) -> int:
        return self.tilts.shape[2]

    @property
    def m(self) -> int:
        return sum(piece.rows.shape[1] for piece in self.pieces)

    @property
    def is_quadratic(self) -> bool:
        return all(piece.profile is SQUARE for piece in self.pieces)

    def gap(self, x: Array) -> Array:
        """f − f* at points (P, S, d). It never holds f*, so nothing cancels."""
        u = x - self.centre[:, None]
        return reduce(add, [piece.value(u, piece.mean_weights) for piece in self.pieces])

    def grad(self, x: Array) -> Array:
        u = x - self.centre[:, None]
        return reduce(add, [piece.grad(u, piece.mean_weights) for piece in self.pieces])

    def term_value(self, x: Array, i: Any) -> Array:
        u = x - self.centre[:, None]
        linear = self.minimum[:, None] + (pick(self.tilts, i) * u).sum(axis=-1)
        return reduce(add, [piece.value(u, pick(piece.weights, i)) for piece in self.pieces], linear)

    def term_grad(self, x: Array, i: Any) -> Array:
        u = x - self.centre[:, None]
        return reduce(add, [piece.grad(u, pick(piece.weights, i)) for piece in self.pieces], pick(self.tilts, i))

    def map(self, change: Callable[[Array], Array]) -> "Function":
        pieces = (Piece(p.profile, change(p.rows), change(p.weights), change(p.shape)) for p in self.pieces)
        return Function(tuple(pieces), change(self.tilts), change(self.centre), change(self.minimum))

    def centred(self) -> "Function":
        """The same shape with its centre, minimum and tilts at zero."""
        return Function(self.pieces, 0 * self.tilts, 0 * self.centre, 0 * self.minimum)

    def rescaled(self, curvature: Array, length: Array) -> "Function":
        """Every curvature times `curvature`, and every length times `length`; both of shape (P,)."""
        c, s = curvature[:, None, None], length[:, None, None]
        pieces = tuple(replace(p, rows=p.rows / s, weights=p.weights * c * s * s) for p in self.pieces)
        return Function(pieces, self.tilts * c * s, self.centre * s[:, 0], self.minimum * curvature * length**2)


def pick(table: Array, index: Any) -> Array:
    """table[p, index[p, s]], or table[p, index] for one index, with an axis for S."""
    if np.ndim(index) == 0:
        return table[:, index, None]
    return table[0].take(index, axis=0) if len(table) == 1 else table[np.arange(len(table))[:, None], index]
