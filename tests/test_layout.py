import ast
import tomllib

import pytest
from builders import ROOT

LAYERS = ["solvers", "theory", "checks", "cli"]
SOURCES = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def imported_packages(path):
    package = list(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            yield [*package[: len(package) - node.level + 1], *(node.module or "").split(".")]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    reached = {parts[0] for path in (ROOT / layer).rglob("*.py") for parts in imported_packages(path)}
    assert layer in reached
    assert reached <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_kernel_imports_nothing_else_of_ours():
    reached = {tuple(parts[:2]) for path in (ROOT / "theory/kernel").glob("*.py") for parts in imported_packages(path)}
    assert reached == {("theory", "kernel")}


def test_every_package_goes_into_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {".".join(("ratecheck", *path.parent.relative_to(ROOT).parts)) for path in SOURCES}
