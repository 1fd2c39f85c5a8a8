"""What a reader returns, and what it raises."""

from dataclasses import dataclass
from typing import Any

from ..oracle import Array


class DataError(ValueError):
    """The data cannot be read, or do not suit their use."""


@dataclass(frozen=True)
class Dataset:
    """`A` is dense or CSR, with one sample along its first axis for each entry of `y`. All numbers are finite."""

    name: str
    A: Any
    y: Array
