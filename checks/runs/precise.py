"""Decide one exact instance at one step: its hypotheses, and both sides of the claim."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq

from ...solvers.strides import strides
from ...theory import exact
from ...theory.claims import Claim
from ...theory.evaluate import exactly
from ...theory.quantities import QUANTITIES
from ..instances.arrays import each
from ..instances.certificate import certified_values, is_convex
from ..instances.instance import Instance
from ..instances.layout import MAX_EPOCH
from .affine import can_skip, expectations, is_affine, probed_outcomes, state_size
from .comparison import MAX_STRIDES
from .engines import can_stride
from .moments import can_skip_steps, can_skip_updates, has_moments, second_moments
from .paths import enumerable_steps, every_path, path_count, term_gradients
from .trial import Trial

# In operations on exact numbers, of which about a million take a second.
MAX_WORK = 6_000_000
_BITS = (256, 2048, 16384)
# Rationals lengthen with every update, so longer runs use balls first.
_SHORT_RUN = 64
_LONG_RUN = 30_000


class OutOfReach(Exception):
    """The instance cannot be decided within the limit of work or of precision."""


@dataclass(frozen=True)
class Decision:
    violated: bool
    observed: exact.Exact
    bound: exact.Exact
    values: dict[str, Any]


def decide(claim: Claim, instance: Instance, k: int) -> Decision:
    """Raises `NotAnInstance` if a hypothesis fails, and `OutOfReach` if there is no answer."""
    for bits, in_balls in (*((bits, True) for bits in _BITS), (_BITS[0], False)):
        try:
            with ctx.workprec(bits):
                trial = Trial(claim, instance, certified_values(claim, instance, k))
                observed, bound = _sides(trial, k, in_balls)
                # Equality in balls is never certain; a tie to within their width is no violation.
                if not (observed > bound or observed <= bound) and _is_tie(observed, bound):
                    return Decision(False, observed, bound, dict(trial.values))
                violated = exact.compare(observed, "!=" if claim.identity else ">", bound)
                return Decision(violated, observed, bound, dict(trial.values))
        except exact.Undecided:
            continue
        except exact.Undefined:
            raise OutOfReach("a formula is undefined at this instance") from None
    cause = "R is known only within limits" if "R" in claim.names else f"{_BITS[-1]} bits are too few"
    raise OutOfReach(f"exact arithmetic cannot confirm it, because {cause}")


def _is_tie(observed: Any, bound: Any) -> bool:
    return arb(observed - bound).rad() < 1e-40 * arb(abs(observed) + abs(bound)).mid()


def _sides(trial: Trial, k: int, in_balls: bool) -> tuple[Any, Any]:
    claim, values = trial.claim, dict(trial.values)
    if claim.along_run is None:
        values |= {name: QUANTITIES[name].value(trial)[0, 0] for name in claim.names & set(QUANTITIES)}
        return exactly(claim.measure, values), exactly(claim.bound, values)
    return _observed(trial, k, in_balls), exactly(claim.bound, values)


def _observed(trial: Trial, k: int, in_balls: bool) -> Any:
    if trial.values["T"] > MAX_EPOCH:
        raise OutOfReach(f"an epoch may have at most {MAX_EPOCH} updates")
    function, updates = trial.instance.function, k * trial.updates_per_step
    if trial.claim.measure.name == "calls":
        return fmpq(term_gradients(trial, k)[-1])
    if trial.is_at_rest:
        return trial.measure(trial.x0)[0, 0]
    rational = all(piece.profile.rational for piece in function.pieces)
    by_moments, by_paths = _moment_work(trial, k), _path_work(trial, k)
    if updates > _LONG_RUN and by_moments > MAX_WORK and rational and can_stride(trial) and is_convex(function):
        *_, (reached, x) = islice(strides(trial.plan, trial.f, trial.x0, k), 2 * MAX_STRIDES)
        if reached == k:
            return trial.measure(x)[0, 0]
    if min(by_moments, by_paths) > MAX_WORK:
        raise OutOfReach("the exact expectation needs too much work")
    if in_balls and (updates > _SHORT_RUN or not rational):
        instance = trial.instance
        # The penalty stays rational, so that a point on a kink or a bound can be recognised.
        balls = replace(function.map(lambda array: each(arb, array)), penalty=function.penalty)
        points = {"x0": each(arb, instance.x0), "function": balls}
        trial = Trial(trial.claim, replace(instance, **points), trial.values)
    elif updates > _LONG_RUN // 10:
        raise exact.Undecided
    # The moments' maps are read off the rule, one coordinate at a time.
    if by_paths <= by_moments + function.d * _step_work(trial):
        return every_path(trial, k).expected[0, -1]
    if not has_moments(trial):
        return expectations(trial, [k])[0][0, -1]
    moments, form = second_moments(trial, [k])
    return (form * moments[:, 1:]).sum()


def _path_work(trial: Trial, k: int) -> float:
    if k * trial.updates_per_step > _LONG_RUN or enumerable_steps(trial, k, 2**16) < k:
        return np.inf
    return path_count(trial, k) * k * _step_work(trial)


def _step_work(trial: Trial) -> float:
    function = trial.instance.function
    per_row = 8 * function.d + 6 * max(piece.shape.shape[-1] for piece in function.pieces)
    return trial.updates_per_step * (function.m * per_row + (20 * function.d if function.penalty else 0))


def _affine_work(trial: Trial, k: int) -> float:
    if not is_affine(trial):
        return np.inf
    probing = (1 if trial.is_stationary else k) * ((trial.f.dimension + 1) * _step_work(trial) + 200)
    size = state_size(trial)
    return probed_outcomes(trial) * (probing + (size**4 if can_skip(trial) else k * 4 * size**3))


def _moment_work(trial: Trial, k: int) -> float:
    if not has_moments(trial):
        return _affine_work(trial, k)
    is_epoch = trial.claim.has_epochs
    size = trial.f.dimension * (3 if is_epoch else 1)
    once = 4 * size**3 * ((trial.f.n if is_epoch else trial.f.b) if trial.method.random else 1)
    as_matrix = once * size * size / 2
    if can_skip_steps(trial):
        return as_matrix
    if is_epoch:
        once = as_matrix if can_skip_updates(trial) else once * trial.updates_per_step
    return k * (once + 200)
