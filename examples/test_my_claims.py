"""Claims in your own pytest suite. A false one fails with its witness."""

from pathlib import Path

import pytest
from ratecheck.checks import assert_claim
from ratecheck.theory import claim


def test_a_claim_file():
    assert_claim(Path(__file__).with_name("optimal-step.toml"))


def test_a_conjecture_that_turns_out_false():
    conjecture = claim("1/(5k)", method="gd", assume=["convex"], step="1/L", measure="gap", bound="L*dist0^2/(5*k)")
    with pytest.raises(AssertionError, match="huber"):
        assert_claim(conjecture)
