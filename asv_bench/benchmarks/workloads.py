"""A seeded problem for each solver."""

from functools import lru_cache
from typing import Any

import numpy as np
from ratecheck.solvers import KMeans, LeastSquares, Logistic, Result, solve
from scipy import sparse

SMOOTH = ["gd", "nesterov", "heavy-ball", "bcgd-gs", "bcgd-uniform", "bcgd-importance", "bcgd-cyclic", "svrg"]
PROXIMAL = ["prox-bgd-cyclic", "prox-bgd-shuffled", "prox-bgd-random", "prox-bgd-greedy"]
NOISY = ["sg", "bsg", "sbmd"]
MINIMISING = ["bcd-exact", "bcd-proximal", "lasso-cd", "group-lasso", "kmeans"]
METHODS = [*SMOOTH, *PROXIMAL, *NOISY, *MINIMISING]
STORAGES = ["dense", "sparse"]
# Rows and columns. A sparse matrix has four times the columns, a twentieth of them filled.
SIZES = {"small": (1000, 20), "large": (4000, 60), "huge": (200_000, 100)}


@lru_cache(maxsize=1)
def _data(storage: str, size: str) -> tuple[Any, np.ndarray]:
    rng, (n, d) = np.random.default_rng(0), SIZES[size]
    if storage == "dense":
        A = rng.standard_normal((n, d))
        A += 0.3 * rng.standard_normal((n, 1))
        A *= np.geomspace(0.5, 2, d)
    else:
        A = sparse.random_array((n, 4 * d), density=0.05, format="csr", rng=rng, data_sampler=rng.standard_normal)
        A.data *= np.geomspace(1, 4, 4 * d)[A.indices]
    truth = rng.standard_normal(A.shape[1]) * (np.arange(A.shape[1]) % 20 < 5) / np.sqrt(d)
    return A, A @ truth + 0.5 * rng.standard_normal(n)


class Workload:
    """Each call builds its problem and starts afresh, so no run finds constants or a solution waiting."""

    def __init__(self, method: str, storage: str, size: str) -> None:
        if (method, storage) == ("kmeans", "sparse"):
            raise NotImplementedError("K-means takes dense data")
        self._method, (self._A, self._y) = method, _data(storage, size)

    def _problem(self) -> Any:
        A, y, method = self._A, self._y, self._method
        if method == "kmeans":
            return KMeans(A, A[:8])
        if method == "group-lasso":
            return LeastSquares(A, y, group_l2=0.02, blocks=np.arange(A.shape[1]).reshape(-1, 5))
        if method in MINIMISING:
            return LeastSquares(A, y, l1=0.01)
        return Logistic(A, y > 0, l2=0.05, l1=0.005 * (method in PROXIMAL))

    def __call__(self) -> Result:
        method, problem = self._method, self._problem()
        options: dict[str, Any] = {"tol": 5e-2} if method in NOISY else {}
        options |= {"width": problem.b // 2} if method == "sbmd" else {}
        # lasso-cd is the same method with its working sets.
        result = solve(problem, method, accelerate=method != "bcd-exact", **options)
        # asv would record a failed run as a value like any other.
        if not result.converged:
            raise RuntimeError(f"{method}: {result.message}")
        return result
