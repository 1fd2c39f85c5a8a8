"""Abbreviations for building terms."""

from collections.abc import Sequence
from typing import Any

from .terms import Term, function, make, term

ZERO = make("zero")


def eq(left: Any, right: Any) -> Term:
    return make("eq", left, right)


def implies(first: Term, *rest: Term) -> Term:
    """implies(a, b, c) is a → (b → c)."""
    return make("implies", first, implies(*rest)) if rest else first


def forall(variables: Sequence[Term], body: Term) -> Term:
    return make("forall", function(variables[0], forall(variables[1:], body))) if variables else body


def inner(u: Term, v: Term) -> Term:
    return make("inner", u, v)


def norm2(v: Term) -> Term:
    return inner(v, v)


def project(block: Any, v: Term) -> Term:
    return make("project", block, v)


def total(index: Term, count: Any, body: Any) -> Term:
    """The sum of `body` over 0 ≤ index < count."""
    return make("sum", count, function(index, body))


def expectation(outcome: Term, body: Any) -> Term:
    return make("expect", function(outcome, body))


def within(index: Any, count: Any) -> Term:
    return (term(index) >= 0) & (term(index) < count)
