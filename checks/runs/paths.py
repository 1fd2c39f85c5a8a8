"""Run the solver itself: along every sequence of draws, or along a sample of them."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ...solvers.driver import Draws, RandomDraws, iterate
from ...solvers.oracle import Calls
from ..instances.arrays import Array, like, minimum
from .trial import Trial


@dataclass(frozen=True)
class Paths:
    """S runs of each of P instances, at steps 0 to K."""

    measured: Array  # (P, K + 1, S)
    points: Array  # (P, K + 1, S, d)
    chances: Array  # (P, S)

    @property
    def expected(self) -> Array:
        return (self.measured * self.chances[:, None]).sum(axis=-1)


class _EveryDraw:
    """Gives path s the digits of s as its draws, and keeps the probability of each path."""

    def __init__(self, model: Array, paths: int) -> None:
        self._paths, self._place = np.arange(paths), 1
        self.chances = like(model, np.ones((len(model), paths))) / paths

    def __call__(self, size: int, weights: Array | None, shape: tuple[int, ...]) -> Any:
        if size == 1:
            return 0
        index = self._paths // self._place % size
        self._place *= size
        if len(self._paths) % self._place:
            raise RuntimeError("the update rule draws more often than its method declares")
        if weights is not None:
            self.chances = self.chances * size * weights[:, 0, index] / weights.sum(axis=-1)
        return np.broadcast_to(index, shape)


def enumerable_steps(trial: Trial, steps: int, most_paths: int) -> int:
    """How many of these steps can be followed along every path."""
    outcomes = _outcomes_per_step(trial, most_paths)
    return steps if outcomes == 1 else min(steps, int(np.log(most_paths + 0.5) / np.log(outcomes)))


def _outcomes_per_step(trial: Trial, cap: int) -> int:
    if not trial.method.random:
        return 1
    if trial.claim.setting == "blocks":
        return trial.f.b
    T = trial.updates_per_step
    return min(trial.f.n ** min(T, 64) * (T if trial.claim.snapshot == "random" else 1), cap + 1)


def path_count(trial: Trial, steps: int) -> int:
    return _outcomes_per_step(trial, 2**62) ** steps


def every_path(trial: Trial, steps: int) -> Paths:
    draws = _EveryDraw(trial.instance.L, path_count(trial, steps))
    measured, points = _follow(trial, steps, draws, draws.chances.shape[1])
    return Paths(measured, points, draws.chances)


def sampled_paths(trial: Trial, steps: int, count: int, seed: Any) -> Paths:
    return Paths(*_follow(trial, steps, RandomDraws(seed), count), np.full((len(trial.instance), count), 1 / count))


def _follow(trial: Trial, steps: int, draws: Draws, count: int) -> tuple[Array, Array]:
    start = np.repeat(trial.x0, count, axis=1)
    points = np.stack([start, *islice(iterate(trial.plan, trial.f, start, draws), steps)], axis=1)
    measured = trial.measure(points.reshape(len(points), -1, points.shape[-1])).reshape(points.shape[:-1])
    if trial.claim.along_run is not None and trial.claim.along_run.least_so_far:
        for k in range(1, steps + 1):
            measured[:, k] = minimum(measured[:, k], measured[:, k - 1])
    return measured, points


def term_gradients(trial: Trial, steps: int) -> list[int]:
    """The driver's count after each step."""
    calls = Calls()
    run = iterate(trial.plan, trial.f, trial.x0, RandomDraws(0), calls)
    return [calls.term_gradients for _ in islice(run, steps)]
