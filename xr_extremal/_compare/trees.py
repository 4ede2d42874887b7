"""Compare two trees of results, node by node."""

from collections.abc import Callable

import xarray as xr


def over_nodes(
    before: object, after: object, compare: Callable[[xr.Dataset, xr.Dataset], xr.Dataset]
) -> xr.DataTree:
    if not isinstance(before, xr.DataTree) or not isinstance(after, xr.DataTree):
        raise TypeError(
            "Only one of before and after is a DataTree. Pass two trees, or one node's result, as "
            'tree["name"].to_dataset().'
        )
    first, second = _results(before), _results(after)
    if unpaired := sorted(first.keys() ^ second.keys()):
        raise ValueError(
            f"Only one of the trees has a result at {unpaired}. Select the nodes that they share, "
            "with filter or drop_nodes."
        )
    if not first:
        raise ValueError("No node of the trees holds a result.")
    changes = {path: xr.Dataset() for path, _ in before.subtree_with_keys}
    for path in first:
        try:
            changes[path] = compare(first[path], second[path])
        except (TypeError, ValueError) as error:
            error.add_note(f"This is about the node {path!r}.")
            raise
    return xr.DataTree.from_dict(changes, name=before.name)


def _results(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    return {path: node.to_dataset() for path, node in tree.subtree_with_keys if node.data_vars}
