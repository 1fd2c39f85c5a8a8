"""A claim's method, set up on a batch of instances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import fmpq

from ...solvers.driver import Plan, RandomDraws, iterate
from ...solvers.methods import Method
from ...theory.claims import Claim
from ...theory.evaluate import Values, approximately, exactly
from ..instances.arrays import Array, is_exact
from ..instances.function import pick
from ..instances.instance import Instance, InstanceOracle


@dataclass(frozen=True)
class Trial:
    """It is also the numeric scene of the claim's quantities: points (P, S, d), numbers (P, S)."""

    claim: Claim
    instance: Instance
    # Arrays of shape (P,) for a batch of floats, and plain numbers for one exact instance.
    values: Values

    block = 0

    @property
    def method(self) -> Method:
        if self.claim.method is None:
            raise ValueError(f"{self.claim.id} has no method to run")
        return self.claim.method

    @property
    def is_exact(self) -> bool:
        return is_exact(self.instance.L)

    @cached_property
    def epoch_lengths(self) -> Array:
        return np.array([int(self.values["T"])]) if self.is_exact else self.values["T"].astype(np.int64)

    @property
    def updates_per_step(self) -> int:
        """How often one step moves the point, for the longest epoch of the batch."""
        if self.claim.setting == "terms":
            return int(self.epoch_lengths.max())
        return self.f.b if self.method.sweeps else 1

    @property
    def measures_one_point(self) -> bool:
        """Whether the measure at step k depends on x_k alone."""
        measure = self.claim.along_run
        return measure is not None and measure.at is not None and not measure.least_so_far

    @property
    def is_stationary(self) -> bool:
        return "k" not in self.claim.step_names

    @property
    def is_at_rest(self) -> bool:
        """Whether every run stays at its start."""
        return self.method.rests and self.claim.measure.name != "calls" and bool((self.f.grad(self.x0) == 0).all())

    @cached_property
    def plan(self) -> Plan:
        table = lru_cache(maxsize=1)(self._step_table)
        by_block, stationary = "Li" in self.claim.step_names, self.is_stationary

        def step(k: int, block: Any) -> Array:
            steps = table(1 if stationary else k)
            return pick(steps, block) if by_block else steps

        return Plan(self.method, step, int(self.epoch_lengths.max()), self.claim.snapshot)

    def _step_table(self, k: int) -> Array:
        """Step k's size for each block (P, b, 1), or for all (P, 1, 1)."""
        constants = self.instance.block_L if "Li" in self.claim.step_names else self.instance.L[:, None]
        if self.is_exact:
            known = {**self.values, "k": fmpq(k)}
            return np.array([[[exactly(self.claim.step, known | {"Li": Li})] for Li in constants[0]]], dtype=object)
        columns = {name: self.values[name][:, None] for name in self.claim.step_names - {"k", "Li"}}
        return (approximately(self.claim.step, columns | {"k": float(k), "Li": constants}) + 0 * constants)[..., None]

    def take(self, members: Any) -> "Trial":
        return Trial(self.claim, self.instance.take(members), {name: v[members] for name, v in self.values.items()})

    @property
    def f(self) -> InstanceOracle:
        return self.instance.oracle

    @property
    def x0(self) -> Array:
        return self.instance.x0[:, None]

    @property
    def y(self) -> Array:
        return self.instance.y[:, None]

    @property
    def x_star(self) -> Array:
        return self.instance.x_star[:, None]

    def gap(self, x: Array) -> Array:
        return self.instance.function.gap(x)

    def inner(self, u: Array, v: Array) -> Array:
        return (u * v).sum(axis=-1)

    def mean(self, term: Callable[[int], Array]) -> Array:
        return sum(term(i) for i in range(self.f.n)) / self.f.n

    def first_iterate(self) -> Array:
        return next(iterate(self.plan, self.f, self.x0, RandomDraws(0)))

    def measure(self, x: Array) -> Array:
        """The claim's measure at each of these points."""
        measure = self.claim.along_run
        if measure is None or measure.at is None:
            raise ValueError(f"{self.claim.id} has no measure at a point")
        return measure.at(self, x)
