"""Time, memory and iterations of every solver, to its tolerance."""

from time import process_time
from typing import ClassVar

from .workloads import METHODS, MINIMISING, STORAGES, Workload

Counts = dict[tuple[str, str], tuple[int, int]]


class Time:
    params, param_names = (METHODS, STORAGES, ["small", "large"]), ("method", "storage", "size")
    timer, timeout = process_time, 300
    rounds, repeat, warmup_time = 2, (5, 20, 0.4), 0

    def setup(self, method: str, storage: str, size: str) -> None:
        if not hasattr(self, "run"):
            self.run = Workload(method, storage, size)
            # It compiles for the very types of the timed call.
            self.run()

    def time_solve(self, _method: str, _storage: str, _size: str) -> None:
        self.run()


class Memory:
    """The peak of the whole process. The data are large enough for a needless copy to show."""

    params, param_names = (["svrg", "bcgd-importance", "lasso-cd"], STORAGES), ("method", "storage")
    timeout = 300

    def setup_cache(self) -> None:
        # In a process of its own, so that the compiler's memory is not counted.
        for method in self.params[0]:
            for storage in STORAGES:
                Workload(method, storage, "small")()

    def peakmem_solve(self, method: str, storage: str) -> None:
        Workload(method, storage, "huge")()


class Work:
    """Counts, which do not depend on the machine's speed."""

    params, param_names = (METHODS, STORAGES), ("method", "storage")
    timeout = 900
    _SKIPPED: ClassVar = {("kmeans", "sparse")}

    def setup_cache(self) -> Counts:
        pairs = [(method, storage) for storage in STORAGES for method in METHODS]
        results = {pair: Workload(*pair, "large")() for pair in pairs if pair not in self._SKIPPED}
        return {pair: (result.steps, result.term_gradients) for pair, result in results.items()}

    def setup(self, counts: Counts, method: str, storage: str) -> None:
        if (method, storage) not in counts:
            raise NotImplementedError

    def track_steps(self, counts: Counts, method: str, storage: str) -> int:
        return counts[method, storage][0]

    def track_term_gradients(self, counts: Counts, method: str, storage: str) -> int:
        return counts[method, storage][1]

    track_steps.unit = "steps"  # type: ignore[attr-defined]
    track_term_gradients.unit = "term gradients"  # type: ignore[attr-defined]
    # Block minimisation asks for no gradients.
    track_term_gradients.params = ([method for method in METHODS if method not in MINIMISING], STORAGES)  # type: ignore
