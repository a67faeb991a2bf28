"""The Parquet files of one run, as Arrow tables."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ._errors import ResultsError, optional, unknown, warn
from ._folder import Folder
from ._parquet import Reader
from ._points import Point, Points
from ._program import answer

FINISHED = ("executed", "cached")


class Tables:
    def __init__(self, path: Path) -> None:
        self.folder = Folder(path)
        self.points = Points(self.folder.manifest)
        self.lacking = set(self.folder.manifest["incomplete_files"])
        stages = self.points.stages.items()
        ran = {name for name, stage in stages if any(own["status"] in FINISHED for own in stage["points"])}
        files = [name for name in self.folder.identities if name not in self.lacking or name.split("/")[0] in ran]
        self.names = [name.removesuffix(".parquet") for name in files if name.endswith(".parquet")]
        self._readers: dict[str, Reader] = {}
        self._held: dict[str, set[str]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_readers": {}}

    def at(self, stage: str, table: str, point: Mapping[str, Any], columns: list[str] | None = None) -> Any:
        record = self.points.one(stage, point)
        if record["status"] == "failed":
            raise unfinished(f"{stage}/{table}")
        return self.read(f"{stage}/{table}", record["point"], columns)

    def columns(self, stage: str, table: str, point: Mapping[str, Any]) -> Callable[[str], Any]:
        """Gives a column as an array, also one that has yielded its name to a swept one."""
        swept, rows = self.points.one(stage, point)["point"], self.at(stage, table, point)

        def column(name: str) -> Any:
            while name in swept:
                name += "_"
            return rows[name].to_numpy()

        return column

    def read(self, name: str, point: Point, columns: list[str] | None = None) -> Any:
        """As an Arrow table."""
        name = name.removesuffix(".parquet")
        own = [table for table in self.names if table.startswith(f"{name}/")]
        name = own[0] if len(own) == 1 else name
        path = f"{name}.parquet"
        if path not in self.folder.identities:
            siblings = [table for table in self.names if table.split("/")[0] == name.split("/")[0]]
            is_expected = any(lacking == path or lacking.startswith(f"{name}/") for lacking in self.lacking)
            raise unfinished(name) if is_expected else unknown("table", name, siblings or self.names)
        # pyarrow's threads need the interpreter for a Python file, and abort the process if that is shutting down.
        with self.folder.open(path, optional("pyarrow").OSFile) as file:
            try:
                if path not in self._readers:
                    self._readers[path] = Reader(file)
                reader = self._readers[path]
                if path in self.lacking:
                    self._check_partial(name, reader, point)
                wanted = {key: value for key, value in point.items() if self._is_swept(name, key, reader)}
                return reader.read(file, wanted, columns)
            except (OSError, ValueError) as error:
                remedy = "run the pipeline again, which restores it from the cache"
                raise ResultsError(f"cannot read {self.folder.path / path}: {error}", remedy) from None

    def _is_swept(self, table: str, name: str, reader: Reader) -> bool:
        """A table may have a column of its own with the name of a sweep that it does not depend on."""
        stage = self.points.stages[table.split("/")[0]]
        gathers = stage["kind"] in ("branches", "command")
        return name in (reader.names if gathers else stage["points"][0]["point"])

    def _check_partial(self, name: str, reader: Reader, point: Point) -> None:
        """After a failure or a choice of stages, a file may be short of points, or be left from another run."""
        stage = name.split("/")[0]
        records = self.points.stages[stage]["points"]
        if name not in self._held:
            self._held[name] = self._points_held(name, reader)
        if set(records[0]["point"]) <= set(point):
            records = [self.points.one(stage, point)]
        wanted = [own for own in records if all(point.get(axis, at) == at for axis, at in own["point"].items())]
        absent = sum(_identity(record) not in self._held[name] for record in wanted)
        if absent == len(wanted):
            raise unfinished(name)
        if absent:
            warn(f"{name} lacks {absent} of its {len(wanted)} sweep points, which did not finish")

    def _points_held(self, name: str, reader: Reader) -> set[str]:
        """The points that a file has of this run; none, if any of it is from another."""
        stage, _, table = name.partition("/")
        records = self.points.stages[stage]["points"]
        provenance = json.loads((reader.footer.metadata or {}).get(b"sfe", "{}"))
        if "points" in provenance:
            held = set(map(_identity, provenance["points"]))
            return held if held <= set(map(_identity, records)) else set()
        # The footer of a long sweep lists none. A run writes all its finished points, unless the write fails and leaves
        # an older file. The manifest has the digest of what each file was made from, which tells the two apart.
        finished = [record for record in records if record["status"] in FINISHED]
        parts = [[record["key"], list(record["point"].values())] for record in finished]
        signature = (self.folder.manifest["files"][f"{name}.parquet"] or {}).get("signature")
        if finished and signature == answer({"digest": [f"{table}.parquet", list(records[0]["point"]), parts]}):
            return set(map(_identity, finished))
        return set()


def _identity(record: Mapping[str, Any]) -> str:
    return json.dumps([record["key"], record["point"]])


def unfinished(name: str) -> ResultsError:
    return ResultsError(f"this run did not make {name}", "run all of the pipeline, and correct what fails")
