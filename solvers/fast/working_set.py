"""The Lasso and the group lasso on a growing set of blocks, with Anderson's extrapolation.

A step adds the blocks that most want to leave zero, and nearly solves the problem on the set. Its iterates are not the
rule's; the duality gap of the whole problem decides when to stop.
"""

from math import sqrt
from typing import Any

import numpy as np
from scipy import sparse

from ..driver import Draws, Plan
from ..oracle import Array, Calls
from .exact import Blocks, blocks_of, sweep
from .linear import LinearStepper
from .lines import Lines, compiled, lines_of

_FIRST_SIZE = 64
# A step cuts the violation of the optimality conditions by the first factor, or by the second if the set did not grow.
_WHILE_GROWING, _WHEN_SETTLED = 0.1, 1e-3
_MAX_ROUNDS = 100
# The sweeps behind each extrapolation.
_MEMORY = 6
# A dense set's Hessian is formed up to this size, and up to twice the number of samples.
_LARGEST_HESSIAN = 2000


class WorkingSetStepper(LinearStepper):
    """It applies where `ExactStepper` does."""

    def __init__(self, plan: Plan, oracle: Any, start: Array, draws: Draws, calls: Calls) -> None:
        super().__init__(plan, oracle, start, draws, calls)
        self._is_sparse = sparse.issparse(oracle.A)
        self._chosen, self._coordinates = np.zeros(0, int), np.zeros(0, int)
        self._blocks: Blocks | None = None
        self._columns: Any = oracle.columns if self._is_sparse else np.zeros((0, oracle.n))
        self._hessian: Array | None = None if self._is_sparse else np.zeros((0, 0))

    def evaluate(self) -> tuple[Array, Array]:
        if self._is_sparse or self._blocks is None:
            return super().evaluate()
        scores = self.x[self._coordinates] @ self._columns[: len(self._coordinates)]
        return scores, self.oracle.grad_from(self.x, scores)

    def advance(self, done: int, steps: int) -> None:
        problem = self.oracle
        for _ in range(steps):
            scores, gradient = self.take_known()
            is_active = np.bincount(problem.block_of, self.x != 0) > 0
            violations = np.sqrt(problem.block_norms2(problem.penalty.shortest_subgradient(self.x, gradient)))
            newcomers = self._newcomers(violations, is_active)
            blocks = self._grow(newcomers)
            is_growing = violations[newcomers].max(initial=0) > 0
            target = violations.max() * (_WHILE_GROWING if is_growing else _WHEN_SETTLED)
            x, is_hessian = self.x[self._coordinates], self._hessian is not None
            state = gradient[self._coordinates] if is_hessian else (scores - problem.y) / problem.n
            _solve(blocks, lines_of(self._hessian if is_hessian else self._columns), is_hessian, x, state, target)
            self.x[self._coordinates] = x

    def _newcomers(self, violations: Array, is_active: Array) -> Array:
        """Every active block, and the worst violators: as many as are active, so the set can double."""
        priority = np.where(is_active, np.inf, violations)
        priority[self._chosen] = 0
        wanted = np.flatnonzero(priority > 0)
        room = max(_FIRST_SIZE, int(is_active.sum()))
        return np.sort(wanted[np.argpartition(-priority[wanted], room)[:room]]) if len(wanted) > room else wanted

    def _grow(self, newcomers: Array) -> Blocks:
        if self._blocks is not None and not len(newcomers):
            return self._blocks
        edges, old = self.model.edges, len(self._coordinates)
        sizes = edges[newcomers + 1] - edges[newcomers]
        added = self.model.members[
            np.repeat(edges[newcomers] - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        ]
        self._chosen, self._coordinates = np.append(self._chosen, newcomers), np.append(self._coordinates, added)
        if not self._is_sparse:
            self._gather(old, added)
        line = self._coordinates if self._is_sparse else np.arange(len(self._coordinates))
        self._blocks = blocks_of(self.model, self._chosen, self._coordinates, line, self._blocks)
        return self._blocks

    def _gather(self, old: int, added: Array) -> None:
        problem, size = self.oracle, old + len(added)
        if size > len(self._columns):
            spacious = np.empty((min(4 * size, problem.dimension), problem.n))
            spacious[:old], self._columns = self._columns[:old], spacious
        self._columns[old:size] = problem.A.T[added] if problem.A.flags.f_contiguous else problem.A.take(added, 1).T
        if self._hessian is None or size > min(2 * problem.n, _LARGEST_HESSIAN):
            self._hessian = None
            return
        hessian, new = np.empty((size, size)), self._columns[old:size]
        hessian[:old, :old] = self._hessian
        hessian[old:, :old] = new @ self._columns[:old].T / problem.n
        hessian[:old, old:] = hessian[old:, :old].T
        hessian[old:, old:] = new @ new.T / problem.n + np.diag(problem.ridge[added])
        self._hessian = hessian


@compiled
def _solve(blocks: Blocks, lines: Lines, is_hessian: bool, x: Array, state: Array, target: float) -> None:
    everything, zeros = np.arange(len(blocks.group_l2)), np.zeros(len(state))
    points, states = np.empty((_MEMORY + 1, len(x))), np.empty((_MEMORY + 1, len(state)))
    for _ in range(_MAX_ROUNDS):
        if sweep(blocks, lines, is_hessian, everything, x, state, zeros) <= target:
            return
        active = _active(blocks, x)
        points[0], states[0] = x, state
        for t in range(1, _MEMORY + 1):
            sweep(blocks, lines, is_hessian, active, x, state, zeros)
            points[t], states[t] = x, state
        _extrapolate(blocks, is_hessian, points, states, x, state)


@compiled
def _active(blocks: Blocks, x: Array) -> Array:
    found, count = np.empty(len(blocks.group_l2), np.int64), 0
    for i in range(len(found)):
        for j in range(blocks.edges[i], blocks.edges[i + 1]):
            if x[j] != 0:
                found[count], count = i, count + 1
                break
    return found[:count]


@compiled
def _mixing_weights(points: Array) -> Array:
    """They sum to 1, and make the shortest mixture of the moves. NaN if the moves say nothing."""
    moves = points[1:] - points[:-1]
    products, weights = moves @ moves.T, np.ones(_MEMORY)
    for s in range(_MEMORY):
        products[s, s] *= 1 + 1e-12
    for s in range(_MEMORY):
        for t in range(_MEMORY):
            factor = 0.0 if s == t else products[t, s] / products[s, s]
            weights[t] -= factor * weights[s]
            for u in range(_MEMORY):
                products[t, u] -= factor * products[s, u]
    for s in range(_MEMORY):
        weights[s] /= products[s, s]
    return weights / weights.sum()


@compiled
def _extrapolate(blocks: Blocks, is_hessian: bool, points: Array, states: Array, x: Array, state: Array) -> None:
    """Move towards the mixture of the last points, as far as lowers the objective. The state is affine in x."""
    weights, move, change = _mixing_weights(points), np.zeros(len(x)), np.zeros(len(state))
    for t in range(_MEMORY - 1):
        for j in range(len(x)):
            move[j] += weights[t] * (points[t + 1, j] - x[j])
        for j in range(len(state)):
            change[j] += weights[t] * (states[t + 1, j] - state[j])
    if is_hessian:
        slope, curvature = move @ state, move @ change
    else:
        slope = len(state) * (change @ state) + (blocks.ridge * x) @ move
        curvature = len(state) * (change @ change) + (blocks.ridge * move) @ move
    for length in (1.0, 0.5, 0.25, 0.1, 0.03):
        if length * slope + length**2 * curvature / 2 + _penalty_change(blocks, x, move, length) < 0:
            x += length * move
            state += length * change
            return


@compiled
def _penalty_change(blocks: Blocks, x: Array, move: Array, length: float) -> float:
    total = 0.0
    for i in range(len(blocks.group_l2)):
        before, after, growth = 0.0, 0.0, 0.0
        for j in range(blocks.edges[i], blocks.edges[i + 1]):
            moved = x[j] + length * move[j]
            if not blocks.lower[j] <= moved <= blocks.upper[j]:
                return np.inf
            total += blocks.l1[j] * (abs(moved) - abs(x[j]))
            before, after, growth = before + x[j] ** 2, after + moved**2, growth + length * move[j] * (moved + x[j])
        if before + after > 0:
            total += blocks.group_l2[i] * growth / (sqrt(before) + sqrt(after))
    return total
