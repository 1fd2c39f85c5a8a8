"""Each fast path takes the steps of its update rule, under the same draws."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from ratecheck.solvers import LeastSquares, Logistic, Outcome, StreamingLeastSquares, solve
from ratecheck.solvers.driver import Plan, RandomDraws, Stepper, run
from ratecheck.solvers.fast import stepper_for, stochastic
from ratecheck.solvers.fast.residual import ResidualStepper
from ratecheck.solvers.methods import METHODS
from ratecheck.solvers.planning import plan_for
from scipy import sparse

RNG = np.random.default_rng(0)
A = RNG.normal(size=(12, 6)) * [1, 3, 0.5, 1, 2, 1] * (RNG.random((12, 6)) < 0.6)
A[3] = 0
Y = np.sign(RNG.normal(size=12))
BLOCKS = [[0, 4], [1], [5, 2, 3]]
VARIANTS = pytest.mark.parametrize(("method", "width"), [("bsg", 1), ("sg", 1), ("sbmd", 1), ("sbmd", 3)])
STEPS = pytest.mark.parametrize(("step", "cap"), [(None, False), (0.02, False), (lambda k: 3 / k**0.5, True)])


def assert_same_run(problem, plan, stepping, draws=lambda: RandomDraws(5)):
    start = problem.prox(np.linspace(-1, 1, problem.dimension), 0)
    fast, plain = (
        run(plan, problem, start, 30, draws(), record=True, every=7, stepping=s) for s in (stepping, Stepper)
    )
    assert stepping is not Stepper and not np.allclose(plain.x, start)
    np.testing.assert_allclose(fast.iterates, plain.iterates, rtol=1e-9, atol=1e-11)
    assert fast.calls == plain.calls


def assert_follows_its_rule(problem, method, step=None, cap=False, batch=1, width=1, **options):
    plan = plan_for(problem, METHODS[method], step, cap, batch, None, width)
    assert_same_run(problem, plan, stepper_for(problem, plan), **options)


@VARIANTS
@STEPS
@pytest.mark.parametrize(("kind", "storage"), [(LeastSquares, np.asarray), (Logistic, sparse.csc_array)])
@pytest.mark.parametrize(
    "options", [{}, {"l2": 0.3, "intercept": True, "blocks": BLOCKS}, {"l1": 0.1, "lower": -0.5, "upper": 0.7}], ids=str
)
def test_linear_models(method, width, step, cap, kind, storage, options):
    assert_follows_its_rule(kind(storage(A), Y, **options), method, step, cap, width=width)


@VARIANTS
@pytest.mark.parametrize(("kind", "storage"), [(Logistic, np.asfortranarray), (LeastSquares, sparse.csr_matrix)])
def test_a_run_split_over_many_compiled_calls(method, width, kind, storage, monkeypatch):
    monkeypatch.setattr(stochastic, "_NUMBERS_A_CALL", 20)
    assert_follows_its_rule(kind(storage(A), Y), method, width=width)


@VARIANTS
@STEPS
def test_the_stream(method, width, step, cap):
    assert_follows_its_rule(StreamingLeastSquares(A[0], blocks=BLOCKS, lower=-0.8), method, step, cap, width=width)


@pytest.mark.parametrize("method", ["bsg", "sg", "sbmd"])
def test_one_term_and_one_block(method):
    assert_follows_its_rule(LeastSquares([[2.0]], [1.0]), method, step=0.01)


def test_a_batch_that_grows_and_scripted_draws_go_by_the_rule():
    assert_follows_its_rule(Logistic(A, Y), "bsg", batch=lambda k: 2 if 10 < k < 20 else 1)
    assert_follows_its_rule(Logistic(A, Y), "bsg", draws=lambda: lambda size, weights, shape: size // 2)


@pytest.mark.parametrize(
    ("problem", "batch"),
    [(Logistic(A, Y, group_l2=0.1), 1), (Logistic(A, Y), 2), (type("Changed", (Logistic,), {})(A, Y), 1)],
)
def test_what_is_not_covered_is_left_to_the_rule(problem, batch):
    assert stepper_for(problem, plan_for(problem, METHODS["bsg"], None, False, batch, None, 1)) is Stepper


@pytest.mark.parametrize("terms", [{}, {"l1": 0.01}])
def test_divergence_is_seen(terms):
    assert solve(LeastSquares(np.tile(A, (50, 1)), np.tile(Y, 50), **terms), "bsg", step=50).outcome is Outcome.DIVERGED


@pytest.mark.parametrize("method", ["bsg", "sg"])
def test_a_sparse_matrix_stays_sparse(method):
    solve(LeastSquares(sparse.eye_array(3), np.ones(3)), method, max_steps=1)
    problem = LeastSquares(sparse.eye_array(3000), np.ones(3000))
    tracemalloc.start()
    result = solve(problem, method, step=1, max_steps=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.x.sum() > 800
    assert peak < 3000 * 3000


def test_numba_is_imported_only_for_a_fast_path():
    code = "import sys, ratecheck.solvers as s; s.solve(s.Quadratic([[1.0]]), 'gd'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("method", ["bcgd-gs", "bcgd-uniform", "bcgd-importance", "bcgd-cyclic"])
def test_block_descent_with_a_kept_residual(method):
    problem = LeastSquares(A, Y, l2=0.1, blocks=BLOCKS)
    assert_same_run(problem, Plan(METHODS[method], lambda k, i: k / (k + 5) / problem.block_L[i]), ResidualStepper)
