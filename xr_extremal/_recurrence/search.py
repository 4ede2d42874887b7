"""θ and the local dimension for each state of a field."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints, Mask
from .._engine.call import Call
from .._engine.chunks import PACKED
from .._engine.labels import file_attributes, provenance
from .._engine.lazy_warnings import warn_when_computed
from .._engine.options import Options
from .._engine.outputs import FLAG, Output, with_se
from .._engine.warning import Advice, flag_notes, warn
from .._flags import Flag
from .._time.axis import TimeAxis
from .advice import RECURRENCE_ADVICE
from .distances import Strip, map_strips
from .neighbours import Recurrence, recurrence_of
from .options import RecurrenceArguments, Search, read_searches

_BATCH_VALUES = 1 << 19  # distances, which then stay in the processor's cache
_TOLERATED_LOSS = 0.1  # of the steps with data

_OUTPUTS = with_se("theta", Output("extremal index of the state's recurrences"), "") | {
    "persistence": Output("mean stay near the state, in time steps"),
    "local_dimension": Output("local dimension"),
    "flag": FLAG,
}


@dataclass(frozen=True)
class StripModel:
    """From a strip of the matrix of products to each state's numbers."""

    quantile: float
    order: Ints | None  # sorts the steps in time
    edges: Ints  # of the segments between jumps

    def __call__(self, strip: Strip) -> Floats:
        steps, joined, flag = self._complete_steps(strip)
        out = np.full((len(strip.norms), len(Recurrence._fields)), np.nan)
        flags = out[:, Recurrence._fields.index("flag")]
        complete = np.isfinite(strip.norms) & (strip.lacking == 0)
        flags[:] = np.where(complete, flag, Flag.FRAGMENTED | Flag.MISSING)
        flags[strip.lacking == 1] = Flag.NO_DATA
        if (1 - self.quantile) * (steps.size - 1) < 1:
            flags[complete] = flag | Flag.FEW_EXCEEDANCES
            return out

        as_stored = np.array_equal(steps, np.arange(strip.step_norms.size))
        states, size = np.flatnonzero(complete), max(1, _BATCH_VALUES // steps.size)
        for first in range(0, states.size, size):
            batch = states[first : first + size]
            squares = strip.products[batch] if as_stored else strip.products[batch].take(steps, 1)
            with np.errstate(all="ignore"):  # bad states give NaN by design, and are flagged
                squares *= -2
                squares += strip.step_norms[steps]
                squares += strip.norms[batch, None]
                found = recurrence_of(squares, strip.rounding[batch], joined, self.quantile)
            out[batch] = np.column_stack(found._replace(flag=found.flag | flag))
        return out

    def _complete_steps(self, strip: Strip) -> tuple[Ints, Mask, int]:
        """Their places in time order, whether each is joined to the next, and flags for losses."""
        order = np.arange(self.edges[-1]) if self.order is None else self.order
        times = np.flatnonzero((np.isfinite(strip.step_norms) & (strip.step_lacking == 0))[order])
        joined = (np.diff(times) == 1) & ~np.isin(times[1:], self.edges)
        flag = Flag.MISSING * (times.size < order.size)
        if times.size < (1 - _TOLERATED_LOSS) * np.count_nonzero(strip.step_lacking < 1):
            flag |= Flag.FRAGMENTED
        return order[times], joined, flag


def find_recurrences(data: xr.DataArray | xr.Dataset, given: RecurrenceArguments) -> xr.Dataset:
    call, options, searches = read_searches(data, given, _OUTPUTS)
    model = StripModel(options.threshold_quantile, call.axis.order, call.axis.edges)
    results: dict[Hashable, xr.Dataset] = {}
    notes = list(options.notes)
    for name, search in searches.items():
        advice = Advice(f"{name}: " if name else "", Flag.WARNS, RECURRENCE_ADVICE)
        results[name] = _labelled(_search(model, search, advice), search, call, options)
        notes += flag_notes(results[name]["flag"], advice)
    warn(notes)
    if None in results:
        return results[None]
    variables = {f"{name}_{key}": one[key] for name, one in results.items() for key in _OUTPUTS}
    return xr.Dataset(variables, attrs=file_attributes(data.attrs, call, options))


def _search(model: StripModel, search: Search, advice: Advice) -> xr.Variable:
    shape, width = search.shape, len(Recurrence._fields)
    numbers = map_strips(model, width, search.values, search.reference, search.weights, shape)
    dims = (*shape.records, *shape.states)
    numbers = numbers.reshape(*(shape.sizes[dim] for dim in dims), width)
    flag = Recurrence._fields.index("flag")
    return warn_when_computed(xr.Variable((*dims, PACKED), numbers), slice(flag, flag + 1), advice)


def _labelled(packed: xr.Variable, search: Search, call: Call, options: Options) -> xr.Dataset:
    source = search.source
    packed = packed.transpose(..., *(dim for dim in source.dims if dim in packed.dims), PACKED)
    found = {name: packed[..., i] for i, name in enumerate(Recurrence._fields)}
    found["flag"] = found["flag"].astype(np.int32)
    found["persistence"], outputs = 1 / found["theta"], _OUTPUTS
    if call.axis.step is not None:
        found["persistence"] = _as_duration(found["persistence"] * call.axis.step, call.axis)
        duration = replace(outputs["persistence"], long_name="mean stay near the state", units=None)
        outputs = outputs | {"persistence": duration}
    common = provenance(source.attrs, call.function, options.attributes)
    variables = {
        name: (
            found[name].dims,
            found[name].data,
            output.attributes({}) | common,
            found[name].encoding,
        )
        for name, output in outputs.items()
    }
    return xr.Dataset(variables, search.coords, file_attributes(source.attrs, call, options))


def _as_duration(seconds: xr.Variable, axis: TimeAxis) -> xr.Variable:
    """In nanoseconds, unless a stay as long as the record would overflow them."""
    unit, per_second = ("ns", 1e9) if (axis.step or 0) * axis.size < 4e9 else ("s", 1)
    durations = (seconds.data * per_second).round().astype(f"m8[{unit}]")
    return xr.Variable(seconds.dims, durations, encoding={"units": "days", "dtype": "float64"})
