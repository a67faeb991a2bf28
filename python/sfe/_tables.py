"""The Parquet files of one run, as Arrow tables."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import ResultsError, explained, optional, unknown, warn
from ._folder import Folder
from ._points import Point, Points


class Tables:
    def __init__(self, path: Path) -> None:
        self.folder = Folder(path)
        self.points = Points(self.folder.manifest)
        self.lacking = set(self.folder.manifest["incomplete_files"])
        stages = self.points.stages.items()
        ran = {
            name for name, stage in stages if any(own["status"] in ("executed", "cached") for own in stage["points"])
        }
        files = [name for name in self.folder.identities if name not in self.lacking or name.split("/")[0] in ran]
        self.names = [name.removesuffix(".parquet") for name in files if name.endswith(".parquet")]

    def at(self, stage: str, table: str, point: Mapping[str, Any], columns: list[str] | None = None) -> Any:
        record = self.points.one(stage, point)
        if record["status"] == "failed":
            raise unfinished(f"{stage}/{table}")
        return self.read(f"{stage}/{table}", record["point"], columns)

    def read(self, name: str, point: Point, columns: list[str] | None = None) -> Any:
        """As an Arrow table."""
        parquet, name = optional("pyarrow.parquet"), name.removesuffix(".parquet")
        own = [table for table in self.names if table.startswith(f"{name}/")]
        name = own[0] if len(own) == 1 else name
        path = f"{name}.parquet"
        if path not in self.folder.identities:
            siblings = [table for table in self.names if table.split("/")[0] == name.split("/")[0]]
            is_expected = any(lacking == path or lacking.startswith(f"{name}/") for lacking in self.lacking)
            raise unfinished(name) if is_expected else unknown("table", name, siblings or self.names)
        with self.folder.open(path) as file:
            try:
                footer = parquet.read_metadata(file)
                if path in self.lacking:
                    self._check_partial(name, json.loads(footer.metadata[b"sfe"])["points"], point)
                filters = [(key, "==", value) for key, value in point.items() if self._is_swept(name, key, footer)]
                return parquet.read_table(file, columns=columns, filters=filters or None)
            except (OSError, ValueError) as error:
                remedy = "run the pipeline again, which restores it from the cache"
                raise ResultsError(explained(f"cannot read {self.folder.path / path}: {error}", remedy)) from None

    def _is_swept(self, table: str, name: str, footer: Any) -> bool:
        """A table may have a column of its own with the name of a sweep that it does not depend on."""
        stage = self.points.stages[table.split("/")[0]]
        gathers = stage["kind"] in ("branches", "command")
        return name in (footer.schema.names if gathers else stage["points"][0]["point"])

    def _check_partial(self, name: str, written: list[dict[str, Any]], point: Point) -> None:
        """After a failure or a choice of stages, a file may be short of points, or be left from another run."""
        records = self.points.stages[name.split("/")[0]]["points"]
        held = {(record["key"], json.dumps(record["point"])) for record in written}
        expected = {(record["key"], json.dumps(record["point"])): record["point"] for record in records}
        wanted = [
            key for key, own in expected.items() if all(point.get(axis, value) == value for axis, value in own.items())
        ]
        absent = [key for key in wanted if key not in held]
        if not held <= set(expected) or absent == wanted:
            raise unfinished(name)
        if absent:
            warn(f"{name} lacks {len(absent)} of its {len(wanted)} sweep points, which did not finish")


def unfinished(name: str) -> ResultsError:
    return ResultsError(explained(f"this run did not make {name}", "run all of the pipeline, and correct what fails"))
