"""Block gradient descent on dense least squares, at the cost that the lectures count.

With the residual Ax − y kept up to date, an update reads only its own block's columns.
Gauss-Southwell still reads them all, to rank the blocks.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..driver import Draws, Plan, Stepper
from ..oracle import Array, Calls


class ResidualStepper(Stepper):
    """For `bcgd-gs`, `bcgd-uniform`, `bcgd-importance` and `bcgd-cyclic`, on a `LeastSquares` with a dense A."""

    def __init__(self, plan: Plan, oracle: Any, start: Array, draws: Draws, calls: Calls) -> None:
        super().__init__(plan, oracle, start, draws, calls)
        self._columns = [np.ascontiguousarray(oracle.A[:, block].T) for block in oracle.blocks]
        self._residual = oracle.A @ start - oracle.y

    def advance(self, done: int, steps: int) -> None:
        problem, x, residual = self.oracle, self.x, self._residual
        updates_a_step = problem.b if self.plan.method.sweeps else 1
        for update, i in enumerate(self._choices(steps)):
            block, columns = problem.blocks[i], self._columns[i]
            gradient = columns @ residual / problem.n + problem.ridge[block] * x[block]
            move = self.plan.step(done + 1 + update // updates_a_step, i) * gradient
            x[block] -= move
            residual -= np.dot(move, columns)
        self.calls.gradients += steps * updates_a_step
        self.calls.term_gradients += steps * updates_a_step * problem.n

    def _choices(self, steps: int) -> Iterator[int]:
        problem, method = self.oracle, self.plan.method
        if method.random:
            yield from self.draws(problem.b, problem.block_L if method.name == "bcgd-importance" else None, (steps,))
            return
        for _ in range(steps):
            if method.sweeps:
                yield from range(problem.b)
            else:
                yield problem.largest_block(self._residual @ problem.A / problem.n + problem.ridge * self.x)
