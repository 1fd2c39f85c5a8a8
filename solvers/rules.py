"""The update rules, each one step of its method.

The driver calls them on arrays and the proofs call them on symbolic vectors, so a rule
may use only vector arithmetic, the oracle `f` and the controls of `run`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

Vector = Any
Index = Any
Snapshot = Literal["average", "random", "last"]
Setting = Literal["plain", "blocks", "terms"]


class Oracle(Protocol):
    """What a rule may ask about f."""

    b: Any
    n: Any

    @property
    def block_L(self) -> Any: ...

    def grad(self, x: Vector, /) -> Vector: ...

    def term_grad(self, x: Vector, i: Index, /) -> Vector: ...

    def restrict(self, v: Vector, i: Index, /) -> Vector:
        """v with everything outside block i set to zero."""
        ...


class Run(Protocol):
    """The step size, the choices and the inner loops of one step."""

    T: Any
    snapshot: Snapshot

    def step(self, block: Index = None, /) -> Any: ...

    def draw(self, size: Any, weights: Any = None) -> Index:
        """An index below `size`, independent of the past: uniform, or in proportion to `weights`."""
        ...

    def largest_block(self, v: Vector, /) -> Index: ...

    def loop(self, count: Any, start: Vector, body: Callable[[Vector, Index], Vector], keep: Snapshot) -> Vector:
        """Apply `body` `count` times. "average" and "random" range over the points it was applied to."""
        ...


def gradient_descent(f: Oracle, x: Vector, run: Run) -> Vector:
    return x - run.step() * f.grad(x)


def gauss_southwell(f: Oracle, x: Vector, run: Run) -> Vector:
    gradient = f.grad(x)
    i = run.largest_block(gradient)
    return x - run.step(i) * f.restrict(gradient, i)


def uniform_block(f: Oracle, x: Vector, run: Run) -> Vector:
    i = run.draw(f.b)
    return x - run.step(i) * f.restrict(f.grad(x), i)


def importance_block(f: Oracle, x: Vector, run: Run) -> Vector:
    i = run.draw(f.b, weights=f.block_L)
    return x - run.step(i) * f.restrict(f.grad(x), i)


def cyclic_sweep(f: Oracle, x: Vector, run: Run) -> Vector:
    def update(y: Vector, i: Index) -> Vector:
        return y - run.step(i) * f.restrict(f.grad(y), i)

    return run.loop(f.b, x, update, keep="last")


def svrg_estimate(f: Oracle, x: Vector, y: Vector, full: Vector, i: Index) -> Vector:
    return f.term_grad(x, i) - f.term_grad(y, i) + full


def svrg_epoch(f: Oracle, y: Vector, run: Run) -> Vector:
    full = f.grad(y)

    def update(x: Vector, _t: Index) -> Vector:
        return x - run.step() * svrg_estimate(f, x, y, full, run.draw(f.n))

    return run.loop(run.T, y, update, keep=run.snapshot)


@dataclass(frozen=True)
class Method:
    name: str
    rule: Callable[[Oracle, Vector, Run], Vector]
    setting: Setting
    summary: str
    random: bool = False
    # One step updates every block.
    sweeps: bool = False
    # On a quadratic, whatever is drawn, a step is a linear map of x − x*.
    linear: bool = True
    # The move depends on nothing but the gradient at x and the step size.
    memoryless: bool = False
    # It never leaves a point at which the gradient of f is zero.
    rests: bool = True


METHODS = {
    method.name: method
    for method in (
        Method("gd", gradient_descent, "plain", "gradient descent", memoryless=True),
        Method(
            "bcgd-gs", gauss_southwell, "blocks", "the block with the largest gradient", linear=False, memoryless=True
        ),
        Method("bcgd-uniform", uniform_block, "blocks", "a block drawn uniformly", random=True),
        Method("bcgd-importance", importance_block, "blocks", "a block drawn in proportion to Li", random=True),
        Method("bcgd-cyclic", cyclic_sweep, "blocks", "one sweep over the blocks in order", sweeps=True),
        Method("svrg", svrg_epoch, "terms", "one SVRG epoch", random=True),
    )
}
