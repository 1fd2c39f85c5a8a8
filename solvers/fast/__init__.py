"""Compiled loops that take the same steps as the update rules. numba is imported only when one is used."""

from ..driver import Plan, Stepper
from ..problems.problem import Problem


def stepper_for(problem: Problem, plan: Plan) -> type[Stepper]:
    """The quickest way to follow this plan."""
    return Stepper
