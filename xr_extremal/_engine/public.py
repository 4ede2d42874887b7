"""What every public function does before it reads its arguments."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import xarray as xr

from .._events.times import align_events
from .._time.find import has_time
from .arguments import DECLARED

_Function = TypeVar("_Function", bound=Callable[..., Any])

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


def public(function: _Function) -> _Function:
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
            return _over_tree(args[0], lambda node: function(node, *args[1:], **keywords), keywords)
        return function(*args, **keywords)

    return cast(_Function, checked)


def _hint(given: str, names: list[str]) -> str:
    """Another function's argument is no misspelling, however much it looks like one."""
    meant = [name for group in _SYNONYMS if given in group for name in group if name in names]
    if not meant and given not in DECLARED:
        meant = difflib.get_close_matches(given, names, 1, cutoff=0.75)
    return f"Did you mean {meant[0]!r}?" if meant else f"It takes {', '.join(names[1:])}."


def _over_tree(
    tree: xr.DataTree, call: Callable[[xr.Dataset], xr.Dataset], keywords: dict[str, Any]
) -> xr.DataTree:
    """Nodes without a series come back empty."""
    results = {}
    for path, node in tree.subtree_with_keys:
        data = node.to_dataset()
        if any(has_time(variable, keywords.get("dim")) for variable in data.data_vars.values()):
            try:
                results[path] = call(data)
            except (TypeError, ValueError) as error:
                error.add_note(f"This is about the node {node.path!r}.")
                raise
    if not results:
        raise ValueError("No node of the tree has a data variable along time.")
    empty = {path: xr.Dataset(attrs=node.attrs) for path, node in tree.subtree_with_keys}
    return xr.DataTree.from_dict(empty | align_events(results), name=tree.name)


def require(name: str, value: object) -> None:
    if value is None:
        raise TypeError(f"{name} must be a number or a list of numbers, not None.")
