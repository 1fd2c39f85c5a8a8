"""`solve`: run a method on a problem until a certificate says that it is solved."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from .driver import Outcome, Plan, RandomDraws, run
from .oracle import Array
from .problems import Problem
from .rules import METHODS, Method

DEFAULT_PASSES = 100_000


@dataclass(frozen=True)
class Result:
    """`gap` is a certified upper bound on f(x) − f*, or None where the problem offers none."""

    x: Array
    objective: float
    gap: float | None
    outcome: Outcome
    steps: int
    term_gradients: int
    message: str

    @property
    def converged(self) -> bool:
        return self.outcome is Outcome.CONVERGED


def solve(
    problem: Problem,
    method: str,
    *,
    tol: float = 1e-8,
    seed: int = 0,
    x0: Any = None,
    step: float | None = None,
    max_steps: int | None = None,
) -> Result:
    """Minimise `problem`, stopping at ‖∇f‖²/2μ ≤ tol, or at ‖∇f‖ ≤ tol where μ is 0.

    A step is one update, one sweep of `bcgd-cyclic` or one epoch of `svrg`.
    """
    if method not in METHODS:
        nearest = get_close_matches(method, METHODS, 1, 0)[0]
        raise ValueError(f"unknown method {method!r}; the nearest is {nearest!r}")
    if not tol >= 0 or (step is not None and not 0 < step < np.inf):
        raise ValueError(f"tol must not be negative and step must be positive, got tol={tol}, step={step}")
    start = np.zeros(problem.dimension) if x0 is None else np.array(x0, float)
    if start.shape != (problem.dimension,) or not np.isfinite(start).all():
        raise ValueError(f"x0 must hold {problem.dimension} finite numbers")

    # A certificate costs a full gradient, so single-block methods pay for it once a pass.
    steps_a_pass = problem.b if METHODS[method].setting == "blocks" and not METHODS[method].sweeps else 1
    limit = DEFAULT_PASSES * steps_a_pass if max_steps is None else max_steps

    def converged(k: int, x: Array) -> bool:
        return (k % steps_a_pass == 0 or k == limit) and _certificate(problem, x) <= tol

    trace = run(_plan(problem, METHODS[method], step), problem, start, limit, RandomDraws(seed), converged)
    with np.errstate(over="ignore"):
        objective, certificate = problem.value(trace.x), _certificate(problem, trace.x)
    return Result(
        x=trace.x,
        objective=objective,
        gap=certificate if problem.mu > 0 else None,
        outcome=trace.outcome,
        steps=trace.steps,
        term_gradients=trace.calls.term_gradients,
        message=_message(trace.outcome, problem, METHODS[method], step),
    )


def _certificate(problem: Problem, x: Array) -> float:
    norm = float(np.linalg.norm(problem.grad(x)))
    return norm * norm / (2 * problem.mu) if problem.mu > 0 else norm


def _plan(problem: Problem, method: Method, step: float | None) -> Plan:
    def own_step(_k: int, block: Any) -> Any:
        if method.setting == "blocks":
            constant = problem.block_L[block]
        else:
            constant = 3 * problem.term_L if method.setting == "terms" else problem.L
        # A zero constant means that f is flat along the block.
        return 1 / constant if constant > 0 else 0.0

    return Plan(method, own_step if step is None else lambda _k, _block: step, inner=2 * problem.n)


def _message(outcome: Outcome, problem: Problem, method: Method, step: float | None) -> str:
    if outcome is Outcome.CONVERGED:
        return "converged"
    name, limit = ("1/(2·term_L)", 2 * problem.term_L) if method.setting == "terms" else ("2/L", problem.L / 2)
    if step is not None and step * limit >= 1:
        return f"{outcome}: the step {step:g} breaks the hypothesis step < {name} = {1 / limit:g}"
    if outcome is Outcome.DIVERGED:
        return "diverged: the function may have no minimiser, or the step is too long"
    return "step-limit: not converged; raise max_steps or tol, or add an l2 penalty"
