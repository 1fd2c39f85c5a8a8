"""LIBSVM and svmlight text: a sample a line, as `label [qid:n] index:value ... [# comment]`."""

import re
from array import array
from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from . import limits
from .dataset import DataError, Samples, quoted
from .lines import PIECE, Report, lines, pieces
from .numerals import Numerals

_SAMPLE = re.compile(r"\s*[^\s;|]+\s+(qid|[-+]?\d+):[^\s:;|,]*(,\d+)?(\s*$|\s+\S*:)")
_ENTRY = re.compile(r"([-+]?[0-9]+):(.*)")
_NUMERALS = Numerals()
_Piece = tuple[Any, list[float | str]]


def is_libsvm(text: str) -> bool:
    """Lines with a bare label say nothing either way; most of the others must begin like a sample."""
    telling = (line for _, line in _rows(text) if re.search(r"[\s,;|]", line.strip()))
    votes = [bool(_SAMPLE.match(line)) for line in islice(telling, 50)]
    return any(votes) and 2 * sum(votes) >= len(votes)


def read_libsvm(text: str, report: Report) -> Samples:
    """Indices count from 1, unless the file uses 0."""
    limits.require_shape(text.count("\n"), 0, text.count(":"))
    parts, labels = [], []
    for number, piece in pieces(text, report):
        # A small file is read sooner than scikit-learn is imported.
        part, own_labels = (len(text) > PIECE and _quickly(piece)) or _carefully(piece, number)
        parts.append(part)
        labels += own_labels
    A: Any = sparse.vstack(parts, "csr")
    base = int(A.indices.min(initial=1))
    A.indices -= base
    shape = len(labels), int(A.indices.max(initial=-1)) + 1
    A = sparse.csr_array((A.data, A.indices, A.indptr), shape=shape)
    A.sort_indices()

    def place(row: int) -> str:
        number, line = next(islice(_rows(text), row, None))
        return f"line {number}, column {len(line) - len(line.lstrip()) + 1}"

    notes = ["format: LIBSVM", "indices: from 1, since none is 0" if base else "indices: from 0"]
    if "qid:" in text and any("qid:" in line for _, line in _rows(text)):
        notes.append("qid: ignored")
    return Samples(A, labels, place, notes)


def _rows(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    for number, line in lines(text, 0, first):
        if (content := line.partition("#")[0]).strip():
            yield number, content
        elif re.match(r"\s*#(N/A|[A-Z/0]+[!?])\s+\d+:", line):
            # A spreadsheet's error in place of the label is not a comment.
            yield number, line


def _quickly(piece: str) -> _Piece | None:
    """None for what scikit-learn rejects, such as text labels or unsorted indices, or would let through wrongly."""
    from sklearn.datasets import load_svmlight_file

    content = re.sub(r"#(?!N/A|[A-Z/0]+[!?]).*", "", piece) if "#" in piece else piece
    if not content.isascii() or "_" in content or "#" in content or content.count("qid") != content.count("qid:"):
        return None
    try:
        read: Any = load_svmlight_file(BytesIO(content.encode()), zero_based=True)  # type: ignore
    except (ValueError, OverflowError):
        return None
    A, y = read
    if A.shape[1] > limits.MOST_FEATURES + 1 or not (np.isfinite(A.data).all() and np.isfinite(y).all()):
        return None
    return _part(A.data, A.indices, A.indptr), y.tolist()


def _carefully(piece: str, first: int) -> _Piece:
    labels, entries, indices, ends = [], array("d"), array("q"), array("q", [0])
    for number, line in _rows(piece, first):
        words, row, at = line.split(), {}, 0
        try:
            labels.append(_label(words[0]))
            for at in range(2 if words[1:] and words[1].startswith("qid:") else 1, len(words)):
                index, value = _entry(words[at])
                if index in row:
                    raise DataError(f"the index {index} is repeated")
                row[index] = value
        except DataError as error:
            column = next(islice(re.finditer(r"\S+", line), at, None)).start() + 1
            raise DataError(f"line {number}, column {column}: {error}") from None
        indices.extend(row)
        entries.extend(row.values())
        ends.append(len(entries))
    return _part(entries, indices, ends), labels


def _part(entries: Any, indices: Any, ends: Any) -> Any:
    stored = np.asarray(entries), np.asarray(indices, np.int32), np.asarray(ends, np.int32)
    return sparse.csr_array(stored, shape=(len(ends) - 1, limits.MOST_FEATURES + 1))


def _label(word: str) -> float | str:
    if ":" in word:
        raise DataError(f"the label is missing before {quoted(word)}")
    if "," in word or ";" in word:
        raise DataError(f"{quoted(word)} is not one label; a LIBSVM line is 'label index:value ...'")
    return _NUMERALS.target(word)


def _entry(word: str) -> tuple[int, float]:
    if not (entry := _ENTRY.fullmatch(word)):
        raise DataError(f"{quoted(word)} is not LIBSVM's index:value")
    if len(entry[1]) > 20 or not 0 <= (index := int(entry[1])) <= limits.MOST_FEATURES:
        raise DataError(f"the index {quoted(entry[1])} is outside the limits, 0 to {limits.MOST_FEATURES:,}")
    if "," in entry[2]:
        raise DataError(f"{quoted(entry[2])} has a comma, but LIBSVM takes only decimal points")
    return index, _NUMERALS.number(entry[2])
