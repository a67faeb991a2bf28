"""Other packages' arrays and operators. What they hold beyond their entries is understood, or they are refused.

They are known by their attributes, so that none of those packages need be imported.
"""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._errors import Error, PipelineError

# A matrix with more entries is refused before it is filled in.
MOST_ENTRIES = 16384**2

# A sparse operator on so many levels is handed over as it is. Beyond them its file would pass the limit `data_bytes`.
LISTED_LEVELS = range(2049, 2**18 + 1)

IN_TIME = 'write what depends on time as an expression, such as "H0 + cos(t)*H1", with its parts in `params`'
ONLY_OPERATORS = "give the Hamiltonian, and put the collapse operators into an `environment` stage"
IN_UNITS = "give plain numbers, with every rate and time in one unit of your choice"


@dataclass(frozen=True)
class Array:
    entries: Any
    """A NumPy array; or for a large sparse operator, one of SciPy's."""
    subsystems: tuple[int, ...] | None = None
    """Their sizes, for a state or an operator that knows them. Axes before its last two are then a batch."""

    @property
    def is_bra(self) -> bool:
        return self.subsystems is not None and self.entries.shape[-2] == 1 < self.entries.shape[-1]


def is_qobj(value: object) -> bool:
    return _is_a(value, "Qobj")


def _is_a(value: object, *names: str) -> bool:
    return any(kind.__name__ in names for kind in type(value).__mro__)


def array_of(value: Any, where: str) -> Array | None:
    """None, if it is nothing like an array."""
    try:
        array = _array_of(value, where)
    except Error:
        raise
    except Exception as error:
        # Each package has its own errors, for an array on a GPU, within `jax.jit`, and so on.
        cause = f"cannot take the entries of this {type(value).__name__}: {str(error).partition(chr(10))[0]}"
        raise PipelineError(cause, "give a NumPy array of numbers", where) from error
    if array is not None and array.entries.dtype.kind in "mM":
        raise PipelineError("this holds dates, or times with a unit", IN_UNITS, where)
    if array is not None and array.entries.dtype.names:
        raise PipelineError("this is an array of records", "give one of its fields", where)
    return array


def _array_of(value: Any, where: str) -> Array | None:
    name = type(value).__name__
    if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
        return None
    if is_qobj(value):
        return _of_qobj(value, where)
    # These pass their columns and labels off as attributes, so they come before any is asked for.
    if _is_a(value, "DataFrame", "Series", "DataArray"):
        return _of_labelled(value, where)
    for unit in (getattr(value, "units", None), getattr(value, "unit", None)):
        # A qarray's `unit` is the method that normalises it.
        if unit is not None and not callable(unit):
            return _of_quantity(value, unit, where)
    if hasattr(value, "free_symbols"):
        return _of_symbolic(value, where)
    if hasattr(value, "tohamiltonian"):
        raise PipelineError(f"this {name} has parameters without values", "give its tohamiltonian(pars)", where)
    if hasattr(value, "dynamic") and hasattr(value, "toarray"):
        if value.dynamic:
            raise PipelineError(f"this {name} depends on time", IN_TIME, where)
        return Array(_filled_in(value.tocsr() if _is_listed(value.shape) else value, where))
    if _is_a(value, "LinearOperator"):
        _check_size(value.shape, where)
        return Array(np.asarray(value.dot(np.eye(value.shape[1], dtype=complex))))
    if callable(value):
        raise PipelineError(f"a {name} cannot stand in a pipeline", IN_TIME, where)
    if hasattr(value, "isbra") and hasattr(value, "dims"):
        return _of_qarray(value, where)
    if not any(hasattr(value, method) for method in ("toarray", "todense", "__array__")):
        return None
    # An HDF5 dataset also has `dims`, which are only the labels of its axes.
    dims = getattr(value, "dims", None)
    if callable(dims) or isinstance(dims, list | tuple) or hasattr(value, "input_dims") or hasattr(value, "basis"):
        remedy = "give a Qobj, or numpy.asarray(…) if its entries are already in the order of the system's levels"
        raise PipelineError(f"a {name} has subsystems or a basis, whose order sfe does not know", remedy, where)
    if np.ma.is_masked(value):
        raise PipelineError("the array has masked entries", "fill them in", where)
    return Array(_filled_in(value, where))


def _is_listed(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] and int(shape[0]) in LISTED_LEVELS


