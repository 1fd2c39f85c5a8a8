"""Verdicts on claims: proofs, property tests and the search for the worst instance."""

from .report import Report, Verdict
from .verification import assert_claim, verify
from .witness import Witness
from .witness_file import replay

__all__ = ["Report", "Verdict", "Witness", "assert_claim", "replay", "verify"]
