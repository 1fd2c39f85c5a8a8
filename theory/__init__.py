"""Claims, the lectures' catalogue of them, and their machine-checked proofs."""

from .building import claim
from .catalogue import CATALOGUE
from .claim_file import load_claim
from .claims import Claim
from .errors import ClaimError
from .prover import CheckedProof, prove
from .proving.proof import ProofError

__all__ = ["CATALOGUE", "CheckedProof", "Claim", "ClaimError", "ProofError", "claim", "load_claim", "prove"]
