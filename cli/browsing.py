"""`ratecheck list`, `show` and `errata`."""

from collections.abc import Iterator
from typing import Any

from ..checks.verification import resolve
from ..theory.catalogue import CATALOGUE
from ..theory.claims import ASSUMPTIONS, Claim
from ..theory.errata import ERRATA, errata_of
from ..theory.errata.erratum import Erratum
from ..theory.formulas import names_in
from ..theory.formulas import show as formula
from ..theory.prover import prove, prove_from_catalogue
from ..theory.quantities import QUANTITIES
from ..theory.symbols import PARAMETERS
from .terminal import OK, print_json, say, table

_SETTINGS = {
    "plain": "∇f is L-Lipschitz, and f has a minimiser x*",
    "blocks": "∇f is L-Lipschitz, block i's gradient is Li-Lipschitz along block i, and f has a minimiser x*",
    "terms": "f is the mean of n terms fᵢ, each ∇fᵢ is L-Lipschitz, and f has a minimiser x*",
}
_NOTATION = "Δ(x) is f(x) − f*, x[j] the iterate after j steps, z[j,t] a point within a step, and v|i block i of v"


def statement(claim: Claim) -> str:
    relation = "=" if claim.identity else "≤"
    if claim.along_run is None:
        return f"{formula(claim.measure)} {relation} {formula(claim.bound)}"
    is_random = claim.in_expectation and claim.along_run.at is not None
    measure = f"E[{claim.along_run.meaning}]" if is_random else claim.along_run.meaning
    return f"{measure} {relation} {formula(claim.bound)}"


def list_results(as_json: bool) -> int:
    if not as_json:
        table(("result", "verdict", "title"), [(c.id, str(c.recorded), c.title) for c in CATALOGUE.values()])
        return OK
    results = [
        {
            "id": claim.id,
            "title": claim.title,
            "method": claim.method and claim.method.name,
            "assume": sorted(claim.assume),
            "statement": statement(claim),
            "source": claim.source,
            "recorded": claim.recorded,
        }
        for claim in CATALOGUE.values()
    ]
    print_json({"results": results})
    return OK


def show(target: str) -> int:
    claim = resolve(target)
    say(f"{claim.id}: {claim.title}" if claim.title else claim.id)
    say(*([f"Source: {claim.source}"] if claim.source else []), *([claim.remark] if claim.remark else []))
    for number, part in enumerate(claim.parts, 1):
        say("", f"Statement {number}" if claim.also else "Statement")
        say(statement(part) + (", for every start and every k ≥ 1" if part.along_run else ""), indent=2)
        say(*_meanings(part), indent=4)
        say("", "Hypotheses")
        say(*_hypotheses(part), indent=2)
        _print_proof(part)
    for erratum in errata_of(claim.id) if claim.recorded else ():
        _print_erratum(erratum)
    return OK


def _meanings(claim: Claim) -> Iterator[str]:
    known = QUANTITIES | {name: PARAMETERS[name] for name in ("b", "Lmax", "Lmin", "Lsum", "gap0", "dist0", "R")}
    used = names_in(claim.measure, claim.bound)
    return (f"{name} is {entry.meaning}" for name, entry in known.items() if name in used)


def _hypotheses(claim: Claim) -> Iterator[str]:
    yield _SETTINGS[claim.setting]
    yield from (meaning for name, meaning in ASSUMPTIONS.items() if name in claim.assume)
    if claim.method is not None:
        yield f"method {claim.method.name} ({claim.method.summary}), with the step {formula(claim.step)}"
    if claim.method is not None and claim.setting == "terms":
        length = "any epoch length T" if claim.inner is None else f"T = ⌈{formula(claim.inner)}⌉"
        yield f"{length}; snapshot: {claim.snapshot}"
    yield from map(str, claim.where)


def _print_proof(claim: Claim) -> None:
    proof = prove(claim) if claim.proof else prove_from_catalogue(claim)
    if proof is None:
        say("", "No proof. `ratecheck verify` tests the claim and searches for a counterexample.")
        return
    say("", "Proof, checked by the kernel just now" + (f", by the argument of {proof.via}" if proof.via else ""))
    say(f"({_NOTATION})", indent=2)
    for number, step in enumerate(proof.steps, 1):
        say(f"{number}. {step.name}: {step.reason}", indent=2)
        say(step.statement, indent=7)


def erratum_document(erratum: Erratum) -> dict[str, Any]:
    fields = ("id", "source", "concerns", "fault", "demonstration", "repair")
    return {name: getattr(erratum, name) for name in fields}


def _print_erratum(erratum: Erratum) -> None:
    say("", f"Erratum: {erratum.source}")
    say(erratum.fault, indent=2)
    say(*erratum.demonstration, indent=4)
    say(f"Repair: {erratum.repair}", indent=2)


def errata(as_json: bool) -> int:
    if as_json:
        print_json({"errata": list(map(erratum_document, ERRATA))})
        return OK
    say("These are good lectures with a few slips. Every number below was computed just now.")
    for erratum in ERRATA:
        _print_erratum(erratum)
    return OK
