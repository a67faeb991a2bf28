"""What became of each stage, or would."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ._errors import first_few, label, warn


@dataclass(frozen=True)
class Stage:
    """One stage at one sweep point. Results that were opened know only the first four and the last two."""

    name: str
    point: Mapping[str, float | str]
    status: str
    """`executed`, `cached`, `failed` or `skipped`; in a plan, `pending` or `cached`."""
    warnings: Sequence[str] = field(default_factory=list)
    reason: str = ""
    seconds: float = 0.0
    trajectories_computed: int | None = None
    headline: str | None = None
    error: str | None = None
    solver: str | None = None
    error_estimate: float | None = None
    """The error that was measured in its result."""

    @property
    def label(self) -> str:
        return label(self.name, self.point)


def stage_of(record: Mapping[str, Any]) -> Stage:
    return Stage(**{known.name: record[known.name] for known in fields(Stage) if known.name in record})


def few(lines: Sequence[tuple[Stage, str]]) -> list[str]:
    """The first of each stage, and a count of the rest."""
    shown = []
    for name, group in itertools.groupby(lines, key=lambda line: line[0].name):
        shown += first_few(name, [f"{stage.label}: {text}" for stage, text in group])
    return shown


class Report:
    stages: list[Stage]
    """Each after its inputs."""

    def __init__(self, stages: list[Stage]) -> None:
        self.stages = stages
        self._input_warnings: list[str] = []

    @property
    def executed(self) -> int:
        """How many stages ran, counting each sweep point; in a plan, how many would."""
        return sum(stage.status in ("executed", "pending") for stage in self.stages)

    @property
    def cached(self) -> int:
        """How many were found in the cache."""
        return sum(stage.status == "cached" for stage in self.stages)

    @property
    def warnings(self) -> list[str]:
        """Each sweep point's own, also those of cached stages."""
        own = [f"{stage.label}: {warning}" for stage in self.stages for warning in stage.warnings]
        return own + self._input_warnings

    def _warn(self, grouped: Sequence[str]) -> None:
        """`grouped` are those of the stages as the program shows them: each once, with its points."""
        for text in [*grouped, *self._input_warnings]:
            warn(text)


class Plan(Report):
    """What would run, and why."""

    def __repr__(self) -> str:
        lines = few([(stage, stage.reason) for stage in self.stages if stage.status == "pending"])
        return "\n".join([*lines, f"{self.executed} to run, {self.cached} cached"])
