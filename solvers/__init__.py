"""Problems, update rules and the driver that runs them."""

from .driver import Outcome
from .problems import LeastSquares, Logistic, Quadratic
from .solving import Result, solve

__all__ = ["LeastSquares", "Logistic", "Outcome", "Quadratic", "Result", "solve"]
