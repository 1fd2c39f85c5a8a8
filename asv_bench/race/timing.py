"""Time every entrant of one case at the same accuracy."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

from .cases import Case, Data
from .entrants import Entrant, entrants, objective, ours

ACCURACY = 1e-8
REPEATS = 7
# An entrant this many times slower than the quickest peer is not timed again.
_HOPELESS = 3


@dataclass(frozen=True)
class Heat:
    """The best of several runs, in seconds; None for an entrant that never reached the accuracy."""

    case: Case
    seconds: dict[Entrant, float | None]

    def fastest(self, role: str) -> tuple[str, float]:
        timed = [(time, entrant.name) for entrant, time in self.seconds.items() if entrant.role == role and time]
        time, name = min(timed, default=(float("nan"), "none"))
        return name, time


def _quickest_setting(row: str, data: Data, entrant: Entrant, best: float) -> Any:
    """The first setting at which the objective is within the accuracy of the best one, by doubling and bisection."""

    def suffices(place: int) -> bool:
        return objective(row, data, entrant.run(data, entrant.settings[place])) - best <= ACCURACY

    failed, place, last = -1, 0, len(entrant.settings) - 1
    while not suffices(place):
        if place == last:
            return None
        failed, place = place, min(place + max(3, place // 4), last)
    while place - failed > 1:
        middle = (failed + place) // 2
        failed, place = (failed, middle) if suffices(middle) else (middle, place)
    return entrant.settings[place]


def _best_objective(row: str, data: Data, field: list[Entrant]) -> float:
    """For K-means, that of Lloyd's method. Otherwise ours at 1e-13, unless the last entrant does better."""
    if row == "kmeans":
        return objective(row, data, field[1].run(data, 0))
    return min(objective(row, data, x) for x in (ours(row, data, 1e-13), field[-1].run(data, 1e-9)))


def race(case: Case) -> Heat:
    data = case.make()
    field = entrants(case.row, data)
    best = _best_objective(case.row, data, field)
    # Finding its setting also warms each entrant up.
    settings = {entrant: _quickest_setting(case.row, data, entrant, best) for entrant in field}
    heat = Heat(case, dict.fromkeys(field))
    # They take turns, so that a change in the machine's speed meets them all.
    for _ in range(REPEATS):
        for entrant in (entrant for entrant in field if settings[entrant] is not None):
            before = heat.seconds[entrant]
            if before is None or before < _HOPELESS * heat.fastest("peer")[1]:
                began = perf_counter()
                entrant.run(data, settings[entrant])
                heat.seconds[entrant] = min(perf_counter() - began, before or float("inf"))
    return heat
