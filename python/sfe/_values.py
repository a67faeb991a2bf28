"""Python's values as the texts of a pipeline. A matrix becomes a file that is named by its entries."""

import hashlib
import io
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import PipelineError, explained

# Beyond this a sparse matrix is refused before it is filled in; the program's own limit is lower by default.
MOST_ENTRIES = 16384**2

IN_TIME = 'write what depends on time as an expression, such as "H0 + cos(t)*H1", with its parts in `params`'


def array_files(text: str) -> list[str]:
    return re.findall(r"arrays/[0-9a-f]{16}\.(?:npy|mtx)", text)


def refusal(where: str, cause: str, remedy: str) -> PipelineError:
    return PipelineError(explained(f"{cause}\n  --> {where}", remedy))


def is_qobj(value: object) -> bool:
    return any(kind.__name__ == "Qobj" for kind in type(value).__mro__)


class Bare(str):
    """A number, a flag or `null`, which needs no quotes."""


# What is left of a value: texts, in lists and maps.
Plain = str | list["Plain"] | dict[str, "Plain"]


class Values:
    """Collects the files of the matrices that it meets, and what the program cannot see of them."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.subsystems: dict[str, tuple[int, ...]] = {}
        self.ladders: dict[str, int] = {}
        """The sizes of those that look like an oscillator's operators."""
        self.arrays: set[str] = set()
        """Where there is one that is no `Qobj`, and so may have been meant as a list of rows."""

    def plain(self, value: Any, where: str, depth: int = 0) -> Plain:
        if depth > 64:
            raise refusal(where[:80], "this is nested too deeply, or holds itself", "flatten it")
        if isinstance(value, np.generic):
            # By its digits, so that a single-precision 0.1 is 0.1.
            value = complex(str(value)) if value.dtype.kind in "fc" else value.item()
        if value is None or isinstance(value, bool):
            return Bare({None: "null", True: "true", False: "false"}[value])
        if isinstance(value, str | os.PathLike):
            return str.__str__(os.fsdecode(value))
        if isinstance(value, numbers.Complex):
            return _number(value)
        if isinstance(value, Mapping):
            return {str(key): self.plain(item, f"{where}[{key!r}]", depth + 1) for key, item in value.items()}
        if is_qobj(value):
            return self._qobj(value, where)
        if hasattr(value, "toarray") or hasattr(value, "__array__"):
            array = _dense(value, where)
            if array.ndim == 2:
                self.arrays.add(where)
                return self._matrix(array, where)
            return self.plain(array.item() if array.ndim == 0 else list(array), where, depth + 1)
        if isinstance(value, list | tuple) and any(map(_is_term, value)):
            raise refusal(where, "this is QuTiP's list of terms", IN_TIME)
        if isinstance(value, list | tuple | range):
            return [self.plain(item, f"{where}[{index}]", depth + 1) for index, item in enumerate(value)]
        remedy = IN_TIME if callable(value) else "give a number, an expression, a list, an array or a Qobj"
        raise refusal(where, f"a {type(value).__name__} cannot stand in a pipeline", remedy)

    def _qobj(self, value: Any, where: str) -> str:
        if value.isbra and not value.isket and value.shape != (1, 1):
            return f"dag({self._qobj(value.dag(), where)})"
        if value.issuper or value.isoperket or value.isoperbra:
            raise refusal(
                where,
                f"a Qobj of type {value.type} is no state or operator",
                "give the Hamiltonian, and put the collapse operators into an `environment` stage",
            )
        _check_size(value.shape, where)
        self.subsystems[where] = tuple(int(size) for size in value.dims[0] if size > 1)
        return self._matrix(value.full(), where)

    def _matrix(self, array: Any, where: str) -> str:
        rows, columns = array.shape
        if array.dtype.kind not in "biufcO" or 0 in array.shape or (rows != columns and 1 not in array.shape):
            cause = f"an array of {array.dtype} with the shape {array.shape} is no state or operator"
            raise refusal(where, cause, "give a vector or a square matrix of numbers")
        try:
            # Adding zero makes -0.0 and 0.0 one value.
            matrix = np.ascontiguousarray(array.T if rows == 1 else array, dtype="<c16") + 0.0
        except (TypeError, ValueError) as error:
            raise refusal(where, f"the array does not hold numbers: {error}", "convert it with astype") from None
        if not np.isfinite(matrix).all():
            place = tuple(np.argwhere(~np.isfinite(array.astype(complex)))[0].tolist())
            raise refusal(where, f"the entry {place} is not a finite number", "correct the array")
        if _is_ladder(matrix):
            self.ladders[where] = len(matrix)
        contents, suffix = _file(matrix)
        name = f"arrays/{hashlib.sha256(contents).hexdigest()[:16]}.{suffix}"
        self.files[name] = contents
        return f"load('{name}')"


