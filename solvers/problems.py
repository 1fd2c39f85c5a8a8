"""Problems to solve. Each is an oracle that computes its constants when first asked for them."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds
from scipy.special import expit

from .oracle import Array, BlockOracle, Blocks

# Up to this many columns, a Gram matrix and all its eigenvalues are cheap.
DENSE_SPECTRUM = 1000
# Squares of data outside this range, and their sums, leave double precision.
SCALE = (1e-70, 1e70)


class Problem(BlockOracle):
    """A smooth convex function. `mu` is a strong-convexity constant, or 0 where none is known."""

    @cached_property
    def L(self) -> float:
        raise NotImplementedError

    @cached_property
    def mu(self) -> float:
        raise NotImplementedError

    @cached_property
    def term_L(self) -> float:
        return self.L

    @property
    def block_L(self) -> Array:
        return self._block_L

    @cached_property
    def _block_L(self) -> Array:
        raise NotImplementedError

    def value(self, x: Array) -> float:
        raise NotImplementedError

    def term_grad(self, x: Array, i: Any) -> Array:
        return self.grad(x)


class Quadratic(Problem):
    """½·xᵀHx − cᵀx, for a symmetric positive semidefinite H of shape (d, d) and c of shape (d,)."""

    def __init__(self, H: Any, c: Any = None, *, blocks: Blocks | None = None) -> None:
        self.H = _numbers(H, "H", 2)
        if self.H.shape[0] != self.H.shape[1] or np.abs(self.H - self.H.T).max() > 1e-12 * np.abs(self.H).max():
            raise ValueError("H must be square and symmetric")
        self.c = np.zeros(len(self.H)) if c is None else _numbers(c, "c", 1)
        if len(self.c) != len(self.H):
            raise ValueError(f"H has {len(self.H)} rows but c has {len(self.c)} entries")
        self._spectrum = np.linalg.eigvalsh(self.H)
        if self._spectrum[0] < -_rounding(self._spectrum):
            raise ValueError(f"H has the negative eigenvalue {self._spectrum[0]:.3g}, so there is no minimiser")
        super().__init__(len(self.H), blocks)

    @cached_property
    def L(self) -> float:
        return float(self._spectrum[-1])

    @cached_property
    def mu(self) -> float:
        return _least_eigenvalue(self._spectrum)

    @cached_property
    def _block_L(self) -> Array:
        return np.array([np.linalg.eigvalsh(self.H[np.ix_(block, block)])[-1] for block in self.blocks])

    def value(self, x: Array) -> float:
        return float(x @ self.H @ x / 2 - self.c @ x)

    def grad(self, x: Array) -> Array:
        return self.H @ x - self.c


class LinearModel(Problem):
    """mean_i loss(aᵢᵀx, yᵢ) + l2/2·‖x‖², for A of shape (n, d), dense or sparse, and y of shape (n,)."""

    _loss_curvature: float

    def __init__(self, A: Any, y: Any, *, l2: float = 0.0, blocks: Blocks | None = None) -> None:
        self.A: Any = _numbers(A, "A", 2)
        self.y = _numbers(y, "y", 1)
        self.n, dimension = self.A.shape
        if len(self.y) != self.n:
            raise ValueError(f"A has {self.n} rows but y has {len(self.y)} entries")
        if not 0 <= l2 < np.inf:
            raise ValueError(f"l2 must be finite and not negative, got {l2}")
        self.l2 = float(l2)
        super().__init__(dimension, blocks)

    def _loss(self, z: Array, y: Array) -> Array:
        raise NotImplementedError

    def _slope(self, z: Array, y: Array) -> Array:
        raise NotImplementedError

    def value(self, x: Array) -> float:
        return float(self._loss(self.A @ x, self.y).mean() + self.l2 / 2 * (x @ x))

    def grad(self, x: Array) -> Array:
        return self.A.T @ self._slope(self.A @ x, self.y) / self.n + self.l2 * x

    def term_grad(self, x: Array, i: Any) -> Array:
        if sparse.issparse(self.A):
            span = slice(self.A.indptr[i], self.A.indptr[i + 1])
            columns, row = self.A.indices[span], self.A.data[span]
        else:
            columns, row = slice(None), self.A[i]
        gradient = self.l2 * x
        gradient[columns] += self._slope(row @ x[columns], self.y[i]) * row
        return gradient

    def _smoothness(self, norm2: Any) -> Any:
        return self._loss_curvature * norm2 + self.l2

    @cached_property
    def L(self) -> float:
        return self._smoothness(_spectral_norm2(self.A) / self.n)

    @cached_property
    def mu(self) -> float:
        return self.l2

    @cached_property
    def term_L(self) -> float:
        return self._smoothness(float((self.A * self.A).sum(axis=1).max()))

    @cached_property
    def _block_L(self) -> Array:
        columns = (self.A * self.A).sum(axis=0)
        norms2 = [columns[b[0]] if len(b) == 1 else _spectral_norm2(self.A[:, b]) for b in self.blocks]
        return self._smoothness(np.array(norms2) / self.n)


class LeastSquares(LinearModel):
    """mean_i (aᵢᵀx − yᵢ)²/2 + l2/2·‖x‖²."""

    _loss_curvature = 1.0

    def _loss(self, z: Array, y: Array) -> Array:
        return (z - y) ** 2 / 2

    def _slope(self, z: Array, y: Array) -> Array:
        return z - y

    @cached_property
    def mu(self) -> float:
        if self.dimension > min(self.n, DENSE_SPECTRUM):
            return self.l2
        return self.l2 + _least_eigenvalue(_gram_spectrum(self.A)) / self.n


class Logistic(LinearModel):
    """mean_i log(1 + exp(−yᵢ·aᵢᵀx)) + l2/2·‖x‖². Labels are −1 and 1, or 0 and 1."""

    _loss_curvature = 0.25

    def __init__(self, A: Any, y: Any, *, l2: float = 0.0, blocks: Blocks | None = None) -> None:
        super().__init__(A, y, l2=l2, blocks=blocks)
        labels = set(np.unique(self.y).tolist())
        if not (labels <= {-1, 1} or labels <= {0, 1}):
            raise ValueError(f"labels must be -1 and 1, or 0 and 1; found {sorted(labels)[:5]}")
        self.y = np.where(self.y > 0, 1.0, -1.0)

    def _loss(self, z: Array, y: Array) -> Array:
        return np.logaddexp(0, -y * z)

    def _slope(self, z: Array, y: Array) -> Array:
        return -y * expit(-y * z)


def _numbers(data: Any, name: str, dimensions: int) -> Any:
    array: Any = sparse.csr_array(data, dtype=float) if sparse.issparse(data) else np.asarray(data, float)
    if array.ndim != dimensions or 0 in array.shape:
        raise ValueError(f"{name} must be a non-empty {dimensions}-dimensional array, got shape {array.shape}")
    if sparse.issparse(array) and not array.has_canonical_format:
        array = array.copy()
        array.sum_duplicates()
    largest = max(array.max(), -array.min())
    if not np.isfinite(largest):
        raise ValueError(f"{name} holds NaN or infinity")
    if largest > SCALE[1] or 0 < largest < SCALE[0]:
        raise ValueError(f"the scale of {name}, {largest:.3g}, is outside {SCALE[0]:g}..{SCALE[1]:g}: rescale it")
    return array


def _gram_spectrum(A: Any) -> Array:
    gram = A.T @ A if A.shape[1] <= A.shape[0] else A @ A.T
    return np.linalg.eigvalsh(gram.toarray() if sparse.issparse(gram) else gram)


def _spectral_norm2(A: Any) -> float:
    if min(A.shape) <= DENSE_SPECTRUM:
        return float(_gram_spectrum(A)[-1])
    if A.max() == A.min() == 0:
        return 0.0
    largest: Any = svds(A, k=1, return_singular_vectors=False, rng=0)
    return float(largest[0] ** 2)


def _rounding(spectrum: Array) -> float:
    return float(8 * len(spectrum) * np.finfo(float).eps * np.abs(spectrum).max())


def _least_eigenvalue(spectrum: Array) -> float:
    """Lowered by its rounding error, because a certificate divides by it."""
    return max(0.0, float(spectrum[0]) - _rounding(spectrum))
