"""LIBSVM text: a sample a line, as `label index:value ...`."""

import bz2
import gzip
from array import array
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..oracle import Array
from .dataset import DataError

_OPENERS: dict[str, Any] = {".bz2": bz2.open, ".gz": gzip.open}
_LARGEST_INDEX = 2**31 - 2


def read_libsvm(path: Path) -> tuple[Any, Array]:
    """Indices count from 1, unless the file uses 0."""
    labels, entries, columns, ends = array("d"), array("d"), array("q"), array("q", [0])
    with _OPENERS.get(path.suffix.lower(), open)(path, "rt", encoding="utf-8-sig", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            if words := line.partition("#")[0].split():
                label, row = _sample(words, number)
                labels.append(label)
                columns.extend(row)
                entries.extend(row.values())
                ends.append(len(entries))
    indices = np.array(columns)
    indices -= indices.min(initial=1)
    shape = len(labels), int(indices.max(initial=-1)) + 1
    return sparse.csr_array((np.array(entries), indices, np.array(ends)), shape=shape), np.array(labels)


def _sample(words: list[str], line: int) -> tuple[float, dict[int, float]]:
    word, row = words[0], {}
    try:
        label = float(word)
        for word in words[1:]:
            index, _, value = word.partition(":")
            row[int(index)] = float(value)
    except ValueError:
        raise DataError(f"line {line} is not LIBSVM's 'label index:value ...', at {word[:30]!r}") from None
    if len(row) < len(words) - 1:
        raise DataError(f"line {line} repeats an index")
    if row and not 0 <= min(row) <= max(row) <= _LARGEST_INDEX:
        raise DataError(f"line {line} has an index outside 0..{_LARGEST_INDEX}")
    return label, row
