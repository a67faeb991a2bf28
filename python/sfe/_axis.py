"""The values of one swept name, and which of them a caller means."""

import ast
import bisect
import contextlib
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import ResultsError, listed
from ._objects import array_of
from ._values import Values, expression

# Far above the rounding in a grid, and far below any spacing that a sweep would have.
TOLERANCE = 1e-9


class Axis:
    def __init__(self, name: str, values: list[float | str]) -> None:
        self.name, self.values = name, values
        self._by_text = {str(value).replace(" ", ""): value for value in values}
        self._numbers = sorted(value for value in values if not isinstance(value, str))

    def find(self, wanted: Any) -> float | str:
        """By its text, or by its number or entries."""
        text = expression(Values().plain(wanted, self.name))
        if text.replace(" ", "") in self._by_text:
            return self._by_text[text.replace(" ", "")]
        found = self._near_number(text) if self._numbers else self._near_entries(wanted)
        if len(found) != 1:
            raise ResultsError(f"`{self.name}` is not swept over {text}", f"use one of: {listed(self.values)}")
        return found[0]

    def _near_number(self, text: str) -> list[float | str]:
        try:
            number = float(text)
        except ValueError:
            return []
        numbers = self._numbers
        zero = 1e-12 * max(-numbers[0], numbers[-1]) if numbers[0] < 0 < numbers[-1] else 0
        for reading in _readings(number):
            at = bisect.bisect_left(numbers, reading)
            nearest = numbers[max(at - 2, 0) : at + 2]
            if near := [value for value in nearest if math.isclose(value, reading, rel_tol=TOLERANCE, abs_tol=zero)]:
                return [reading] if reading in near else [*near]
        return []

    def _near_entries(self, wanted: Any) -> list[float | str]:
        try:
            array = array_of(wanted, self.name)
            given = np.array(array.entries if array else wanted, dtype=complex).ravel()
        except (TypeError, ValueError):
            return []
        if (array and array.is_bra) or not given.size:
            return []
        gaps = {text: np.abs(own - given).max() for text, own in self._entries.items() if own.shape == given.shape}
        # The second serves where one side has passed through single precision.
        for tolerance in (TOLERANCE, float(np.finfo(np.float32).eps) if _is_single(given) else 0):
            if near := [text for text, gap in gaps.items() if gap <= tolerance * np.abs(given).max()]:
                return [*near]
        return []

    @cached_property
    def _entries(self) -> dict[str, NDArray[np.complex128]]:
        """Of each swept text that is a complex number or a list of numbers."""
        entries = {}
        for text in map(str, self.values):
            with contextlib.suppress(SyntaxError, TypeError, ValueError):
                entries[text] = np.array(ast.literal_eval(text.replace("i", "j")), dtype=complex).ravel()
        return entries


def _is_single(entries: NDArray[np.complex128]) -> bool:
    with np.errstate(over="ignore"):
        return np.array_equal(entries.astype(np.complex64), entries)


def _readings(number: float) -> list[float]:
    """The number, and its twin if it has passed through single precision.

    A float32 is swept by its digits, 0.2, but `float` and `tolist` make it 0.20000000298023224.
    """
    with np.errstate(over="ignore"):
        single = np.float32(number)
    twins = [float(str(single)), float(single)]
    return [number, *twins] if number in twins else [number]
