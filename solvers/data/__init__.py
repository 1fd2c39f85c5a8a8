"""Read labelled data from files."""

from .dataset import DataError, Dataset
from .reading import read_data

__all__ = ["DataError", "Dataset", "read_data"]
