"""Verdicts on claims: proofs, property tests and the search for the worst instance."""

from .grading.grader import grade
from .grading.judging import Grade
from .report import Report, Verdict
from .verification import assert_claim, verify
from .witness import Witness
from .witness_file import replay

__all__ = ["Grade", "Report", "Verdict", "Witness", "assert_claim", "grade", "replay", "verify"]
