"""The shape of the package, as docs/architecture.md describes it."""

import ast
import importlib.util
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import xr_extremal

PACKAGE, ROOT = Path(xr_extremal.__file__).parent, Path(__file__).parents[2]
#: Each imports only from those before it.
SHARED = [
    "_version",
    "_flags",
    "_arrays",
    "_checks",
    "_types",
    "_jit",
    "_stats",
    "_diagnostics",
    "_likelihood",
    "_time",
    "_engine",
]
ON_BARE_ARRAYS = ("_jit", "_stats", "_diagnostics", "_likelihood")
TREES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def part(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    """Each as the names of its module's packages, its module and the thing itself."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(TREES[path]):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


def own_imports(path):
    """Those from another part of the package."""
    return [
        names[1:] for names in imports(path) if names[0] == "xr_extremal" and names[1] != part(path)
    ]


def test_shared_packages_import_no_topic():
    for path in filter(lambda path: part(path) in SHARED, TREES):
        for names in own_imports(path):
            assert names[0] in SHARED[: SHARED.index(part(path))], (path, names)


def test_topics_meet_only_through_their_init_and_without_cycles():
    needs = {part(path): set() for path in TREES}
    for path in TREES:
        for *module, name in own_imports(path):
            if module and module[0] not in SHARED and (PACKAGE / module[0]).is_dir():
                assert PACKAGE.joinpath(*module).is_dir(), (path, module, name)
                needs[part(path)].add(module[0])
    assert "_index" in needs["_tails"]
    TopologicalSorter(needs).prepare()


def test_the_shared_statistics_know_no_labels():
    for path in filter(lambda path: part(path) in ON_BARE_ARRAYS, TREES):
        assert not {names[0] for names in imports(path)} & {"xarray", "dask", "pandas", "cftime"}


def test_numba_is_used_in_one_place_and_through_its_documented_modules():
    for path in TREES:
        for names in imports(path):
            if names[0] in ("numba", "llvmlite"):
                assert part(path) == "_jit", (path, names)
                assert ".".join(names[:2]) in (
                    "numba",
                    "numba.extending",
                    "llvmlite",
                    "llvmlite.binding",
                ), names


def test_no_class_name_means_two_things():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_each_file_of_kernels_names_a_twin_that_exists():
    for path, tree in TREES.items():
        if not re.search(r"^@kernel", path.read_text("utf-8"), re.MULTILINE):
            continue
        summary = ast.get_docstring(tree)
        files = re.findall(r"tests/[\w/]+\.py", summary)
        assert files, path
        tests = "".join((ROOT / name).read_text("utf-8") for name in files)
        for name in re.findall(r"``([\w.]+)``", summary.partition("low twin")[2]):
            assert name.split(".")[-1] in tests, (path, name)


def test_the_files_that_the_architecture_page_names_exist():
    names = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text("utf-8"))
    assert names
    for name in names:
        assert any((folder / name).is_file() for folder in (ROOT, PACKAGE, PACKAGE / "_index")), (
            name
        )
