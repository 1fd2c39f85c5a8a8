"""Load a submission, call its `solve` on each case, and write down what came back, one JSON line at a time."""

import __future__

import ast
import json
import linecache
import os
import random
import signal
import sys
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .needs import needed
from .problem import Problem
from .source import Statement, Unreadable, statements

# A top-level statement that `solve` may depend on, but that takes longer, is taken for a demonstration.
_STATEMENT_SECONDS = 2
_OURS = str(Path(__file__).parent)


class _TooSlow(BaseException):
    pass


def main(job_file: str) -> None:
    job = json.loads(Path(job_file).read_text(encoding="utf-8"))
    _limit(job["limits"])
    sys.path.insert(0, os.getcwd())
    # Taken now, before the submission can replace them.
    encode, leave = json.JSONEncoder().encode, os._exit
    with open(job["answers"], "a", encoding="utf-8") as answers:
        for record in _records(job):
            answers.write(encode(record) + "\n")
            answers.flush()
    # No waiting for the submission's threads or exit handlers.
    leave(0)


def _limit(limits: dict[str, int]) -> None:
    # Windows has no such limits, and macOS refuses some.
    with suppress(ImportError):
        import resource

        for name, value in limits.items():
            with suppress(ValueError, OSError):
                resource.setrlimit(getattr(resource, name), (value, value))


def _records(job: dict[str, Any]) -> Iterator[dict[str, Any]]:
    skipped: list[str] = []
    try:
        solve = _load(Path(job["file"]), skipped)
        for number, case in enumerate(job["cases"]):
            seed = job["seed"] + number
            random.seed(seed)
            np.random.seed(seed % 2**32)
            returned = solve(Problem(case["problem"]), np.array(case["x0"]), case["steps"], np.random.default_rng(seed))
            yield _described(returned, case["steps"], np.size(case["x0"]))
    except BaseException as error:
        yield {"error": type(error).__name__, "text": _explained(error), "skipped": skipped[:3]}


def _load(path: Path, skipped: list[str]) -> Callable[..., Any]:
    module = sys.modules["submission"] = ModuleType("submission")
    module.__file__, sys.argv = str(path.resolve()), [path.name]
    for statement in needed(statements(path)):
        try:
            _execute(statement, vars(module))
        except _TooSlow:
            skipped.append(f"{statement.origin}, line {statement.node.lineno} was stopped, since it took too long")
        except SyntaxError:
            raise
        except (Exception, SystemExit) as error:
            skipped.append(_explained(error))
    solve = vars(module).get("solve")
    if not callable(solve):
        raise Unreadable(f"{path.name} defines no function solve(problem, x0, steps, rng) at its top level")
    return solve


def _execute(statement: Statement, names: dict[str, Any]) -> None:
    # Annotations are not evaluated, since what only they use may be missing here.
    flags, node = __future__.annotations.compiler_flag, statement.node
    code = compile(ast.Module([node], []), statement.origin, "exec", flags, dont_inherit=True)
    is_definition = isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef | ast.Try)
    with _stopped_after(0 if is_definition else _STATEMENT_SECONDS):
        exec(code, names)


@contextmanager
def _stopped_after(seconds: int) -> Iterator[None]:
    def stop(*_: Any) -> None:
        raise _TooSlow

    alarm = getattr(signal, "alarm", lambda _seconds: 0)
    if hasattr(signal, "SIGALRM"):
        signal.signal(signal.SIGALRM, stop)
    alarm(seconds)
    try:
        yield
    finally:
        alarm(0)


def _explained(error: BaseException) -> str:
    """The error, at the last line of the student's own that it passed through."""
    if isinstance(error, Unreadable):
        return str(error)
    if isinstance(error, SyntaxError) and error.lineno:
        where = f"{Path(error.filename or '').name}, line {error.lineno}"
        return f"{where}: {(error.text or '').strip()}  ->  {type(error).__name__}: {error.msg}"
    what = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if _is_students(frame.filename)]
    if not frames:
        return f"{what}. It is called as solve(problem, x0, steps, rng)" if isinstance(error, TypeError) else what
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: {(frames[-1].line or '').strip()}  ->  {what}"


def _is_students(filename: str) -> bool:
    if os.path.isabs(filename):
        return filename.startswith(sys.path[0]) and not filename.startswith(_OURS)
    return filename in linecache.cache and not filename.startswith("<") and not filename.endswith(".pyx")


def _described(returned: Any, steps: int, size: int) -> dict[str, Any]:
    kind = type(returned).__name__
    if isinstance(returned, str | bytes | Mapping) or not hasattr(returned, "__iter__"):
        return {"kind": kind}
    entries, last_two = [], deque(maxlen=2)
    # Each entry is copied as it comes, so a generator may go on changing one array.
    for entry in islice(returned.to_numpy() if hasattr(returned, "to_numpy") else returned, 20 * steps + 3):
        last_two.append(entry)
        try:
            array = np.asarray(entry.tolist() if hasattr(entry, "tolist") else entry, float)
        except (TypeError, ValueError):
            return {"kind": f"{kind} that holds a {type(entry).__name__}"}
        if array.size > size:
            return {"kind": f"{kind} whose entries have the shape {array.shape}"}
        entries.append(array.tolist())
    return {"entries": entries, "shared": len(last_two) == 2 and _share_memory(*last_two)}


def _share_memory(first: Any, second: Any) -> bool:
    are_arrays = isinstance(first, np.ndarray) and isinstance(second, np.ndarray)
    return first is second or (are_arrays and bool(np.shares_memory(first, second)))
