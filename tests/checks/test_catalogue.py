"""The one property test. A new result needs no new test code, and `pytest -k svrg` picks the SVRG results."""

import pytest
from builders import TIGHT
from ratecheck.checks import verify
from ratecheck.theory import CATALOGUE

# The largest observed/bound known from explicit instances. A default run must come within 10%.
REACH = dict.fromkeys(TIGHT, 1) | {
    "gd-convex": 1 / 2,
    "gs-sublinear": 1 / 8,
    "uniform-sublinear": 1 / 8,
    "importance-sublinear": 1 / 8,
    "cyclic-descent": 1 / 4,
    "cyclic-sublinear": 1 / 32,
    "cyclic-block-steps": 1 / 32,
    "svrg-contraction": 0.499,
    "svrg-0.9": 0.471,
    "svrg-complexity": 0.471,
}
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 20))]


@pytest.mark.parametrize("name", CATALOGUE)
@pytest.mark.parametrize("seed", SEEDS)
def test_result(name, seed):
    result, report = CATALOGUE[name], verify(name, seed=seed)
    assert report.verdict == result.recorded, (report.notes, str(report.witness))
    assert report.instances >= 200
    if not result.identity:
        assert report.tightness >= 0.9 * REACH.get(name, 0)
        assert (report.tightness > 1) == (result.recorded == "refuted")
