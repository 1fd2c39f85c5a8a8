"""Check the arrays and numbers that a problem is made from."""

from typing import Any

import numpy as np
from scipy import sparse

# Squares of data outside this range, and their sums, leave double precision.
SCALE = (1e-70, 1e70)


def numbers(data: Any, name: str, dimensions: int) -> Any:
    """A float array, or a CSR or CSC matrix without duplicates. What already is one is not copied."""
    if sparse.issparse(data):
        array: Any = (sparse.csc_array if data.format == "csc" else sparse.csr_array)(data, dtype=float)
    elif np.iscomplexobj(data):
        raise ValueError(f"{name} must hold real numbers")
    else:
        array = np.asarray(data, float)
    if array.ndim != dimensions or 0 in array.shape:
        raise ValueError(f"{name} must be a non-empty {dimensions}-dimensional array, got shape {array.shape}")
    if sparse.issparse(array) and not array.has_canonical_format:
        array = array.copy()
        array.sum_duplicates()
    _require_usable_scale(array.data if sparse.issparse(array) else array, name)
    return array


def dense(data: Any, name: str, dimensions: int) -> np.ndarray:
    if sparse.issparse(data):
        raise ValueError(f"{name} must be dense")
    return numbers(data, name, dimensions)


def _require_usable_scale(entries: Any, name: str) -> None:
    # One product settles the usual case, several times faster than a maximum and a minimum.
    if entries.flags.forc:
        flat = entries.ravel("K")
        with np.errstate(all="ignore"):
            if entries.size * SCALE[0] ** 2 <= flat @ flat <= SCALE[1] ** 2:
                return
    largest = max(entries.max(initial=0), -entries.min(initial=0))
    if not np.isfinite(largest):
        raise ValueError(f"{name} holds NaN or infinity")
    if largest > SCALE[1] or 0 < largest < SCALE[0]:
        raise ValueError(f"the scale of {name}, {largest:.3g}, is outside {SCALE[0]:g}..{SCALE[1]:g}: rescale it")


def spread(values: Any, name: str, count: int, each: str) -> np.ndarray:
    """One number, or one for each coordinate or block, as a fresh array."""
    array = np.asarray(values, float)
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number, or one for each of the {count} {each}; got shape {array.shape}")
    return np.full(count, array)


def weights(values: Any, name: str, count: int, each: str) -> np.ndarray:
    array = spread(values, name, count, each)
    if not ((array >= 0) & (array < np.inf)).all():
        raise ValueError(f"{name} must be finite and not negative, got {values}")
    return array


def signs(labels: np.ndarray) -> np.ndarray:
    """Labels −1 and 1, or 0 and 1, as −1 and 1."""
    negative = labels[labels != 1]
    if not ((negative == -1).all() or (negative == 0).all()):
        raise ValueError(f"labels must be -1 and 1, or 0 and 1; found {np.unique(labels)[:5].tolist()}")
    return np.where(labels > 0, 1.0, -1.0)


def count(value: Any, name: str, most: float = np.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 1 <= value <= most:
        limit = f"from 1 to {most}" if most < np.inf else "of 1 or more"
        raise ValueError(f"{name} must be a whole number {limit}, got {value!r}")
    return int(value)


def seed_number(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 0:
        raise ValueError(f"seed must be a whole number of 0 or more, got {value!r}")
    return int(value)
