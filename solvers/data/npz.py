"""NumPy archives that hold the samples as `X` or `A`, and the labels as `y`."""

from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.lib.npyio import NpzFile

from ..oracle import Array
from .dataset import DataError


def read_npz(path: Path) -> tuple[Array, Array]:
    with path.open("rb") as file:
        try:
            archive = NpzFile(file, allow_pickle=False)
        except BadZipFile:
            raise DataError("this is not a .npz archive") from None
        samples = "X" if "X" in archive.files else "A"
        if not {samples, "y"} <= set(archive.files):
            raise DataError(f"the arrays X (or A) and y are needed; found {', '.join(archive.files[:8]) or 'none'}")
        A, y = _numbers(archive, samples), _numbers(archive, "y")
    if A.ndim < 2:
        raise DataError(f"{samples} must hold a vector or a matrix for each sample, got shape {A.shape}")
    if y.ndim == 0 or y.size != max(y.shape):
        raise DataError(f"y must hold one label for each sample, got shape {y.shape}")
    return A, y.ravel()


def _numbers(archive: Any, name: str) -> Array:
    try:
        stored = np.asarray(archive[name])
    except (ValueError, BadZipFile, MemoryError, RuntimeError) as error:
        raise DataError(f"{name} is damaged, or holds Python objects, which are never loaded ({error})") from None
    if stored.dtype.kind not in "biuf":
        raise DataError(f"{name} must hold real numbers, not {stored.dtype}")
    return stored.astype(float, copy=False)
