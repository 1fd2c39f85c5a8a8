"""What the kernel must refuse. No test here relies on `assert`, so that they also run under -O."""

import copy
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
from ratecheck.theory import CATALOGUE, ProofError, prove
from ratecheck.theory.kernel import arithmetic, rules
from ratecheck.theory.kernel.notation import eq, expectation, forall, implies, inner, norm2, project, total
from ratecheck.theory.kernel.terms import INT, OUTCOME, REAL, VECTOR, Rejected, Term, function, make, term, variable

x, y, z = (variable(name, REAL) for name in "xyz")
i, j, n = (variable(name, INT) for name in "ijn")
u, v = variable("u", VECTOR), variable("v", VECTOR)
w, X, g = variable("w", OUTCOME), variable("X", OUTCOME, REAL), variable("g", INT, REAL)


def decided(goal, *premises):
    return rules.decide(goal, map(rules.assume, premises))


TRUE = {
    "expansion": (eq(norm2(u - v), norm2(u) - 2 * inner(v, u) + norm2(v)),),
    "projection": (eq(inner(project(i, u), v), inner(project(i, u), project(i, project(i, v)))),),
    "division": (eq(x / x, 1), x > 0),
    "integers": (i + 1 <= j, i < j),
    "linear sum": (eq(total(i, n, x * g(i) + y), x * total(j, n, g(j)) + n * y),),
    "linear expectation": (eq(expectation(w, x * X(w) + y), x * expectation(w, X(w)) + y),),
    "chain": (x < 6 * z + 2, x > 0, x < 2 * y, y < 3 * z + 1, z > 0),
}
FALSE = {
    "chain": (x < 7 * z, x > 0, x < 2 * y, y < 3 * z + 1, z > 0),
    "division by zero": (eq(x / x, 1),),
    "unshown denominator": (eq(1 / x, 1 / x),),
    "zero over zero": (eq(term(0) / 0, 0),),
    "reals are dense": (x + 1 <= y, x < y),
    "half an integer": (i / 2 + 1 <= j, i / 2 < j),
    "negative multiplier": (z * x <= z * y, x <= y),
    "inner product's sign": (inner(u, v) >= 0,),
    "blocks may coincide": (eq(inner(project(i, u), project(j, v)), 0),),
    "projection is not the identity": (eq(project(i, u), u),),
    "sum of products": (eq(total(i, n, g(i) * g(i)), total(i, n, g(i)) * total(i, n, g(i))),),
    "index leaves its sum": (eq(total(i, n, g(i)), n * g(i)),),
    "mean of a square": (eq(expectation(w, X(w) ** 2), expectation(w, X(w)) ** 2),),
    "one part in a billion": (x * x * (1 + Fraction(1, 10**9)) <= x * x,),
    "a name like a fresh variable's": (eq(total(i, n, g(i) * variable("~", INT)), total(i, n, g(i) * i)),),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_step_keeps_its_hypotheses(name):
    goal, *premises = TRUE[name]
    theorem = decided(goal, *premises)
    if theorem.statement is not goal or theorem.hypotheses != set(premises):
        pytest.fail("the theorem is not the step")


@pytest.mark.parametrize("name", FALSE)
def test_a_false_step_is_rejected(name):
    with pytest.raises(Rejected):
        decided(*FALSE[name])


def test_running_out_of_effort_is_a_rejection(monkeypatch):
    monkeypatch.setattr(arithmetic, "_EFFORT", 1)
    with pytest.raises(Rejected, match="could not decide"):
        decided(x * y * z * 3 <= x**3 + y**3 + z**3, x > 0, y > 0, z > 0)


MISUSES = {
    "float": lambda: x <= 0.5,
    "numpy number": lambda: term(np.int64(1)),
    "bool": lambda: term(True),
    "sympy relation": lambda: rules.assume(sympy.Symbol("a") > 0),
    "truthiness": lambda: bool(x < y),
    "chained comparison": lambda: x < y < z,
    "vector plus number": lambda: u + x,
    "number as a formula": lambda: rules.assume(x),
    "real for an integer": lambda: rules.specialise(rules.generalise(i, decided(eq(i, i))), Fraction(1, 2)),
    "real put in for an integer": lambda: rules.instantiate(decided(eq(i, i)), {i: x}),
    "generalising a hypothesis": lambda: rules.generalise(x, rules.assume(x > 0)),
    "wrong premise": lambda: rules.detach(rules.assume(implies(x > 0, y > 0)), rules.assume(y > 0)),
    "a binder's naked body": lambda: function(x, x + 1).args[0] + 1,
    "unknown axiom": lambda: rules.axiom("cocoercivity"),
    "unknown operation": lambda: make("number", x),
    "constructing a theorem": lambda: rules.Theorem(),
    "constructing a term": lambda: Term(),
    "subclassing": lambda: type("Forged", (rules.Theorem,), {}),
    "a blank theorem": lambda: rules.decide(x < x, [object.__new__(rules.Theorem)]),
    "a formula as a theorem": lambda: rules.decide(x < x, [x < x]),
    "changing a theorem": lambda: setattr(rules.assume(x < x), "hypotheses", frozenset()),
    "changing a term": lambda: setattr(x < x, "op", "le"),
    "copying": lambda: copy.copy(rules.assume(x < x)),
    "pickling": lambda: pickle.dumps(rules.assume(x < x)),
}


@pytest.mark.parametrize("name", MISUSES)
def test_misuse_is_rejected(name):
    with pytest.raises(Rejected):
        MISUSES[name]()


def test_substitution_does_not_capture():
    some_differ = rules.assume(forall([x], ~forall([y], eq(x, y))))
    if rules.specialise(some_differ, y).statement is not ~forall([z], eq(y, z)):
        pytest.fail("y was captured")


def _returns_the_goal_assumed(p):
    return rules.assume(p.goal.conclusion)


def _assumes_a_contradiction(p):
    return rules.decide(p.goal.conclusion, [rules.assume(term(1) < 0), rules.assume(p.goal.hypotheses["k"])])


def _changes_its_own_goal(p):
    p.goal.conclusion = eq(x, x)
    return decided(eq(x, x))


def _stops_after_one_step(p):
    return p.use("smooth", p.x(0), p.x(1))


@pytest.mark.parametrize(
    "script",
    [_returns_the_goal_assumed, _assumes_a_contradiction, _changes_its_own_goal, _stops_after_one_step, lambda p: True],
)
def test_a_theorem_must_be_the_very_claim(script):
    with pytest.raises(ProofError):
        prove(CATALOGUE["gd-pl"], script)


def test_all_of_this_holds_under_python_O():
    options = ["-q", "-p", "no:cacheprovider", "-k", "not python_O", __file__]
    run = subprocess.run([sys.executable, "-O", "-m", "pytest", *options], capture_output=True, text=True, check=False)
    if run.returncode or " passed" not in run.stdout:
        pytest.fail(run.stdout)
