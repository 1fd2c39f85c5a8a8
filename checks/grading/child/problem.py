"""The `problem` that a submission is given."""

from typing import Any, NoReturn

import numpy as np

_MATRICES = ("A", "y", "block_L")


class Problem:
    """It has the attributes that its assignment offers, and no others."""

    def __init__(self, data: dict[str, Any]) -> None:
        everything = {name: np.array(value, float) if name in _MATRICES else value for name, value in data.items()}
        everything["blocks"] = [np.array(block) for block in data.get("blocks", [])]
        everything |= _Functions(data).by_name()
        self.__dict__.update({name: everything[name] for name in data["offers"]})

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"problem has no {name!r} in this assignment; it offers {', '.join(self.__dict__)}")

    def __repr__(self) -> str:
        return f"<problem with {', '.join(self.__dict__)}>"


def changed(problem: Problem, data: dict[str, Any]) -> list[str]:
    """The arrays that the submission has overwritten in place."""
    now = {name: vars(problem).get(name) for name in _MATRICES}
    return [name for name, a in now.items() if isinstance(a, np.ndarray) and not np.array_equal(a, data.get(name, []))]


class _Functions:
    """They keep their own copies, so a submission that changes `problem.A` does not change the function."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self._H, self._c, self._A, self._y = (np.array(data.get(name, [0.0])) for name in ("H", "c", "A", "y"))
        self._mean_H, self._mean_c = self._H.mean(axis=0), self._c.mean(axis=0)

    def by_name(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("value", "grad", "block_grad", "term_grad")}

    def _point(self, x: Any) -> np.ndarray:
        point, shape = np.asarray(x, float), tuple(self._data["shape"])
        if point.shape != shape:
            raise ValueError(f"x must have the shape {shape}, like x0; this one has {point.shape}")
        return point

    def _index(self, i: Any, count: int, kind: str) -> int:
        index = np.asarray(i)
        if index.size != 1 or index.dtype.kind not in "iu" or not -count <= index.item() < count:
            raise IndexError(f"i must be the number of a {kind}, from 0 to {count - 1}; this one is {i!r}")
        return index.item()

    def value(self, x: Any) -> float:
        x = self._point(x)
        if x.ndim == 2:
            return float(((self._A[:, None] - x) ** 2).sum(axis=-1).min(axis=1).sum())
        if "lam" in self._data:
            penalty = sum(np.linalg.norm(x[block]) for block in self._data["blocks"])
            return float(((self._A @ x - self._y) ** 2).sum() / 2 + self._data["lam"] * penalty)
        return float(x @ self._mean_H @ x / 2 - self._mean_c @ x + self._data["constant"])

    def grad(self, x: Any) -> np.ndarray:
        return self._mean_H @ self._point(x) - self._mean_c

    def block_grad(self, x: Any, i: Any) -> np.ndarray:
        blocks = self._data["blocks"]
        return self.grad(x)[blocks[self._index(i, len(blocks), "block")]]

    def term_grad(self, x: Any, i: Any) -> np.ndarray:
        i = self._index(i, len(self._H), "term")
        return self._H[i] @ self._point(x) - self._c[i]
