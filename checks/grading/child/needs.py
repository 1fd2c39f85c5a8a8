"""Which top-level statements `solve` depends on. The rest, such as demonstrations and plots, are never run."""

import ast
import symtable
from collections.abc import Iterator
from dataclasses import dataclass, replace

from .source import Statement

_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda)
# With one of these, any name may be used without being written.
_DYNAMIC = {"globals", "eval", "exec", "vars"}
_ALWAYS = "*"


@dataclass
class _Use:
    statement: Statement
    reads: set[str]
    binds: set[str]
    # What it may change in place, and what it calls by name.
    changes: set[str]
    calls: set[str]
    is_guarded: bool


def readings(statements: list[Statement]) -> list[list[Statement]]:
    """What `solve` is seen to depend on; then, if that differs, all down to `solve` and as little as can be below.

    The second serves a file whose set-up is too indirect to be seen, or whose demonstration changes a setting.
    """
    uses = [_use(statement, is_guarded) for whole in statements for statement, is_guarded in _unguarded(whole)]
    defining = [place for place, use in enumerate(uses) if getattr(use.statement.node, "name", "") == "solve"]
    end = defining[-1] + 1 if defining else len(uses)
    above = {place for place in range(end) if not uses[place].is_guarded}
    # A function below is no demonstration, and `solve` may be wrapped or replaced there.
    is_kept = [isinstance(use.statement.node, _SCOPES) or "solve" in use.binds for use in uses]
    guarded = [
        use if place < end or is_kept[place] else replace(use, is_guarded=True) for place, use in enumerate(uses)
    ]
    first, second = _needed(uses), _needed(guarded) | above
    return [
        [uses[place].statement for place in sorted(way)] for way in ([first] if first == second else [first, second])
    ]


def _needed(uses: list[_Use]) -> set[int]:
    modules = {
        name for use in uses if isinstance(use.statement.node, ast.Import | ast.ImportFrom) for name in use.binds
    }
    in_bodies = {name: _changed_inside(use.statement.node) & use.reads for use in uses for name in use.binds}
    changers = {name for use in uses if _changes_an_argument(use.statement.node) for name in use.binds} - {"solve"}
    # As when the file is imported, the part under `if __name__ == "__main__"` overrides nothing.
    unguarded = {name for use in uses if not use.is_guarded for name in use.binds}
    names, chosen = {"solve", _ALWAYS}, set()
    while True:
        before = len(chosen)
        for place, use in enumerate(uses):
            # A demonstration's call of `solve` may change a counter that `solve` keeps, but sets nothing up.
            called = set().union(*(in_bodies.get(name, ()) for name in use.calls - {"solve"}))
            called |= use.reads - use.calls if use.calls & changers else set()
            touched = use.binds | (use.changes | called) - modules
            if names & (touched - unguarded if use.is_guarded else touched) or (
                names & _DYNAMIC and not use.is_guarded
            ):
                chosen.add(place)
                names |= use.reads
        if len(chosen) == before:
            return chosen


def _unguarded(statement: Statement) -> Iterator[tuple[Statement, bool]]:
    node = statement.node
    if isinstance(node, ast.If) and ast.unparse(node.test) in ("__name__ == '__main__'", "'__main__' == __name__"):
        yield from ((Statement(statement.origin, inner), True) for inner in node.body)
        yield from ((Statement(statement.origin, inner), False) for inner in node.orelse)
    else:
        yield statement, False


def _use(statement: Statement, is_guarded: bool) -> _Use:
    node, text = statement.node, ast.unparse(statement.node)
    try:
        table = symtable.symtable(text, statement.origin, "exec")
    except SyntaxError:
        # It cannot be compiled. If it is needed, the attempt will say why.
        return _Use(statement, set(), {getattr(node, "name", "")}, set(), set(), is_guarded)
    binds = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_assigned() or symbol.is_imported()}
    at_once = list(_run_at_once(node))
    if "sys.path" in text or any(isinstance(part, ast.alias) and part.name == "*" for part in at_once):
        binds.add(_ALWAYS)
    called = [part.func for part in at_once if isinstance(part, ast.Call)] + getattr(node, "decorator_list", [])
    calls = {function.id for function in called if isinstance(function, ast.Name)}
    return _Use(statement, _globals(table), binds, _changed(at_once), calls, is_guarded)


def _globals(table: symtable.SymbolTable) -> set[str]:
    is_top = table.get_name() == "top" and table.get_lineno() == 0
    own = {s.get_name() for s in table.get_symbols() if s.is_global() and (s.is_referenced() or not is_top)}
    return own.union(*map(_globals, table.get_children()))


def _run_at_once(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if not isinstance(node, _SCOPES):
        for child in ast.iter_child_nodes(node):
            yield from _run_at_once(child)


def _root(node: ast.AST) -> set[str]:
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return {node.id} if isinstance(node, ast.Name) else set()


def _changed(nodes: list[ast.AST]) -> set[str]:
    """The names whose items or attributes are set, or whose methods are called for their effect."""
    changed = set()
    for node in nodes:
        if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            changed |= _root(node)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            changed |= _root(node.value.func) if isinstance(node.value.func, ast.Attribute) else set()
    return changed


def _changed_inside(node: ast.stmt) -> set[str]:
    parts = list(ast.walk(node)) if isinstance(node, _SCOPES) else []
    return _changed(parts).union(*(part.names for part in parts if isinstance(part, ast.Global)))


def _changes_an_argument(node: ast.stmt) -> bool:
    arguments = {part.arg for part in ast.walk(node) if isinstance(part, ast.arg)}
    return isinstance(node, ast.FunctionDef) and bool(arguments & _changed_inside(node))
