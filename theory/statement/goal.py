"""The goal of a claim, and the test that a theorem is that very goal."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial, reduce
from operator import add, mul
from types import MappingProxyType
from typing import Any

import sympy

from ..claims import Claim
from ..formulas import Condition, Formula, names_in
from ..kernel.notation import eq, expectation, forall, implies, inner, total, within
from ..kernel.rules import Theorem, content
from ..kernel.terms import INT, REAL, Rejected, Term, make, term, variable
from ..quantities import QUANTITIES
from . import vocabulary as v
from .definitions import definitions
from .execution import Execution, SymbolicOracle


class Goal:
    """`hypotheses` imply `conclusion`. It also serves as the symbolic scene of the claim's quantities."""

    x0, y, x_star, block = v.x0, v.y, v.x_star, v.block

    def __init__(self, claim: Claim) -> None:
        self.claim, self.f = claim, SymbolicOracle()
        self._values = dict(v.BY_NAME)
        hypotheses = definitions(claim)
        if claim.method is not None:
            self.execution = Execution(claim.method, self.step, claim.snapshot)
            hypotheses |= self.execution.facts | self._parameters()
        if claim.along_run is None:
            hypotheses |= {"block": within(v.block, v.b)} if claim.setting == "blocks" else {}
            self._values |= {q: QUANTITIES[q].value(self) for q in names_in(claim.measure, claim.bound) & {*QUANTITIES}}
        else:
            hypotheses["k"] = v.k >= 1
            self._values[claim.measure.name] = self._measured(hypotheses)
        hypotheses |= {f"where {condition}": self._condition(condition) for condition in claim.where}
        self.hypotheses = MappingProxyType(hypotheses)
        small, large = self.translate(claim.measure), self.translate(claim.bound)
        self.conclusion = eq(small, large) if claim.identity else small <= large

    def require_met_by(self, theorem: Theorem) -> None:
        """Raise `Rejected` unless the theorem states this goal, from this goal's hypotheses alone."""
        used, statement = content(theorem)
        if statement is not self.conclusion:
            raise Rejected("the theorem is not the claim", statement)
        for extra in used - set(self.hypotheses.values()):
            raise Rejected("the proof assumes what the claim does not", extra)

    def translate(self, formula: Formula) -> Term:
        return _translate(formula, self._values)

    def step(self, number: Any, block: Term | None = None) -> Term:
        chosen = {} if block is None else {"Li": v.block_L(block)}
        return _translate(self.claim.step, self._values | {"k": term(number)} | chosen)

    def x(self, j: Any) -> Term:
        return self.execution.functions["x"](j, *self.execution.chance)

    def expected(self, body: Term) -> Term:
        return expectation(v.outcome, body) if self.claim.in_expectation else body

    def gap(self, x: Term) -> Term:
        return v.gap(x)

    def inner(self, u: Term, w: Term) -> Term:
        return inner(u, w)

    def mean(self, summand: Callable[[Term], Term]) -> Term:
        i = variable("i", INT)
        # The summand may hold the index of a mean around this one; a trial run shows which are taken.
        taken = summand(term(0)).free
        while i in taken:
            i = variable(i.data + "'", INT)
        return total(i, v.n, summand(i)) / v.n

    def first_iterate(self) -> Term:
        return self.x(1)

    def _parameters(self) -> dict[str, Term]:
        claim, facts = self.claim, {}
        if claim.eta_is_free:
            facts["eta"] = v.eta > 0
        elif not claim.step_names & {"k", "Li"}:
            self._values["eta"] = self.step(1)
        if claim.setting == "terms":
            facts["T"] = v.T >= 1
        if claim.inner is not None:
            length = self.translate(claim.inner)
            facts["epoch-length"] = (length <= v.T) & (length > v.T - 1)
        return facts

    def _measured(self, hypotheses: dict[str, Term]) -> Term:
        measure, chance, j = self.claim.along_run, self.execution.chance, variable("j", INT)
        if measure is None or measure.at is None:
            calls = variable("calls", INT, REAL)
            hypotheses["no-calls"] = eq(calls(0), 0)
            hypotheses["calls"] = forall([j], implies(j >= 0, eq(calls(j + 1), calls(j) + self.execution.cost)))
            return calls(v.k)
        if not measure.least_so_far:
            return self.expected(measure.at(self, self.x(v.k)))
        least = variable("least", *(w.sort for w in chance), REAL)(*chance)
        hypotheses["least"] = forall([j, *chance], implies(within(j, v.k + 1), least <= measure.at(self, self.x(j))))
        return self.expected(least)

    def _condition(self, condition: Condition) -> Term:
        left, right = self.translate(condition.left), self.translate(condition.right)
        relations = {"<": left < right, "<=": left <= right, ">": left > right, ">=": left >= right}
        return (relations | {"==": eq(left, right), "!=": ~eq(left, right)})[condition.relation]


def _translate(formula: Formula, values: Mapping[str, Term]) -> Term:
    if formula.is_Symbol:
        return values[formula.name]
    if formula.is_Rational:
        return term(Fraction(formula.p, formula.q))
    if formula is sympy.E:
        return make("exp", 1)
    parts = [_translate(argument, values) for argument in formula.args]
    if formula.is_Add or formula.is_Mul:
        return reduce(add if formula.is_Add else mul, parts)
    if formula.is_Pow and formula.exp.is_Rational:
        size = abs(formula.exp.p) if formula.exp.q == 1 else Fraction(abs(formula.exp.p), formula.exp.q)
        return parts[0] ** size if formula.exp.p >= 0 else 1 / parts[0] ** size
    if formula.func is sympy.Min:
        return -reduce(partial(make, "max"), [-part for part in parts])
    if formula.func is sympy.Abs:
        return make("max", parts[0], -parts[0])
    if formula.func is sympy.Max:
        return reduce(partial(make, "max"), parts)
    operation = {sympy.Pow: "power", sympy.exp: "exp", sympy.log: "log"}.get(formula.func)
    if operation is None:
        raise Rejected(f"{formula} has no exact meaning as a term")
    return make(operation, *parts)
