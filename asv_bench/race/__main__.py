"""Run the race, and print its tables as Markdown."""

import argparse
import logging
import os
import platform
import sys
import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from importlib.metadata import PackageNotFoundError, version

# Before any numerical library is loaded, and inherited by the processes that time a first call.
os.environ.update(
    dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
)

from . import footprint
from .cases import ROWS, cases
from .entrants import ours
from .timing import ACCURACY, Heat, race

TARGETS = {"svrg-dense": 0.4, "svrg-sparse": 0.7, "lasso": 1.0, "group-lasso": 1.0, "kmeans": 1.0}
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "skglm", "celer", "cyanure")


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |", flush=True)


def _line(heat: Heat, names: list[str]) -> list[str]:
    times = {entrant.name: "never" if time is None else f"{1000 * time:.0f}" for entrant, time in heat.seconds.items()}
    ratio = heat.fastest("ours")[1] / heat.fastest("peer")[1]
    verdict = f"**{ratio:.2f}**" if ratio <= TARGETS[heat.case.row] else f"**{ratio:.2f}**, missed"
    return [heat.case.name, verdict, *(times.get(name, "") for name in names)]


def _race(row: str) -> None:
    heats = []
    for case in cases([row]):
        print(f"{row}: {case.name}", file=sys.stderr, flush=True)
        heats.append(race(case))
    names = list(dict.fromkeys(entrant.name for heat in heats for entrant in heat.seconds))
    _table(f"{row}: target {TARGETS[row]}", ["Case", "Ratio", *names], (_line(heat, names) for heat in heats))


def _footprint(row: str) -> list[str]:
    print(f"{row}: first call and memory", file=sys.stderr, flush=True)
    data = next(cases([row])).make()
    work = partial(ours, row, data, ACCURACY)
    work()
    figures = *footprint.first_calls(row), footprint.megabytes(data), footprint.peak_megabytes(work)
    return [row, *(f"{figure:.1f}" for figure in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m asv_bench.race", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(ROWS)} and footprint")
    parts = parser.parse_args().parts or [*ROWS, "footprint"]
    if unknown := set(parts) - {*ROWS, "footprint"}:
        parser.error(f"unknown part {min(unknown)!r}")
    try:
        versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    except PackageNotFoundError as error:
        parser.error(f"{error.name} is missing: pip install '.[bench]'")
    print(f"Milliseconds, one thread. {platform.machine()}, Python {platform.python_version()}, {versions}.")
    # Peers warn of loose tolerances, which are chosen on purpose.
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    for row in (row for row in ROWS if row in parts):
        _race(row)
    if "footprint" in parts:
        header = [
            "First case of",
            "First call, compiling (s)",
            "First call, cached (s)",
            "Data (MB)",
            "Peak beyond it (MB)",
        ]
        _table("First call and memory", header, map(_footprint, ROWS))
        rows = ([found.name, f"{found.time:.1f}", f"{found.memory:.1f}"] for found in footprint.growth())
        _table("From 200,000 to 2,000,000 samples", ["Three passes of", "Time grows by", "Memory grows by"], rows)


main()
