"""Python's values as the texts of a pipeline. A matrix becomes a file that is named by its entries."""

import hashlib
import io
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import PipelineError
from ._objects import IN_TIME, Array, array_of, is_qobj


def array_files(text: str) -> list[str]:
    return re.findall(r"arrays/[0-9a-f]{16}\.(?:npy|mtx)", text)


class Bare(str):
    """A number, a flag or `null`, which needs no quotes."""


# What is left of a value: texts, in lists and maps.
Plain = str | list["Plain"] | dict[str, "Plain"]


class Values:
    """Collects the files of the matrices that it meets, and what the program cannot see of them."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.subsystems: dict[str, tuple[int, ...]] = {}
        """The sizes of those that know theirs. The program has no subsystem of one level, so those are left out."""
        self.renumbered: dict[str, tuple[int, ...]] = {}
        """All the sizes, where leaving those out changes the number of another subsystem."""
        self.ladders: dict[str, int] = {}
        """The sizes of those that look like an oscillator's operators."""
        self.arrays: set[str] = set()
        """Where there is one that knows no subsystems, and so may have been meant as a list of rows."""
        self.paths: dict[str, str] = {}
        """Those that were given as a `Path`, which only some fields take."""

    def plain(self, value: Any, where: str, depth: int = 0) -> Plain:
        if depth > 64:
            raise PipelineError("this is nested too deeply, or holds itself", "flatten it", where[:80])
        if isinstance(value, np.generic) and value.dtype.kind not in "mM":
            # By its digits, so that a single-precision 0.1 is 0.1.
            value = complex(str(value)) if value.dtype.kind in "fc" else value.item()
        if value is None or isinstance(value, bool):
            return Bare({None: "null", True: "true", False: "false"}[value])
        if isinstance(value, os.PathLike):
            self.paths[where] = os.fsdecode(value)
        if isinstance(value, str | os.PathLike):
            return str.__str__(os.fsdecode(value))
        # This comes first, since a sparse matrix may also be a dict, and a quantity a number.
        if type(value) not in (int, float, complex, list, dict) and (array := array_of(value, where)):
            return self._array(array, where, depth)
        if isinstance(value, numbers.Complex):
            return _number(value)
        if isinstance(value, Mapping):
            return {str(key): self.plain(item, f"{where}[{key!r}]", depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple) and any(map(_is_term, value)):
            raise PipelineError("this is QuTiP's list of terms", IN_TIME, where)
        if isinstance(value, list | tuple | range):
            return [self.plain(item, f"{where}[{index}]", depth + 1) for index, item in enumerate(value)]
        remedy = "give a number, an expression, a list, an array or a Qobj"
        raise PipelineError(f"a {type(value).__name__} cannot stand in a pipeline", remedy, where)

    def refuse_paths(self, within: str) -> None:
        """Where expressions are expected, a file's name would be read as one."""
        for where, path in self.paths.items():
            if where.startswith(within):
                remedy = f"to read the file, write {f'load({path!r})'!r}"
                raise PipelineError("a path is no number, state or operator", remedy, where)

    def _array(self, array: Array, where: str, depth: int) -> Plain:
        entries, subsystems = array.entries, array.subsystems
        if entries.ndim == 0:
            return self.plain(entries[()], where, depth + 1)
        if entries.ndim == 1:
            return self.plain(list(entries), where, depth + 1)
        if entries.ndim > 2:
            return [self._array(Array(own, subsystems), f"{where}[{at}]", depth + 1) for at, own in enumerate(entries)]
        if subsystems is None:
            self.arrays.add(where)
        else:
            self.subsystems[where] = tuple(size for size in subsystems if size > 1)
            if 1 in subsystems[: len(self.subsystems[where])]:
                self.renumbered[where] = subsystems
        return f"dag({self._matrix(entries.conj().T, where)})" if array.is_bra else self._matrix(entries, where)

    def _matrix(self, array: Any, where: str) -> str:
        rows, columns = array.shape
        if array.dtype.kind not in "biufcO" or 0 in array.shape or (rows != columns and 1 not in array.shape):
            cause = f"an array of {array.dtype} with the shape {array.shape} is no state or operator"
            raise PipelineError(cause, "give a vector or a square matrix of numbers", where)
        if hasattr(array, "tocoo"):
            return self._loaded(_sparse_file(array, where), "mtx")
        try:
            # Adding zero makes -0.0 and 0.0 one value.
            matrix = np.ascontiguousarray(array.T if rows == 1 else array, dtype="<c16") + 0.0
        except (TypeError, ValueError) as error:
            raise PipelineError(f"the array does not hold numbers: {error}", "convert it with astype", where) from None
        if not np.isfinite(matrix).all():
            place = tuple(np.argwhere(~np.isfinite(array.astype(complex)))[0].tolist())
            raise PipelineError(f"the entry {place} is not a finite number", "correct the array", where)
        if _is_ladder(matrix):
            self.ladders[where] = len(matrix)
        return self._loaded(*_file(matrix))

    def _loaded(self, contents: bytes, suffix: str) -> str:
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


def _file(matrix: Any) -> tuple[bytes, str]:
    """Its form follows from the entries alone, so that equal matrices of any type have one name."""
    rows, columns = np.nonzero(matrix)
    if min(matrix.shape) < 64 or len(rows) > matrix.size / 20:
        file = io.BytesIO()
        np.save(file, matrix)
        return file.getvalue(), "npy"
    return _market_file(len(matrix), rows, columns, matrix[rows, columns]), "mtx"


def _sparse_file(sparse: Any, where: str) -> bytes:
    """Entries at one place add up in their own type, as they do when it is filled in."""
    matrix = sparse.tocsr(copy=True).astype(complex)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    listed = matrix.tocoo()
    if not np.isfinite(listed.data).all():
        raise PipelineError("an entry is not a finite number", "correct the matrix", where)
    return _market_file(listed.shape[0], listed.row, listed.col, listed.data + 0.0)


def _market_file(size: int, rows: Any, columns: Any, values: Any) -> bytes:
    entries = zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)
    lines = ["%%MatrixMarket matrix coordinate complex general", f"{size} {size} {len(rows)}"]
    lines += [f"{row + 1} {column + 1} {entry.real!r} {entry.imag!r}" for row, column, entry in entries]
    return ("\n".join(lines) + "\n").encode()
