"""The error for bad input, and the wording of "did you mean"."""

from collections.abc import Iterable
from difflib import SequenceMatcher


class ClaimError(ValueError):
    """The claim, or the file that holds it, cannot be checked as written."""


def unknown(kind: str, word: str, known: Iterable[str]) -> ClaimError:
    names = list(known)
    nearest = max(names, key=lambda name: SequenceMatcher(None, word[:60].casefold(), name.casefold()).ratio())
    listed = f" Known: {', '.join(names)}." if len(names) <= 20 else ""
    return ClaimError(f"unknown {kind} {word[:60]!r}; did you mean {nearest!r}?{listed}")
