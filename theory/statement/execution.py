"""Run an update rule on symbolic vectors, and write down what it did as named formulas."""

from collections.abc import Callable
from typing import Any

from ...solvers.methods import Method
from ...solvers.rules import Snapshot
from ..kernel.notation import eq, expectation, forall, implies, norm2, project, total, within
from ..kernel.terms import INT, REAL, VECTOR, Term, term, variable
from . import vocabulary as v


class SymbolicOracle:
    b, n, block_L = v.b, v.n, v.block_L

    def __init__(self) -> None:
        self.term_gradients = term(0)

    def grad(self, x: Term) -> Term:
        self.term_gradients += v.n
        return v.grad(x)

    def term_grad(self, x: Term, i: Term) -> Term:
        self.term_gradients += 1
        return v.term_grad(i, x)

    def restrict(self, vector: Term, i: Term) -> Term:
        return project(i, vector)


class Execution:
    """Step j of a method, for every j ≥ 0 and every outcome of the draws.

    Each thing that the rule makes (an iterate, an index, a loop's state) becomes a function of j,
    of the indices of the loops around it, and of the outcome. `facts` defines these functions.
    """

    def __init__(self, method: Method, step: Callable[[Term, Term | None], Term], snapshot: Snapshot) -> None:
        self.T = v.T
        self.snapshot: Snapshot = snapshot
        self.facts: dict[str, Term] = {}
        self.functions: dict[str, Term] = {}
        self.chance = [v.outcome] if method.random else []
        self._step, self._oracle = step, SymbolicOracle()
        self._j = j = variable("j", INT)
        self._indices, self._ranges = [j], [j >= 0]
        x = self._new("x", VECTOR)
        self._known = [x(j, *self.chance)]
        self.facts["start"] = forall(self.chance, eq(x(0, *self.chance), v.x0))
        self._state("update", eq(x(j + 1, *self.chance), method.rule(self._oracle, self._known[0], self)))
        self.cost = self._oracle.term_gradients

    def sample(self, size: Term) -> Term:
        return self.draw(size)

    def step(self, block: Term | None = None) -> Term:
        return self._step(self._j + 1, block)

    def draw(self, size: Term, weights: Term | None = None) -> Term:
        return self._draw("draw", size, weights, lambda index: index)

    def largest_block(self, vector: Term) -> Term:
        chosen, other = self._new("greedy", INT)(*self._indices, *self.chance), variable("i", INT)
        self._state("greedy-range", within(chosen, v.b))
        beaten = norm2(project(other, vector)) <= norm2(project(chosen, vector))
        self._state("greedy", forall([other], implies(within(other, v.b), beaten)))
        return chosen

    def loop(self, count: Term, start: Term, body: Callable[[Term, Term], Term], keep: Snapshot) -> Term:
        outer, t = list(self._indices), variable(f"t{len(self._indices)}", INT)
        z = self._new("z", VECTOR, INT)

        def state(index: Any) -> Term:
            return z(*outer, index, *self.chance)

        self._state("loop-start", eq(state(0), start))
        before, self._oracle.term_gradients = self._oracle.term_gradients, term(0)
        scopes = (self._indices, self._ranges, self._known)
        for scope, item in zip(scopes, (t, within(t, count), state(t)), strict=True):
            scope.append(item)
        self._state("loop", eq(state(t + 1), body(state(t), t)))
        for scope in scopes:
            scope.pop()
        self._oracle.term_gradients = before + count * self._oracle.term_gradients
        if keep == "random":
            return self._draw("snapshot", count, None, state)
        return total(t, count, state(t)) / count if keep == "average" else state(count)

    def _draw(self, name: str, size: Term, weights: Term | None, use: Callable[[Term], Term]) -> Term:
        """The tower rule: in any expression of the past and this draw, the draw can be averaged out.

        The quantified function cannot mention the outcome, so it sees the past only through its arguments.
        """
        drawn, i = self._new(name, INT)(*self._indices, v.outcome), variable("i", INT)
        self._state(f"{name}-range", within(drawn, size))
        phi = variable("φ", *(known.sort for known in self._known), use(i).sort, REAL)(*self._known)
        chance = 1 / size if weights is None else weights(i) / total(i, size, weights(i))
        averaged = total(i, size, chance * phi(use(i)))
        tower = eq(expectation(v.outcome, phi(use(drawn))), expectation(v.outcome, averaged))
        (quantified,) = (free for free in phi.free if free.data == "φ")
        self._add(f"{name}-tower", forall([*self._indices, quantified], implies(*self._ranges, tower)))
        return use(drawn)

    def _new(self, name: str, result: str, *extra: str) -> Term:
        sorts = [*(index.sort for index in self._indices), *extra, *(w.sort for w in self.chance), result]
        name = _unused(name, self.functions)
        self.functions[name] = variable(name, *sorts)
        return self.functions[name]

    def _state(self, name: str, formula: Term) -> None:
        self._add(name, forall([*self._indices, *self.chance], implies(*self._ranges, formula)))

    def _add(self, name: str, formula: Term) -> None:
        self.facts[_unused(name, self.facts)] = formula


def _unused(name: str, taken: dict[str, Term]) -> str:
    return _unused(name + "'", taken) if name in taken else name
