"""Build a claim from text: the keys of a claim file, or the same keys as arguments."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast, get_args

from ..solvers.methods import METHODS, Setting
from ..solvers.rules import Snapshot
from .claims import ASSUMPTIONS, Claim
from .errors import ClaimError, unknown
from .formulas import Condition, Formula, Requirement, parse_conditions, parse_formula
from .quantities import MEASURES, QUANTITIES
from .symbols import PARAMETERS, symbol

MAX_CONDITIONS = 20


def claim(
    name: str,
    *,
    method: str,
    measure: str,
    bound: str,
    assume: Sequence[str] = (),
    step: str | None = None,
    inner: str | None = None,
    snapshot: str | None = None,
    where: Sequence[str] = (),
    proof: Callable[[Any], Any] | None = None,
) -> Claim:
    """A convergence claim. The arguments are the keys of a claim file; `proof` is a proof script."""
    chosen = METHODS[_choice("method", method, METHODS)]
    measured = _choice("measure", measure, [key for key, known in MEASURES.items() if known.at])
    reader = _Reader(chosen.setting, assume, list(PARAMETERS))
    if chosen.setting != "terms" and (inner, snapshot) != (None, None):
        raise ClaimError(f"'inner' and 'snapshot' belong to svrg, not to {chosen.name}")
    if chosen.setting == "terms" and snapshot is None:
        raise ClaimError("svrg needs 'snapshot': average, random or last")
    if len(_listed(where)) > MAX_CONDITIONS:
        raise ClaimError(f"'where' has {len(where)} conditions; the limit is {MAX_CONDITIONS}")
    built = Claim(
        id=name,
        setting=chosen.setting,
        method=chosen,
        assume=reader.assume,
        measure=symbol(measured),
        step=reader.formula("step", "eta" if step is None else step),
        inner=None if inner is None else reader.formula("inner", inner),
        snapshot=cast(Snapshot, _choice("snapshot", "last" if snapshot is None else snapshot, get_args(Snapshot))),
        bound=reader.formula("bound", bound),
        where=tuple(condition for text in _listed(where) for condition in reader.conditions(text)),
        requirements=tuple(reader.requirements),
        proof=proof,
    )
    _refuse_unclear_parameters(built, reader.typed)
    return built


def lemma(
    name: str,
    small: str,
    large: str,
    *,
    setting: Setting = "plain",
    method: str | None = None,
    step: str | None = None,
    assume: Sequence[str] = (),
    identity: bool = False,
    proof: Callable[[Any], Any] | None = None,
) -> Claim:
    """`small` ≤ `large`, or their equality, at all points."""
    setting = METHODS[method].setting if method else setting
    reader = _Reader(setting, assume, [*PARAMETERS, *QUANTITIES])
    return Claim(
        id=name,
        setting=setting,
        method=METHODS[method] if method else None,
        assume=reader.assume,
        measure=reader.formula("bound", small),
        bound=reader.formula("bound", large),
        step=None if step is None else reader.formula("step", step),
        identity=identity,
        requirements=tuple(reader.requirements),
        proof=proof,
    )


def result(first: Claim, *also: Claim, title: str, source: str, remark: str = "", recorded: str = "proved") -> Claim:
    """A catalogue entry, made of one or more statements."""
    return replace(first, also=also, title=title, source=source, remark=remark, recorded=recorded)


def _listed(items: Sequence[str]) -> Sequence[str]:
    return [items] if isinstance(items, str) else items


def _choice(kind: str, word: str, known: Iterable[str]) -> str:
    spelled = re.sub(r"[\s_‐‑–−]+", "-", unicodedata.normalize("NFKC", word).strip().casefold())
    if spelled not in known:
        raise unknown(kind, word, known)
    return spelled


@contextmanager
def _reading(key: str, text: str) -> Iterator[None]:
    try:
        yield
    except ClaimError as error:
        shown = text if len(text) <= 80 else text[:77] + "..."
        raise ClaimError(f"{key} = {shown!r}: {error}") from None


class _Reader:
    def __init__(self, setting: Setting, assume: Sequence[str], names: list[str]) -> None:
        self.assume = frozenset(_choice("assumption", word, ASSUMPTIONS) for word in _listed(assume))
        self.requirements: list[tuple[str, Requirement]] = []
        self.typed: dict[str, set[str]] = {"step": set(), "inner": set(), "bound": set(), "where": set()}
        self._setting, self._names = setting, names

    def formula(self, key: str, text: str) -> Formula:
        with _reading(key, text):
            formula, requirements, typed = parse_formula(text, self._names)
            self._admit(key, typed)
        if key != "bound":
            requirements.append(Requirement("positive" if key == "inner" else "nonnegative", formula))
        self.requirements += [(key, requirement) for requirement in dict.fromkeys(requirements)]
        return formula

    def conditions(self, text: str) -> list[Condition]:
        with _reading("where", text):
            conditions, typed = parse_conditions(text, self._names)
            self._admit("where", typed)
        return conditions

    def _admit(self, key: str, typed: set[str]) -> None:
        self.typed[key] |= typed
        for name in sorted(typed & set(PARAMETERS)):
            parameter = PARAMETERS[name]
            if parameter.setting not in (None, self._setting):
                owner = "svrg" if parameter.setting == "terms" else "the block methods"
                raise ClaimError(f"{name} ({parameter.meaning}) exists only for {owner}")
        if "mu" in typed and not self.assume & {"strongly-convex", "pl"}:
            raise ClaimError("mu needs 'strongly-convex' or 'pl' in 'assume'")
        if "Li" in typed and key != "step":
            raise ClaimError("Li may be used in 'step' only; use Lmax, Lmin or Lsum here")
        if key == "inner" and typed & {"k", "T"}:
            raise ClaimError("the epoch length cannot depend on k or on T")


def _refuse_unclear_parameters(built: Claim, typed: dict[str, set[str]]) -> None:
    if "eta" in typed["step"] and not built.eta_is_free:
        raise ClaimError("eta cancels out of 'step'; leave it out there")
    if built.eta_is_free:
        return
    if "eta" in typed["inner"] | typed["bound"] | typed["where"] and built.step_names & {"k", "Li"}:
        raise ClaimError("eta is not one number here, because 'step' depends on k or Li")
    if "eta" in typed["inner"] and "T" in typed["step"]:
        raise ClaimError("'step' and 'inner' are defined by each other")
