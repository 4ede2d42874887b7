"""Imports run one way: from the accessor through the models and the core to the kernels."""

import ast
import importlib.util
from pathlib import Path

import xr_extremal

PACKAGE = Path(xr_extremal.__file__).parent
LAYERS = [
    ("_version", "_flags", "_checks"),
    ("_kernels",),
    ("_types",),
    ("_time",),
    ("_core",),
    ("_models", "simulate"),
    ("_api",),
    ("_plot",),
    ("_accessor",),
    ("__init__",),
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imported(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_follow_the_layers():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *inner in (name.split(".") for name in imported(path)):
            if top == "xr_extremal":
                assert RANK[inner[0]] <= RANK[layer], (path, inner)
            elif layer == "_kernels":
                assert top not in ("xarray", "dask", "pandas", "cftime"), (path, top)
