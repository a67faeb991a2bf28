"""The sweep points in a manifest."""

import ast
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import ResultsError, explained, listed, unknown
from ._values import Values, expression, is_qobj

Point = dict[str, float | str]


def _are_equal(text: str, wanted: Any) -> bool:
    """Whether a swept text is a complex number or a list of numbers, with the entries of `wanted`."""
    try:
        swept = np.array(ast.literal_eval(text.replace("i", "j")), dtype=complex).ravel()
        given = np.array(wanted.full() if is_qobj(wanted) else wanted, dtype=complex).ravel()
    except (SyntaxError, TypeError, ValueError):
        return False
    return swept.shape == given.shape and bool(np.abs(swept - given).max() <= 1e-9 * np.abs(given).max())


class Points:
    def __init__(self, manifest: Mapping[str, Any]) -> None:
        self.stages: Mapping[str, Any] = manifest["stages"]
        self.by_key = {record["key"]: record for stage in self.stages.values() for record in stage["points"]}
        reductions = (stage for stage in self.stages.values() if stage["kind"] == "reduce")
        self.reduced = {record["key"] for stage in reductions for record in stage["points"]}
        self.axes: dict[str, dict[float | str, None]] = {}
        for stage in self.stages.values():
            for record in stage["points"]:
                for name, value in record["point"].items():
                    self.axes.setdefault(name, {})[value] = None

    def kind(self, stage: str) -> str:
        if stage not in self.stages:
            raise unknown("stage", stage, self.stages)
        return str(self.stages[stage]["kind"])

    def exact(self, wanted: Mapping[str, Any]) -> Point:
        """The swept values that these stand for: 0.3 finds a grid's 0.30000000000000004."""
        return {name: self._value(name, value) for name, value in wanted.items()}

    def _value(self, name: str, wanted: Any) -> float | str:
        if name not in self.axes:
            raise unknown("swept name", name, self.axes)
        values, text = list(self.axes[name]), expression(Values().plain(wanted, name))
        numbers = [value for value in values if not isinstance(value, str)]
        found: list[Any] = [value for value in values if str(value).replace(" ", "") == text.replace(" ", "")]
        if numbers and not found:
            try:
                number = float(text)
            except ValueError:
                number = math.nan
            zero = 1e-12 * max(map(abs, numbers)) if min(numbers) < 0 < max(numbers) else 0
            near = [value for value in numbers if math.isclose(value, number, rel_tol=1e-9, abs_tol=zero)]
            found = [value for value in near if value == number] or near
        elif not found:
            found = [value for value in values if _are_equal(str(value), wanted)]
        if len(found) != 1:
            raise ResultsError(explained(f"`{name}` is not swept over {text}", f"use one of: {listed(values)}"))
        value: float | str = found[0]
        return value

    def one(self, stage: str, wanted: Mapping[str, Any]) -> Mapping[str, Any]:
        """The record of a stage at one point. Swept names that it does not depend on make no difference."""
        self.kind(stage)
        exact, records = self.exact(wanted), self.stages[stage]["points"]
        for name in records[0]["point"]:
            if name not in exact and len(self.axes[name]) > 1:
                first = next(iter(self.axes[name]))
                remedy = f"choose one, as in {name}={first!r}, from {listed(self.axes[name])}"
                raise ResultsError(explained(f"`{stage}` depends on the swept name `{name}`", remedy))
        record: Mapping[str, Any] = next(
            record
            for record in records
            if all(exact.get(name, value) == value for name, value in record["point"].items())
        )
        return record

    def subsystems(self, record: Mapping[str, Any]) -> list[int]:
        """The sizes of those that its states and operators have, or of its whole system."""
        fields = record["fields"]
        for name in ("system.dimensions", "system.dimension", "system.cutoff"):
            if name in fields:
                sizes = json.loads(fields[name])
                return sizes if isinstance(sizes, list) else [sizes]
        whole = self.subsystems(self.by_key[record["inputs"]["from"]])
        return [whole[index] for index in json.loads(fields["keep"])] if self.is_reduced(record) else whole

    def is_reduced(self, record: Mapping[str, Any]) -> bool:
        return record["key"] in self.reduced
