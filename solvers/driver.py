"""The one loop that runs every update rule. It owns the randomness, the trace and the call count."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import count, islice
from typing import Any, Protocol

import numpy as np

from .oracle import Array, BlockOracle, Calls, Counted
from .rules import Method, Snapshot


class Outcome(StrEnum):
    CONVERGED = "converged"
    STEP_LIMIT = "step-limit"
    DIVERGED = "diverged"


class Draws(Protocol):
    """A source of indices below `size`, one for each point of a batch of this `shape`."""

    def __call__(self, size: int, weights: Array | None, shape: tuple[int, ...]) -> Any: ...


class RandomDraws:
    def __init__(self, seed: Any) -> None:
        self._rng = np.random.default_rng(seed)

    def __call__(self, size: int, weights: Array | None, shape: tuple[int, ...]) -> Any:
        if weights is None:
            return self._rng.integers(size, size=shape)
        cumulative = np.cumsum(weights, axis=-1)
        threshold = self._rng.random((*shape, 1)) * cumulative[..., -1:]
        return (cumulative[..., :-1] <= threshold).sum(axis=-1)


@dataclass(frozen=True)
class Plan:
    """A method with its parameters. `step(k, block)` counts k from 1; `block` is None without blocks."""

    method: Method
    step: Callable[[int, Any], Any]
    inner: int = 1
    snapshot: Snapshot = "last"


class NumericRun:
    """The controls of step k, on arrays of floats or of exact numbers."""

    def __init__(self, plan: Plan, oracle: BlockOracle, draws: Draws, k: int, shape: tuple[int, ...]) -> None:
        self.T = plan.inner
        self.snapshot: Snapshot = plan.snapshot
        self._plan, self._oracle, self._draws, self._k, self._shape = plan, oracle, draws, k, shape

    def step(self, block: Any = None) -> Any:
        return self._plan.step(self._k, block)

    def draw(self, size: int, weights: Array | None = None) -> Any:
        return self._draws(size, weights, self._shape)

    def largest_block(self, v: Array) -> Any:
        return self._oracle.largest_block(v)

    def loop(self, count: int, start: Array, body: Callable[[Array, int], Array], keep: Snapshot) -> Array:
        chosen = np.asarray(self.draw(count))[..., None] if keep == "random" else None
        x, kept, travelled = start, start, 0
        for t in range(count):
            if keep == "average":
                travelled = travelled + (x - start)
            elif keep == "random":
                kept = np.where(chosen == t, x, kept)
            x = body(x, t)
        if keep == "average":
            return start + travelled / count
        return kept if keep == "random" else x


def iterate(plan: Plan, oracle: BlockOracle, x: Array, draws: Draws, calls: Calls | None = None) -> Iterator[Array]:
    """Yield x_1, x_2, ... for a point or a batch of points."""
    f = oracle if calls is None else Counted(oracle, calls)
    for k in count(1):
        x = plan.method.rule(f, x, NumericRun(plan, oracle, draws, k, x.shape[:-1]))
        yield x


@dataclass
class Trace:
    """A finished run. `x` is its last finite point; `iterates` starts at x_0 and is kept on request."""

    x: Array
    outcome: Outcome = Outcome.STEP_LIMIT
    steps: int = 0
    calls: Calls = field(default_factory=Calls)
    iterates: list[Array] = field(default_factory=list)


# Far beyond any solution, yet small enough that squares and objective values stay finite.
DIVERGENCE = 1e100


def run(
    plan: Plan,
    oracle: BlockOracle,
    start: Array,
    steps: int,
    draws: Draws,
    converged: Callable[[int, Array], bool] = lambda _k, _x: False,
    record: bool = False,
) -> Trace:
    trace = Trace(start, iterates=[start] if record else [])
    if converged(0, start):
        trace.outcome = Outcome.CONVERGED
        return trace
    with np.errstate(over="ignore", invalid="ignore"):
        for x in islice(iterate(plan, oracle, start, draws, trace.calls), steps):
            if not np.all(np.abs(x) < DIVERGENCE):
                trace.outcome = Outcome.DIVERGED
                break
            trace.x, trace.steps = x, trace.steps + 1
            if record:
                trace.iterates.append(x)
            if converged(trace.steps, x):
                trace.outcome = Outcome.CONVERGED
                break
    return trace
