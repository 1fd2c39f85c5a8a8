"""The lectures' experiments. Each returns plain data: a table, panels to plot, observations and notes."""

from .registry import EXPERIMENTS, Experiment, reproduce
from .results import Reproduction

__all__ = ["EXPERIMENTS", "Experiment", "Reproduction", "reproduce"]
