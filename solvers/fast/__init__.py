"""Compiled loops that take the same steps as the update rules. numba is imported only when one is used."""

from ..driver import Plan, Stepper
from ..problems.linear import LeastSquares, Logistic
from ..problems.problem import Problem
from ..problems.streaming import StreamingLeastSquares


def stepper_for(problem: Problem, plan: Plan) -> type[Stepper]:
    """The quickest way to follow a plan made by `plan_for`."""
    if _is_one_sample_of_a_linear_model(problem, plan):
        from .stochastic import StochasticStepper

        return StochasticStepper
    return Stepper


def _is_one_sample_of_a_linear_model(problem: Problem, plan: Plan) -> bool:
    return (
        plan.method.name in ("bsg", "sg", "sbmd")
        # A subclass may have changed the loss.
        and type(problem) in (LeastSquares, Logistic, StreamingLeastSquares)
        and not problem.penalty.has_groups
        and plan.curvature in (None, problem.curvature)
        and plan.batch(1) == 1
    )