def _filled_in(value: Any, where: str) -> Any:
    if hasattr(value, "tocoo") and _is_listed(value.shape):
        return value.tocoo()
    for method in ("toarray", "todense"):
        if hasattr(value, method):
            _check_size(value.shape, where)
            return np.asarray(getattr(value, method)())
    if hasattr(value, "resolve_conj"):
        # PyTorch's may be sparse, on a GPU, part of a gradient, or conjugated only by a flag.
        _check_size(tuple(value.shape), where)
        return np.asarray(value.to_dense().numpy(force=True))
    return np.asarray(value)


def _check_size(shape: tuple[int, ...], where: str) -> None:
    if math.prod(map(int, shape)) > MOST_ENTRIES:
        raise PipelineError(
            f"a matrix of the shape {shape} is too large", "write it with on(…), or use fewer levels", where
        )


def _of_qobj(value: Any, where: str) -> Array:
    if value.issuper or value.isoperket or value.isoperbra:
        raise PipelineError(f"a Qobj of type {value.type} is no state or operator", ONLY_OPERATORS, where)
    is_listed = _is_listed(value.shape) and type(value.data).__name__ != "Dense"
    if not is_listed:
        _check_size(value.shape, where)
    entries = value.to("csr").data_as("csr_matrix").tocoo() if is_listed else value.full()
    rows, columns = ([int(size) for size in side] for side in value.dims)
    sizes, levels = columns if value.shape[0] < value.shape[1] else rows, max(value.shape)
    # With restricted excitations, the space is no product of its modes.
    return Array(entries, tuple(sizes) if math.prod(sizes) == levels else (levels,))


def _of_qarray(value: Any, where: str) -> Array:
    """Those of dynamiqs."""
    if getattr(value, "vectorized", False) or math.prod(value.dims) != max(value.shape[-2:]):
        raise PipelineError("a vectorized qarray is no state or operator", ONLY_OPERATORS, where)
    _check_size(value.shape, where)
    return Array(np.asarray(value), tuple(int(size) for size in value.dims))


def _of_quantity(value: Any, unit: object, where: str) -> Array:
    """A pure number may still have a scale, as MHz/GHz does. pint has `m_as`, and astropy and unyt have `to_value`."""
    try:
        convert = value.m_as if hasattr(value, "m_as") else value.to_value
        return Array(np.asarray(convert("")))
    except Exception as error:
        raise PipelineError(f"this has the unit {unit}, and a pipeline has no units", IN_UNITS, where) from error


def _of_symbolic(value: Any, where: str) -> Array:
    """Those of SymPy."""
    if value.free_symbols:
        cause = f"this has the symbols {', '.join(sorted(map(str, value.free_symbols)))}, which have no values"
        raise PipelineError(cause, 'put numbers in with subs, or write it as text, such as "g*sx + cos(t)*sz"', where)
    return Array(np.array(value.tolist() if hasattr(value, "tolist") else value, dtype=complex))


def _of_labelled(value: Any, where: str) -> Array:
    """Those of pandas and xarray. Entries go by position, so the labels of a matrix must not say otherwise."""
    if _is_a(value, "DataArray"):
        if value.attrs.get("units") not in (None, "", "1", "dimensionless"):
            raise PipelineError(f"this has the unit {value.attrs['units']}, and a pipeline has none", IN_UNITS, where)
        array = _array_of(value.data, where) or Array(np.asarray(value))
        axes = [value.indexes.get(name, ()) for name in value.dims]
    else:
        array, axes = Array(np.asarray(value)), getattr(value, "axes", [])
    if array.entries.ndim != 2 or not axes:
        return array
    rows, columns = ([_label(label) for label in axis] for axis in axes)
    counts = [[str(level) for level in range(len(labels))] for labels in (rows, columns)]
    for labels, other in [(rows, columns), (rows, counts[0]), (columns, counts[1])]:
        if labels != other and sorted(labels) == sorted(other):
            remedy = "put rows and columns in the order of the levels, or give to_numpy() to take them as they stand"
            raise PipelineError("the labels of this matrix are not in the order of its entries", remedy, where)
    return array


def _label(label: object) -> str:
    """A CSV file gives the columns of a frame "0", and its rows 0 or 0.0."""
    return f"{float(label):g}" if isinstance(label, numbers.Real) else str(label)
