"""Choose a file's reader, and check what it read."""

import zlib
from os import PathLike
from pathlib import Path

import numpy as np
from scipy import sparse

from .dataset import DataError, Dataset
from .libsvm import read_libsvm
from .npz import read_npz


def read_data(path: str | PathLike[str]) -> Dataset:
    """A `.npz` archive, or else LIBSVM text. A `DataError` names the file and what is wrong with it."""
    path = Path(path)
    try:
        A, y = (read_npz if path.suffix.lower() == ".npz" else read_libsvm)(path)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    except (OSError, EOFError, zlib.error) as error:
        raise DataError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if 0 in A.shape:
        raise DataError(f"{path} holds no {'samples' if A.shape[0] == 0 else 'features'}")
    if A.shape[0] != len(y):
        raise DataError(f"{path} has {A.shape[0]} samples but {len(y)} labels")
    if not (np.isfinite(A.data if sparse.issparse(A) else A).all() and np.isfinite(y).all()):
        raise DataError(f"{path} holds NaN or infinity")
    return Dataset(path.name, A, y)
