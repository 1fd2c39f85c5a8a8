"""Time to check a proof, and to reach a verdict."""

import sys
from time import process_time

from ratecheck.checks import verify
from ratecheck.theory import CATALOGUE, prove


def _forget() -> None:
    """The kernel remembers the steps that it has decided, which a user's first check cannot count on."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("ratecheck.") else ():
            if hasattr(value, "cache_clear") and not isinstance(value, type):
                value.cache_clear()


class Proofs:
    params, param_names = ["gd-pl", "cyclic-sublinear", "svrg-sharp", "bsg-strongly-convex"], ("result",)
    timer, timeout = process_time, 300
    rounds, number, repeat, warmup_time = 2, 1, 5, 0

    def setup(self, _result: str) -> None:
        _forget()

    def time_prove(self, result: str) -> None:
        prove(CATALOGUE[result])


class Verdicts:
    params, param_names = ["gd-convex", "importance-linear", "sg-strongly-convex"], ("result",)
    timer, timeout = process_time, 300
    rounds, number, repeat, warmup_time = 2, 1, 3, 0

    def setup(self, _result: str) -> None:
        _forget()

    def time_verify(self, result: str) -> None:
        if verify(result).verdict != CATALOGUE[result].recorded:
            raise RuntimeError(f"{result} did not get its recorded verdict")
