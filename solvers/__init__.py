"""Problems, update rules and the driver that runs them."""

from .driver import Outcome
from .problems.kmeans import KMeans
from .problems.linear import LeastSquares, Logistic
from .problems.quadratic import Quadratic
from .solving import Result, solve

__all__ = ["KMeans", "LeastSquares", "Logistic", "Outcome", "Quadratic", "Result", "solve"]
