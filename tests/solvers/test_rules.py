import numpy as np
import pytest
from ratecheck.solvers import LeastSquares, Outcome, Quadratic
from ratecheck.solvers.driver import Plan, RandomDraws, run
from ratecheck.solvers.rules import METHODS

H = np.array([[4.0, 1, 0], [1, 3, -1], [0, -1, 2]])
START = np.array([1.0, -2, 3])
UNEVEN = [[0, 2], [1]]


def scripted(*indices):
    remaining = iter(indices)
    return lambda size, weights, shape: next(remaining)


def trace(method, problem, steps, draws=None, step=0.1, start=START, **plan):
    return run(
        Plan(METHODS[method], lambda k, i: step, **plan), problem, start, steps, draws or RandomDraws(0), record=True
    )


def test_gradient_descent_follows_its_closed_form():
    expected = np.linalg.matrix_power(np.eye(3) - 0.1 * H, 5) @ START
    np.testing.assert_allclose(trace("gd", Quadratic(H), 5).x, expected)


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.setting == "blocks"])
def test_one_block_is_gradient_descent(method):
    problem = Quadratic(H, blocks=[[0, 1, 2]])
    np.testing.assert_allclose(trace(method, problem, 6).iterates, trace("gd", problem, 6).iterates)


def test_svrg_with_one_term_takes_the_steps_of_gradient_descent():
    problem = LeastSquares([[1.0, 2, -1]], [3.0], l2=0.5)
    points = trace("gd", problem, 4).iterates
    np.testing.assert_allclose(trace("svrg", problem, 1, inner=4, snapshot="last").x, points[4])
    np.testing.assert_allclose(trace("svrg", problem, 1, inner=4, snapshot="average").x, np.mean(points[:4], axis=0))
    for t in range(4):
        chosen = trace("svrg", problem, 1, scripted(t, 0, 0, 0, 0), inner=4, snapshot="random")
        np.testing.assert_allclose(chosen.x, points[t])


def test_gauss_southwell_ranks_blocks_by_norm():
    # The largest entry is in the small block, but the other block has the larger norm.
    moved = trace("bcgd-gs", Quadratic(np.eye(3), blocks=UNEVEN), 1, step=1, start=np.array([3.0, 4, 3])).x
    np.testing.assert_array_equal(moved, [0, 4, 0])


def test_a_sweep_is_the_blocks_in_order():
    problem = Quadratic(H, blocks=UNEVEN)
    np.testing.assert_allclose(
        trace("bcgd-cyclic", problem, 2).x, trace("bcgd-uniform", problem, 4, scripted(0, 1, 0, 1)).x
    )


def test_weighted_draws_follow_the_weights():
    drawn = RandomDraws(0)(4, np.array([1.0, 0, 3, 6]), (100_000,))
    np.testing.assert_allclose(np.bincount(drawn) / len(drawn), [0.1, 0, 0.3, 0.6], atol=0.005)


def test_an_epoch_costs_n_plus_twice_its_length():
    problem = LeastSquares(np.ones((5, 3)), np.ones(5))
    assert trace("svrg", problem, 3, inner=7).calls.term_gradients == 3 * (5 + 2 * 7)


def test_divergence_is_an_outcome():
    result = trace("gd", Quadratic([[1.0]]), 100_000, step=2.1, start=np.ones(1))
    assert result.outcome is Outcome.DIVERGED
    assert np.isfinite(result.iterates).all()


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.rests])
def test_a_method_that_rests_stays_at_a_stationary_point(method):
    problem = LeastSquares(np.vstack([np.eye(3), np.eye(3)]), [1.0, 1, 1, -1, -1, -1])
    assert not trace(method, problem, 5, start=np.zeros(3), inner=3).x.any()


@pytest.mark.parametrize("blocks", [[[0], [1]], [[0, 1], [1, 2]], [[0, 1, 2], []], [[0.0, 1, 2]], []])
def test_blocks_must_partition_the_coordinates(blocks):
    with pytest.raises(ValueError, match="exactly once"):
        Quadratic(H, blocks=blocks)
