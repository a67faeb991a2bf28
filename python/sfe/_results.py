"""Reading the results of a run."""

import math
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from ._equation import Complex, Equation, matrices
from ._errors import ResultsError, optional, unknown
from ._export import ADDED, read_equation, run_added
from ._figure import Figure
from ._objects import MOST_ENTRIES
from ._program import Call
from ._pulses import Pulses, read_pulses
from ._report import Report, Stage, few, stage_of
from ._tables import Tables, unfinished

if TYPE_CHECKING:
    import pandas
    import polars


class Results(Report):
    """The results of one run. Keywords such as `gamma=0.5` choose sweep points."""

    def __init__(
        self,
        folder: Path,
        call: Call,
        stages: list[Stage] | None = None,
        subsystems: Iterable[tuple[int, ...]] = (),
    ) -> None:
        """Use `sfe.run` or `sfe.open`."""
        self._tables = Tables(folder)
        self._folder, self._points = self._tables.folder, self._tables.points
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
        return list(self._tables.names)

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
        table = self._tables.read(name, self._points.exact(point))
        return optional("polars").from_arrow(table) if polars else table.to_pandas()

    def states(self, stage: str, /, **point: Any) -> Complex:
        """Density matrices of unit trace, by time, row and column."""
        if not self._has_kets(stage, point):
            return matrices(self._tables.at(stage, "states", point, ["row", "re", "im"]))
        kets = self.kets(stage, **point)
        if kets.size * kets.shape[1] > MOST_ENTRIES:
            cause = f"the density matrices of `{stage}` would take {16e-9 * kets.size * kets.shape[1]:.2g} GB"
            raise ResultsError(cause, f'use kets("{stage}"), or a `reduce` stage')
        densities: Complex = kets[:, :, None] * kets[:, None, :].conj()
        return densities

    def kets(self, stage: str, /, **point: Any) -> Complex:
        """Unit kets by time and row, of a large system or of a stage with `store: kets`."""
        if not self._has_kets(stage, point) and f"{stage}/states" in self._tables.names:
            raise ResultsError(f"`{stage}` has density matrices", f'use states("{stage}"), or give it `store: kets`')
        table = self._tables.at(stage, "kets", point, ["re", "im"])
        entries: Complex = table["re"].to_numpy() + 1j * table["im"].to_numpy()
        return entries.reshape(-1, math.prod(self._points.subsystems(self._points.one(stage, point))))

    def _has_kets(self, stage: str, point: Mapping[str, Any]) -> bool:
        """A sweep over sizes may have kets at some points, and density matrices at others."""
        return self._points.has_kets(self._points.one(stage, point))

    def times(self, stage: str, /, **point: Any) -> NDArray[np.float64]:
        """Those of `states`, in the unit of t."""
        size = math.prod(self._points.subsystems(self._points.one(stage, point)))
        table, rows = ("kets", size) if self._has_kets(stage, point) else ("states", size**2)
        times: NDArray[np.float64] = self._tables.at(stage, table, point, ["t"])["t"].to_numpy()[::rows].copy()
        return times

    def qobjs(self, stage: str, /, **point: Any) -> list[Any]:
        """`states` for QuTiP, with the dims of their subsystems; or `kets`, where those are stored."""
        qutip, sizes = optional("qutip"), self._sizes(self._points.one(stage, point))
        if self._has_kets(stage, point):
            return [qutip.Qobj(ket[:, None], dims=[sizes, [1] * len(sizes)]) for ket in self.kets(stage, **point)]
        return [qutip.Qobj(state, dims=[sizes, sizes]) for state in self.states(stage, **point)]

    def figure(self, stage: str, /) -> Figure:
        """It shows itself in a notebook."""
        if self._points.kind(stage) != "figure":
            raise unknown(
                "figure", stage, (name for name in self._points.stages if self._points.kind(name) == "figure")
            )
        files = {}
        for ending in ("svg", "png", "pdf"):
            name = f"{stage}/figure.{ending}"
            if name not in self._folder.identities or name in self._tables.lacking:
                raise unfinished(name)
            with self._folder.open(name) as file:
                files[ending] = file.read()
        return Figure(stage, files)

    def pulses(self, stage: str, /, **point: Any) -> Pulses:
        """The waveforms of a `design`."""
        if (kind := self._points.kind(stage)) != "design":
            raise ResultsError(f"`{stage}` is of kind `{kind}`", "name a `design`")
        return read_pulses(self._tables, stage, point)

    def qutip(self, stage: str, fields: Mapping[str, Any] | None = None, /, **point: Any) -> Equation:
        """A drive, a design or an environment as QuTiP's H(t) and collapse operators.

        `fields` are those of an `equation` stage, such as `{"refine": 4}`. Such a stage may also be named itself.
        """
        optional("qutip")
        for name in {"refine", "duration", "periods"} & set(point) - set(self._points.axes):
            raise ResultsError(f"`{name}` is not swept", f'write qutip("{stage}", {{"{name}": …}})')
        record, kind = self._points.one(stage, point), self._points.kind(stage)
        if kind == "equation" and not fields:
            return read_equation(self._tables, stage, point, self._sizes(record))
        if kind not in ("drive", "design", "environment"):
            cause = f"`{stage}` is of kind `{kind}`"
            raise ResultsError(cause, "name a `drive`, a `design` or an `environment`, and `fields` only with those")
        with tempfile.TemporaryDirectory() as folder:
            added = run_added(self._call, self._points, stage, record, fields or {}, Path(folder))
            return read_equation(added, ADDED, {}, self._sizes(record))

    def _sizes(self, record: Mapping[str, Any]) -> list[int]:
        """A system that declares no subsystems has those of the `Qobj`s that it was given, if they agree."""
        sizes = self._points.subsystems(record)
        given = [own for own in self._subsystems if len(own) > 1 and [math.prod(own)] == sizes]
        return list(given[0]) if len(given) == 1 and not self._points.is_reduced(record) else sizes
