"""A goal's hypotheses must be true of real runs, or a proof from them would mean nothing."""

from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from builders import rate, svrg
from ratecheck.theory import CATALOGUE
from ratecheck.theory.kernel.terms import INT, REAL, variable
from ratecheck.theory.statement import vocabulary as v
from ratecheck.theory.statement.goal import Goal
from semantics import Model, vector

# Two terms with the mean [[2, 1], [1, 3]], around the minimiser (1, −1).
TERMS = [np.array([vector(3, 1), vector(1, 2)]), np.array([vector(1, 1), vector(1, 4)])]
TILTS = [vector(1, 2), vector(-1, -2)]
BEST, START, BLOCK_L, T = vector(1, -1), vector(4, 3), [2, 3], 2
CONSTANTS = {"L": 5, "mu": 1, "eta": Fraction(1, 20), "k": 2, "b": 2, "n": 2, "T": T, "Lmin": 2, "Lmax": 3, "Lsum": 5}


def term_f(i, x):
    return (x - BEST) @ TERMS[int(i)] @ (x - BEST) / 2 + TILTS[int(i)] @ x + 7


def term_grad(i, x):
    return TERMS[int(i)] @ (x - BEST) + TILTS[int(i)]


def f(x):
    return (term_f(0, x) + term_f(1, x)) / 2


def grad(x):
    return (term_grad(0, x) + term_grad(1, x)) / 2


class Runs:
    """Two steps of each method, written out again by hand. An outcome holds each step's three draws."""

    def __init__(self, claim):
        self.method, self.snapshot, self.formula = claim.method.name, claim.snapshot, claim.step
        first = [Fraction(2, 5), Fraction(3, 5)] if self.method == "bcgd-importance" else [Fraction(1, 2)] * 2
        others = (0, 1) if self.method == "svrg" else (0,)
        step = {draws: first[draws[0]] / len(others) ** 2 for draws in product((0, 1), others, others)}
        self.chances = {(one, two): step[one] * step[two] for one in step for two in step}
        self.x, self.z = cache(self.x), cache(self.z)

    def step(self, j, block=0):
        known = CONSTANTS | {"k": j + 1, "Li": BLOCK_L[block]}
        return Fraction(str(self.formula.subs({s: known[s.name] for s in self.formula.free_symbols})))

    def on_block(self, j, x, i):
        return x - self.step(j, i) * grad(x) * vector(i == 0, i == 1)

    def greedy(self, j, w=None):
        return int(np.argmax(abs(grad(self.x(j, w)))))

    def z(self, j, t, w=None):
        if t == 0:
            return self.x(j, w)
        x, y = self.z(j, t - 1, w), self.x(j, w)
        if self.method == "bcgd-cyclic":
            return self.on_block(j, x, int(t - 1))
        i = w[int(j)][int(t - 1)]
        return x - self.step(j) * (term_grad(i, x) - term_grad(i, y) + grad(y))

    def x(self, j, w=None):
        if j == 0:
            return START
        j = int(j) - 1
        if self.method == "gd":
            return self.x(j, w) - self.step(j) * grad(self.x(j, w))
        if self.method == "bcgd-cyclic" or (self.method, self.snapshot) == ("svrg", "last"):
            return self.z(j, 2, w)
        if self.method == "svrg":
            return self.z(j, w[j][2], w) if self.snapshot == "random" else (self.z(j, 0, w) + self.z(j, 1, w)) / 2
        return self.on_block(j, self.x(j, w), self.greedy(j) if self.method == "bcgd-gs" else w[j][0])

    def draw(self, j, *rest):
        return Fraction(rest[-1][int(j)][int(rest[0]) if len(rest) == 2 else 0])


def curried(function, sort, *given):
    return (lambda x: curried(function, sort[1], *given, x)) if isinstance(sort, tuple) else function(*given)


def model_of(goal):
    named = CONSTANTS | {"gap0": f(START) - f(BEST), "dist0": 5, "R": 10}
    values = {v.BY_NAME[name]: Fraction(value) for name, value in named.items()}
    values |= {v.x0: START, v.x_star: BEST, v.block: Fraction(1), v.f: f, v.grad: grad}
    functions = {v.term_f: term_f, v.term_grad: term_grad, v.block_L: lambda i: Fraction(BLOCK_L[int(i)])}
    functions[variable("calls", INT, REAL)] = lambda j: j * (2 + 2 * T)
    runs = Runs(goal.claim) if goal.claim.method else None
    if runs:
        made = {
            "x": runs.x,
            "z": runs.z,
            "greedy": runs.greedy,
            "draw": runs.draw,
            "snapshot": lambda j, w: w[int(j)][2],
        }
        functions |= {symbol: made[name] for name, symbol in goal.execution.functions.items()}
    values |= {symbol: curried(function, symbol.sort) for symbol, function in functions.items()}
    return Model(0, values, runs and runs.chances, integers=(-1, 0, 1))


STATEMENTS = [
    *(part for result in CATALOGUE.values() for part in result.parts if part.inner is None),
    *(svrg(inner="1.5", snapshot=snapshot, step="1/(10*L*k)") for snapshot in ("average", "random", "last")),
    rate("2*L*gap0", step="1/(L*k)", measure="grad2"),
    rate("R^2", method="bcgd-cyclic", step="1/(Li + k)", measure="dist2", assume=["quadratic", "pl"]),
]


@pytest.mark.parametrize("statement", STATEMENTS, ids=lambda statement: statement.id)
def test_every_hypothesis_is_true_of_a_real_run(statement):
    goal = Goal(statement)
    model = model_of(goal)
    assert [name for name, formula in goal.hypotheses.items() if model.value(formula) is False] == []
    assert model.value(goal.conclusion) is True


def test_a_run_with_the_wrong_distribution_is_noticed():
    goal = Goal(CATALOGUE["importance-linear"])
    model = model_of(goal)
    model.chances = dict.fromkeys(model.chances, Fraction(1, 4))
    assert model.value(goal.hypotheses["draw-tower"]) is False
