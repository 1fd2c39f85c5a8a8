"""The variables that goals and proofs share."""

from ..kernel.terms import INT, OUTCOME, REAL, VECTOR, Term, variable

f, grad = variable("f", VECTOR, REAL), variable("∇f", VECTOR, VECTOR)
term_f, term_grad = variable("f", INT, VECTOR, REAL), variable("∇f", INT, VECTOR, VECTOR)
block_L = variable("L", INT, REAL)
x0, y, x_star = variable("x0", VECTOR), variable("y", VECTOR), variable("x*", VECTOR)
k, b, n, T = (variable(name, INT) for name in ("k", "b", "n", "T"))
L, mu, eta = variable("L", REAL), variable("mu", REAL), variable("eta", REAL)
Lmax, Lmin, Lsum = variable("Lmax", REAL), variable("Lmin", REAL), variable("Lsum", REAL)
gap0, dist0, R = variable("gap0", REAL), variable("dist0", REAL), variable("R", REAL)
# The arbitrary block of a lemma.
block = variable("block", INT)
# All the random draws of a run.
outcome = variable("ω", OUTCOME)

BY_NAME = {v.data: v for v in (k, b, n, T, L, mu, eta, Lmax, Lmin, Lsum, gap0, dist0, R)}


def gap(x: Term) -> Term:
    return f(x) - f(x_star)
