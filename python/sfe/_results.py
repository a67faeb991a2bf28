"""Reading the results of a run."""

import dataclasses
import json
import math
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._equation import Complex, Equation, equation_of, matrices
from ._errors import PipelineError, ResultsError, RunError, explained, optional, unknown, warn
from ._figure import Figure
from ._folder import Folder
from ._points import Point, Points
from ._program import Call
from ._report import Report, Stage, few, stage_of
from ._values import Values, array_files

if TYPE_CHECKING:
    import pandas
    import polars

# The stage that `qutip` adds to a pipeline.
EQUATION = "sfe-equation"


class Results(Report):
    """The results of one run. Keywords such as `gamma=0.5` choose sweep points."""

    def __init__(
        self,
        folder: Path,
        stages: list[Stage] | None = None,
        call: Call | None = None,
        subsystems: Iterable[tuple[int, ...]] = (),
    ) -> None:
        """Use `sfe.run` or `sfe.open`."""
        self._folder = Folder(folder)
        self._points = Points(self.manifest)
        self._call = call
        self._subsystems = set(subsystems)
        recorded = self.manifest["stages"].items()
        super().__init__(
            stages or [stage_of({"name": name, **record}) for name, stage in recorded for record in stage["points"]]
        )

    @property
    def folder(self) -> Path:
        return self._folder.path

    @property
    def manifest(self) -> dict[str, Any]:
        """What everything was made from."""
        return self._folder.manifest

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        ran = {stage.name for stage in self.stages if stage.status in ("executed", "cached")}
        names = [name for name in self._folder.identities if name not in self._lacking() or name.split("/")[0] in ran]
        return [name.removesuffix(".parquet") for name in names if name.endswith(".parquet")]

    def __repr__(self) -> str:
        headlines = few([(stage, stage.headline) for stage in self.stages if stage.headline])
        state = "" if self.manifest["complete"] else ", incomplete"
        counts = f"{self.executed} executed, {self.cached} cached, {len(self.warnings)} warnings{state}"
        return "\n".join([*headlines, counts])

    @overload
    def table(self, name: str, /, *, polars: Literal[True], **point: Any) -> "polars.DataFrame": ...

    @overload
    def table(self, name: str, /, *, polars: Literal[False] = False, **point: Any) -> "pandas.DataFrame": ...

    @overload
    def table(self, name: str, /, **point: Any) -> Any: ...

    def table(self, name: str, /, *, polars: bool = False, **point: Any) -> Any:
        """`stage/table`, or `stage` if that has one table. It has all sweep points, unless some are chosen."""
        table = self._read(name, self._points.exact(point))
        return optional("polars").from_arrow(table) if polars else table.to_pandas()

    def states(self, stage: str, /, **point: Any) -> Complex:
        """Density matrices of unit trace, by time, row and column."""
        return matrices(self._at(stage, "states", point, ["row", "re", "im"]))

    def times(self, stage: str, /, **point: Any) -> NDArray[np.float64]:
        """Those of `states`, in the unit of t."""
        size = math.prod(self._points.subsystems(self._points.one(stage, point)))
        times: NDArray[np.float64] = self._at(stage, "states", point, ["t"])["t"].to_numpy()[:: size**2].copy()
        return times

    def qobjs(self, stage: str, /, **point: Any) -> list[Any]:
        """`states` for QuTiP, with the dims of their subsystems."""
        qutip, states = optional("qutip"), self.states(stage, **point)
        sizes = self._sizes(self._points.one(stage, point))
        return [qutip.Qobj(state, dims=[sizes, sizes]) for state in states]

    def figure(self, stage: str, /) -> Figure:
        """It shows itself in a notebook."""
        if self._points.kind(stage) != "figure":
            raise unknown(
                "figure", stage, (name for name in self._points.stages if self._points.kind(name) == "figure")
            )
        files = {}
        for ending in ("svg", "png", "pdf"):
            name = f"{stage}/figure.{ending}"
            if name not in self._folder.identities or name in self.manifest["incomplete_files"]:
                raise _unfinished(name)
            with self._folder.open(name) as file:
                files[ending] = file.read()
        return Figure(stage, files)

    def qutip(self, stage: str, fields: Mapping[str, Any] | None = None, /, **point: Any) -> Equation:
        """A drive or an environment as QuTiP's H(t) and collapse operators.

        `fields` are those of an `equation` stage, such as `{"refine": 4}`. Such a stage may also be named itself.
        """
        optional("qutip")
        for name in {"refine", "duration", "periods"} & set(point) - set(self._points.axes):
            raise ResultsError(explained(f"`{name}` is not swept", f'write qutip("{stage}", {{"{name}": …}})'))
        record, kind = self._points.one(stage, point), self._points.kind(stage)
        if kind == "equation" and not fields:
            return self._equation(stage, point, self._sizes(record))
        if kind not in ("drive", "environment"):
            cause = f"`{stage}` is of kind `{kind}`"
            raise ResultsError(explained(cause, "name a `drive` or an `environment`, and `fields` only with those"))
        with tempfile.TemporaryDirectory() as folder:
            added = self._with_equation(stage, record, fields or {}, Path(folder))
            return added._equation(EQUATION, {}, self._sizes(record))

    def _sizes(self, record: Mapping[str, Any]) -> list[int]:
        """A system that declares no subsystems has those of the `Qobj`s that it was given, if they agree."""
        sizes = self._points.subsystems(record)
        given = [own for own in self._subsystems if len(own) > 1 and [math.prod(own)] == sizes]
        return list(given[0]) if len(given) == 1 and not self._points.is_reduced(record) else sizes

    def _with_equation(self, stage: str, record: Mapping[str, Any], fields: Mapping[str, Any], out: Path) -> "Results":
        """Runs the pipeline again at one point, with an `equation` stage from this one."""
        remedy = "give sfe.open the `pipeline` and the arrays in `set` that made them, or run it again"
        call = self._call
        if call is None or not (call.document or (call.folder / call.file).is_file()):
            cause = f"the pipeline of these results, {call.file if call else self.manifest['pipeline']}, is not at hand"
            raise ResultsError(explained(cause, remedy))
        if any(_is_absent(name, call) for text in call.settings.values() for name in array_files(text)):
            raise ResultsError(explained("an array that was `set` for these results is not at hand", remedy))
        plain = Values().plain(fields, "fields")
        if not isinstance(plain, dict):
            raise ResultsError(explained("`fields` is not a dict", 'write it as {"refine": 4}'))
        part = {name: [list(self._points.axes[name]).index(value)] for name, value in record["point"].items()}
        equation = {**plain, "kind": "equation", "from": stage}
        call = dataclasses.replace(call, part=part, more_stages=json.dumps({EQUATION: equation}))
        try:
            summary = call.start("run", [f"--out={out}", f"--stage={EQUATION}"])
        except PipelineError as error:
            how = f'. The fields go into a dict, as in qutip("{stage}", {{"duration": 10}})'
            raise PipelineError(
                str(error).replace(f"stage `{EQUATION}`", "qutip") + how * (EQUATION in str(error))
            ) from None
        stages = [stage_of(ran) for ran in summary["stages"]]
        if errors := [ran.error for ran in stages if ran.error] + summary["errors"]:
            raise RunError("\n".join(errors))
        added = Results(out, stages)
        if [own["key"] for own in added.manifest["stages"][stage]["points"]] != [record["key"]]:
            raise ResultsError(explained(f"`{stage}` in {call.file} is no longer that of these results", remedy))
        for warning in next(ran.warnings for ran in stages if ran.name == EQUATION):
            warn(f"{stage}: {warning}")
        return added

    def _equation(self, stage: str, point: Mapping[str, Any], sizes: list[int]) -> Equation:
        swept = self._points.one(stage, point)["point"]

        def column(table: Any, name: str) -> Any:
            while name in swept:
                name += "_"
            return table[name].to_numpy()

        summary, channels, collapse, hamiltonian = (
            self._at(stage, table, point) for table in ("summary", "channels", "collapse", "hamiltonian")
        )
        span, repeats = float(column(summary, "span")[0]), bool(column(summary, "repeats")[0])
        names, owners = column(channels, "channel").tolist(), column(collapse, "channel")
        tables = [hamiltonian, *(collapse.filter(owners == name) for name in names)]
        return equation_of(
            list(map(matrices, tables)), names, column(channels, "efficiency").tolist(), sizes, span, repeats
        )

    def _at(self, stage: str, table: str, point: Mapping[str, Any], columns: list[str] | None = None) -> Any:
        record = self._points.one(stage, point)
        if record["status"] == "failed":
            raise _unfinished(f"{stage}/{table}")
        return self._read(f"{stage}/{table}", record["point"], columns)

    def _read(self, name: str, point: Point, columns: list[str] | None = None) -> Any:
        """As an Arrow table."""
        parquet, name = optional("pyarrow.parquet"), name.removesuffix(".parquet")
        own = [table for table in self.tables if table.startswith(f"{name}/")]
        name = own[0] if len(own) == 1 else name
        path = f"{name}.parquet"
        if path not in self._folder.identities:
            siblings = [table for table in self.tables if table.split("/")[0] == name.split("/")[0]]
            is_expected = any(lacking == path or lacking.startswith(f"{name}/") for lacking in self._lacking())
            raise _unfinished(name) if is_expected else unknown("table", name, siblings or self.tables)
        with self._folder.open(path) as file:
            try:
                footer = parquet.read_metadata(file)
                if path in self._lacking():
                    self._check_partial(name, json.loads(footer.metadata[b"sfe"])["points"], point)
                filters = [(key, "==", value) for key, value in point.items() if self._is_swept(name, key, footer)]
                return parquet.read_table(file, columns=columns, filters=filters or None)
            except (OSError, ValueError) as error:
                remedy = "run the pipeline again, which restores it from the cache"
                raise ResultsError(explained(f"cannot read {self.folder / path}: {error}", remedy)) from None

    def _lacking(self) -> list[str]:
        return list(self.manifest["incomplete_files"])

    def _is_swept(self, table: str, name: str, footer: Any) -> bool:
        """A table may have a column of its own with the name of a sweep that it does not depend on."""
        stage = self._points.stages[table.split("/")[0]]
        gathers = stage["kind"] in ("branches", "command")
        return name in (footer.schema.names if gathers else stage["points"][0]["point"])

    def _check_partial(self, name: str, written: list[dict[str, Any]], point: Point) -> None:
        """After a failure or a choice of stages, a file may be short of points, or be left from another run."""
        records = self._points.stages[name.split("/")[0]]["points"]
        held = {(record["key"], json.dumps(record["point"])) for record in written}
        expected = {(record["key"], json.dumps(record["point"])): record["point"] for record in records}
        wanted = [
            key for key, own in expected.items() if all(point.get(axis, value) == value for axis, value in own.items())
        ]
        absent = [key for key in wanted if key not in held]
        if not held <= set(expected) or absent == wanted:
            raise _unfinished(name)
        if absent:
            warn(f"{name} lacks {len(absent)} of its {len(wanted)} sweep points, which did not finish")


def _is_absent(name: str, call: Call) -> bool:
    return (
        name not in call.files and not (call.folder / call.file).with_name("arrays").joinpath(Path(name).name).exists()
    )


def _unfinished(name: str) -> ResultsError:
    return ResultsError(explained(f"this run did not make {name}", "run all of the pipeline, and correct what fails"))
