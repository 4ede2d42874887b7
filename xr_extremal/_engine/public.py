"""What every public function does before it reads its arguments."""

import difflib
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import xarray as xr

from .._time.find import has_time
from .absent_rows import with_absent_rows
from .arguments import DECLARED
from .pandas_arguments import with_labels
from .variables import bounds_in, referenced

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: Makes the results for a tree's nodes agree along the dimensions that they share.
_Align = Callable[[Mapping[str, xr.Dataset]], dict[str, xr.Dataset]]
#: Tells the results that a function takes in place of a record.
_IsResult = Callable[[object], bool]

# Words that one function or another package uses for what a function here calls otherwise.
_SYNONYMS = (
    ("q", "quantiles", "quantile", "threshold_quantile", "percentile"),
    ("return_periods", "return_period", "period", "periods", "years"),
    ("values", "value", "levels", "return_level", "return_levels"),
    ("covariates", "covariate"),
    ("block", "blocks", "block_size", "block_length", "b"),
    ("run", "run_length", "r"),
    ("threshold", "thresholds", "thresh", "u"),
    ("level", "confidence", "ci"),
    ("dim", "dims", "axis", "time_dim"),
    ("seed", "random_state", "rng"),
)


def public(
    function: _Function, align: _Align = dict, is_result: _IsResult = lambda _: False
) -> _Function:
    """Suggest the keyword that a caller may have meant, and map the function over a DataTree."""
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> Any:
        for name in keywords.keys() - names:
            hint = _hint(name, names)
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument {name!r}. {hint}"
            )
        if not args and "data" in keywords:
            args = (keywords.pop("data"),)
        if args and isinstance(args[0], xr.DataTree) and names[0] == "data":
            return _over_tree(
                args[0],
                lambda node, path: checked(node, *args[1:], **_for_node(keywords, path)),
                keywords.get("dim"),
                align,
                is_result,
            )
        if args and is_result(args[0]):
            return function(*args, **keywords)
        if args and isinstance(args[0], xr.DataArray | xr.Dataset) and names[0] == "data":
            label = functools.partial(with_labels, data=args[0], dim=keywords.get("dim"))
            args = (args[0], *map(label, names[1:], args[1:]), *args[len(names) :])
            keywords = {name: label(name, value) for name, value in keywords.items()}
            given = dict(zip(names, args, strict=False)) | keywords
            args = (with_absent_rows(args[0], given), *args[1:])
        return function(*args, **keywords)

    checked.__signature__ = without_types(inspect.signature(function))  # type: ignore[attr-defined]
    return cast(_Function, checked)


def public_with(align: _Align) -> Callable[[_Function], _Function]:
    return lambda function: public(function, align)


def public_on_results(is_result: _IsResult) -> Callable[[_Function], _Function]:
    return lambda function: public(function, is_result=is_result)


def without_types(signature: inspect.Signature) -> inspect.Signature:
    """help() would spell out each union of NumPy types. Type checkers read the source instead."""
    plain = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    return inspect.Signature(plain)


def _hint(given: str, names: list[str]) -> str:
    """Another function's argument is no misspelling, however much it looks like one."""
    meant = [name for group in _SYNONYMS if given in group for name in group if name in names]
    if not meant and given not in DECLARED:
        meant = difflib.get_close_matches(given, names, 1, cutoff=0.75)
    return f"Did you mean {meant[0]!r}?" if meant else f"It takes {', '.join(names[1:])}."


def _over_tree(
    tree: xr.DataTree,
    call: Callable[[xr.Dataset, str], xr.Dataset],
    dim: Any,
    align: _Align,
    is_result: _IsResult,
) -> xr.DataTree:
    """Nodes without a series come back empty. Results count only in a tree without any series."""
    nodes = {path: _with_bounds(node) for path, node in tree.subtree_with_keys}
    finished = [path for path, data in nodes.items() if is_result(data)]
    records = [path for path in nodes if path not in finished and _has_series(nodes[path], dim)]
    results = {}
    for path in records or finished:
        try:
            found: xr.Dataset | xr.DataArray = call(nodes[path], path)
        except (TypeError, ValueError) as error:
            error.add_note(f"This is about the node {tree[path].path!r}.")
            raise
        results[path] = found.to_dataset() if isinstance(found, xr.DataArray) else found
    if not results:
        raise ValueError("No node of the tree has a data variable along time.")
    empty = {path: xr.Dataset(attrs=node.attrs) for path, node in tree.subtree_with_keys}
    return xr.DataTree.from_dict(empty | align(results), name=tree.name)


def _has_series(data: xr.Dataset, dim: Any) -> bool:
    bounds = bounds_in(data)
    return any(has_time(data[name], dim) for name in data.data_vars if name not in bounds)


def _for_node(keywords: dict[str, Any], path: str) -> dict[str, Any]:
    """A prior that was learnt from a tree has maps for each of its nodes."""
    prior = keywords.get("shape_prior")
    if not isinstance(prior, xr.DataTree):
        return keywords
    if (node := dict(prior.subtree_with_keys).get(path)) is None:
        raise ValueError("shape_prior lacks a node of the data. Learn it from the same tree.")
    return keywords | {"shape_prior": node.to_dataset()}


def _with_bounds(node: xr.DataTree) -> xr.Dataset:
    """A node inherits its coordinates from those above it, but not their bounds."""
    data = node.to_dataset()
    for coord in list(data.coords.values()):
        for name in referenced(coord, "bounds"):
            holder = next((above for above in node.parents if name in above.variables), None)
            if name not in data.variables and holder is not None and coord.name in holder.coords:
                data = data.assign_coords({name: holder.variables[name]})
    return data


def require(name: str, value: object) -> None:
    if value is None:
        raise TypeError(f"{name} must be a number or a list of numbers, not None.")