def expression(value: Plain) -> str:
    """On one line, as `--set` takes it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {expression(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(expression, value)) + "]" if isinstance(value, list) else value


def texts(value: Plain) -> Iterable[str]:
    if isinstance(value, str):
        return [value]
    return [text for item in (value.values() if isinstance(value, dict) else value) for text in texts(item)]


def _is_term(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and is_qobj(value[0]) and not is_qobj(value[1])


def _is_ladder(matrix: Any) -> bool:
    """Whether it is a sum of a, a², their adjoints, n and n², with enough levels to tell."""
    size, levels = len(matrix), np.arange(len(matrix), dtype=float)
    if matrix.shape[1] < 4 or np.triu(matrix, 3).any() or np.tril(matrix, -3).any():
        return False
    patterns = {1: np.sqrt(levels[1:]), 2: np.sqrt(levels[1:-1] * levels[2:])}
    bands = [np.diff(matrix.diagonal(offset) / patterns[abs(offset)]) for offset in (-2, -1, 1, 2)]
    # Truncated products, such as x*x, are off in their last entry.
    bands.append(np.diff(matrix.diagonal()[: max(4, size - 1)], 3))
    is_uniform = np.array_equal(matrix, matrix[0, 0] * np.eye(size))
    reaches_top = bool(matrix[-1].any() or matrix[:, -1].any())
    return reaches_top and not is_uniform and bool(np.abs(np.concatenate(bands)).max() < 1e-9 * np.abs(matrix).max())


def _number(value: Any) -> str:
    if isinstance(value, numbers.Integral):
        return Bare(int(value))
    number = complex(value)
    return Bare(repr(number.real)) if number.imag == 0 else f"({number.real!r}{number.imag:+}i)"


def _check_size(shape: tuple[int, ...], where: str) -> None:
    if np.prod(shape, dtype=float) > MOST_ENTRIES:
        raise refusal(where, f"a matrix of the shape {shape} is too large", "use fewer levels")


def _dense(value: Any, where: str) -> Any:
    if np.ma.is_masked(value):
        raise refusal(where, "the array has masked entries", "fill them in")
    if hasattr(value, "toarray"):
        _check_size(value.shape, where)
        return np.asarray(value.toarray())
    return np.asarray(value)


def _file(matrix: Any) -> tuple[bytes, str]:
    """Its form follows from the entries alone, so that equal matrices of any type have one name."""
    rows, columns = np.nonzero(matrix)
    if min(matrix.shape) < 64 or len(rows) > matrix.size / 20:
        file = io.BytesIO()
        np.save(file, matrix)
        return file.getvalue(), "npy"
    entries = zip(rows.tolist(), columns.tolist(), matrix[rows, columns].tolist(), strict=True)
    lines = ["%%MatrixMarket matrix coordinate complex general", f"{len(matrix)} {len(matrix)} {len(rows)}"]
    lines += [f"{row + 1} {column + 1} {entry.real!r} {entry.imag!r}" for row, column, entry in entries]
    return ("\n".join(lines) + "\n").encode(), "mtx"
