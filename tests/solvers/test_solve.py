import numpy as np
import pytest
from ratecheck.solvers import LeastSquares, Logistic, Outcome, Quadratic, solve
from ratecheck.solvers.rules import METHODS
from scipy import optimize, sparse

RNG = np.random.default_rng(0)
A = RNG.normal(size=(40, 5)) * [1, 2, 0.5, 1, 1] * (RNG.random((40, 5)) < 0.7)
Y = np.sign(RNG.normal(size=40))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", [LeastSquares, Logistic])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_matrix])
def test_the_certified_gap_bounds_the_true_one(method, kind, storage):
    problem = kind(storage(A), Y, l2=0.05, blocks=[[0, 3], [1], [2, 4]])
    best = optimize.minimize(problem.value, np.zeros(5), method="BFGS", tol=1e-10).fun
    result = solve(problem, method, tol=1e-9)
    assert result.converged
    assert -1e-11 <= result.objective - best <= result.gap <= 1e-9


def test_least_squares_constants_are_the_eigenvalues():
    problem, hessian = LeastSquares(A, Y, l2=0.1), A.T @ A / 40 + 0.1 * np.eye(5)
    np.testing.assert_allclose([problem.mu, problem.L], np.linalg.eigvalsh(hessian)[[0, -1]])
    np.testing.assert_allclose(problem.block_L, np.diag(hessian))
    np.testing.assert_allclose(problem.term_L, (A**2).sum(axis=1).max() + 0.1)


def test_a_large_sparse_matrix_gets_its_constant_without_a_gram_matrix():
    entries = np.linspace(1, 3, 1500)
    entries[7] = 5
    assert pytest.approx(25 / 1500) == LeastSquares(sparse.diags(entries), np.ones(1500)).L


@pytest.mark.parametrize("method", METHODS)
def test_a_zero_column_is_left_alone(method):
    result = solve(LeastSquares([[1.0, 0], [2, 0]], [1.0, 2]), method)
    assert result.converged
    assert result.gap is None
    np.testing.assert_allclose(result.x, [1, 0], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_all_zero_data_is_solved_at_once(method):
    result = solve(LeastSquares(np.zeros((2, 2)), np.zeros(2)), method, tol=0)
    assert (result.converged, result.steps) == (True, 0)


def test_a_step_past_the_range_names_its_hypothesis():
    result = solve(Quadratic([[1.0]]), "gd", x0=[1], step=2.1)
    assert result.outcome is Outcome.DIVERGED
    assert "step < 2/L" in result.message
    assert np.isfinite([result.objective, *result.x]).all()


def test_the_seed_fixes_the_run():
    runs = [solve(Logistic(A, Y, l2=0.1), "svrg", seed=seed, max_steps=2).x.tolist() for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: LeastSquares([[1e-200]], [1.0]), "scale"),
        (lambda: LeastSquares([[np.nan]], [1.0]), "NaN"),
        (lambda: LeastSquares(A, Y[1:]), "40 rows"),
        (lambda: Logistic(A, 3 * Y), "labels"),
        (lambda: Logistic(A, Y, l2=-1), "l2"),
        (lambda: Quadratic([[-1.0]]), "negative eigenvalue"),
        (lambda: solve(Logistic(A, Y), "svgr"), "'svrg'"),
        (lambda: solve(Logistic(A, Y), "gd", x0=[1]), "x0"),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises(ValueError, match=cause):
        attempt()
