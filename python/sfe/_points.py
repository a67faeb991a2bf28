"""The sweep points in a manifest."""

import json
from collections.abc import Mapping
from typing import Any

from ._axis import Axis
from ._errors import ResultsError, listed, unknown

Point = dict[str, float | str]


class Points:
    def __init__(self, manifest: Mapping[str, Any]) -> None:
        self.stages: Mapping[str, Any] = manifest["stages"]
        self.by_key = {record["key"]: record for stage in self.stages.values() for record in stage["points"]}
        reductions = (stage for stage in self.stages.values() if stage["kind"] == "reduce")
        self.reduced = {record["key"] for stage in reductions for record in stage["points"]}
        swept: dict[str, dict[float | str, None]] = {}
        self._by_point = {}
        for own, stage in self.stages.items():
            for record in stage["points"]:
                self._by_point[own, frozenset(record["point"].items())] = record
                for name, value in record["point"].items():
                    swept.setdefault(name, {})[value] = None
        self.axes = {name: Axis(name, list(values)) for name, values in swept.items()}

    def kind(self, stage: str) -> str:
        if stage not in self.stages:
            raise unknown("stage", stage, self.stages)
        return str(self.stages[stage]["kind"])

    def exact(self, wanted: Mapping[str, Any]) -> Point:
        """The swept values that these stand for: 0.3 finds a grid's 0.30000000000000004."""
        for name in wanted:
            if name not in self.axes:
                raise unknown("swept name", name, self.axes)
        return {name: self.axes[name].find(value) for name, value in wanted.items()}

    def one(self, stage: str, wanted: Mapping[str, Any]) -> Mapping[str, Any]:
        """The record of a stage at one point. Swept names that it does not depend on make no difference."""
        self.kind(stage)
        exact, records = self.exact(wanted), self.stages[stage]["points"]
        point = {}
        for name in records[0]["point"]:
            values = self.axes[name].values
            if name not in exact and len(values) > 1:
                remedy = f"choose one, as in {name}={values[0]!r}, from {listed(values)}"
                raise ResultsError(f"`{stage}` depends on the swept name `{name}`", remedy)
            point[name] = exact.get(name, values[0])
        record: Mapping[str, Any] = self._by_point[stage, frozenset(point.items())]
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

    def has_kets(self, record: Mapping[str, Any]) -> bool:
        return bool(record["fields"].get("store") == "kets")

    def is_reduced(self, record: Mapping[str, Any]) -> bool:
        return record["key"] in self.reduced
