"""Imports run one way, from the accessor to the kernels, and each kernel names its slow twin."""

import ast
import importlib.util
import re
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


def test_each_compiled_kernel_names_a_twin_that_exists():
    for path in (PACKAGE / "_kernels").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        summary = ast.get_docstring(ast.parse(source))
        files = re.findall(r"tests/(\w+\.py)", summary)
        assert files or not re.search(r"@kernel|@helper", source), path
        tests = "".join((Path(__file__).parent / name).read_text("utf-8") for name in files)
        for name in re.findall(r"``([\w.]+)``", summary.partition("low twin")[2]):
            assert name.split(".")[-1] in tests, (path, name)
