"""The commands of the program, as functions."""

import contextlib
import json
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._document import Document
from ._errors import PipelineError, ResultsError, RunError, explained, optional, warn
from ._folder import Folder, writing
from ._program import Call
from ._report import Plan, Report, few, stage_of
from ._results import Results
from ._values import Values, expression

if TYPE_CHECKING:
    import pandas

Place = str | os.PathLike[str]
Pipeline = Place | Mapping[str, Any]
Names = str | Sequence[str]

# What the program calls a pipeline that has no file, and where its results go.
DICT = "<dict>"
DICT_RESULTS = "notebook"


def run(
    pipeline: Pipeline = "pipeline.yaml",
    *,
    set: Mapping[str, Any] | None = None,
    out: Place | None = None,
    cache: Place | None = None,
    stages: Names = (),
    force: Names = (),
    jobs: int | None = None,
    keep_going: bool = False,
    limits: Mapping[str, float] | None = None,
    flags: Sequence[str] = (),
    progress: bool = True,
) -> Results:
    """Runs what is not cached, and returns the results.

    pipeline: a YAML file, or a dict of the same structure. Arrays, sparse matrices and `Qobj`s may stand in it.
    set: new values for parameters and swept names.
    out: the folder of results; by default `results/<file stem>`, or `results/notebook` for a dict.
    cache: by default `SFE_CACHE`, or else `.sfe`.
    stages: only these, and what they need.
    force: stages to run even if they are cached.
    jobs: threads; by default one to a core.
    keep_going: after a failure, go on with what does not depend on it. The `RunError` has the `results`.
    limits: new values for the limits on input.
    flags: more of the command line's, such as `["--executor=slurm", "--profile=site.yaml"]`.
    """
    call, values = _call(pipeline, set, cache, limits, progress)
    folder = Path(out if out is not None else Path("results", DICT_RESULTS if call.document else Path(call.file).stem))
    more = [f"--out={folder}", *_flags(stages, force, jobs, flags), *["--keep-going"] * keep_going]
    with writing(folder):
        summary = call.start("run", more)
        report = Report([stage_of(stage) for stage in summary["stages"]])
        if failure := _failure(call, report, summary):
            with contextlib.suppress(ResultsError):
                if not summary["errors"]:
                    failure.results = Results(folder, report.stages, call, values.subsystems.values())
            report._warn()
            raise failure
        results = Results(folder, report.stages, call, values.subsystems.values())
    report._warn()
    _compare_subsystems(values, results.manifest)
    return results


def plan(
    pipeline: Pipeline = "pipeline.yaml",
    *,
    set: Mapping[str, Any] | None = None,
    cache: Place | None = None,
    stages: Names = (),
    force: Names = (),
    limits: Mapping[str, float] | None = None,
) -> Plan:
    """Says what `run` would compute, and why. It changes nothing."""
    call, _ = _call(pipeline, set, cache, limits, progress=False)
    planned = Plan([stage_of(stage) for stage in call.start("plan", _flags(stages, force))["stages"]])
    planned._warn()
    return planned


def converge(
    pipeline: Pipeline = "pipeline.yaml",
    *,
    set: Mapping[str, Any] | None = None,
    cache: Place | None = None,
    stages: Names = (),
    jobs: int | None = None,
    limits: Mapping[str, float] | None = None,
    progress: bool = True,
) -> "pandas.DataFrame":
    """How far each analysis table moves when the cutoff, and then the steps, are doubled."""
    call, _ = _call(pipeline, set, cache, limits, progress)
    summary = call.start("converge", _flags(stages, jobs=jobs))
    report = Report([stage_of(stage) for stage in summary["stages"]])
    report._warn()
    if failure := _failure(call, report, summary):
        raise failure
    changes: pandas.DataFrame = optional("pandas").DataFrame(summary["changes"])
    return changes


def open(folder: Place, *, pipeline: Place | None = None, cache: Place | None = None) -> Results:
    """Reads earlier results, and runs nothing.

    Only `Results.qutip` needs the pipeline and the cache. By default the pipeline is the file that the results name.
    """
    manifest = Folder(Path(folder)).manifest
    file = os.fspath(manifest["pipeline"] if pipeline is None else pipeline)
    call = Call(file, Path.cwd(), settings=manifest.get("set", {}), flags=_shared_flags(cache, None))
    results = Results(Path(folder), call=call if Path(file).is_file() else None)
    results._warn()
    return results


def _call(
    pipeline: Pipeline,
    settings: Mapping[str, Any] | None,
    cache: Place | None,
    limits: Mapping[str, float] | None,
    progress: bool,
) -> tuple[Call, Values]:
    values = Values()
    if isinstance(pipeline, Mapping):
        file, document = DICT, Document(pipeline, values)
    elif isinstance(pipeline, str | os.PathLike) and "\n" not in os.fspath(pipeline):
        file, document = os.fspath(pipeline), None
    else:
        raise PipelineError(explained("the pipeline is neither a path nor a dict", "give one of those"))
    texts = {name: expression(values.plain(value, f"set[{name!r}]")) for name, value in (settings or {}).items()}
    flags = _shared_flags(cache, limits)
    return Call(file, Path.cwd(), document, texts, values.files, flags, shows_progress=progress), values


def _shared_flags(cache: Place | None, limits: Mapping[str, float] | None) -> list[str]:
    flags = [f"--limit={name}={value}" for name, value in (limits or {}).items()]
    # A flag would hide the environment's limits.
    if flags and os.environ.get("SFE_LIMITS"):
        flags.insert(0, f"--limit={os.environ['SFE_LIMITS']}")
    return flags if cache is None else [*flags, f"--cache={os.fspath(cache)}"]


def _flags(stages: Names, force: Names = (), jobs: int | None = None, more: Names = ()) -> list[str]:
    def each(names: Names) -> Sequence[str]:
        return [names] if isinstance(names, str) else names

    named = [f"--stage={name}" for name in each(stages)] + [f"--force={name}" for name in each(force)]
    return [*named, *([] if jobs is None else [f"--jobs={jobs}"]), *each(more)]


def _failure(call: Call, report: Report, summary: Mapping[str, Any]) -> RunError | None:
    errors = few([(stage, stage.error) for stage in report.stages if stage.error]) + summary["errors"]
    return RunError(call.placed("\n".join(errors))) if errors else None


def _compare_subsystems(values: Values, manifest: Mapping[str, Any]) -> None:
    """The program sees only a `Qobj`'s entries, and would take [2, 3] for [3, 2]."""
    records = (record for stage in manifest["stages"].values() for record in stage["points"])
    declared = {tuple(json.loads(record["fields"].get("system.dimensions", "[]"))) for record in records}
    for where, sizes in values.subsystems.items():
        others = sorted(other for other in declared if len(sizes) > 1 and math.prod(other) == math.prod(sizes))
        if others and sizes not in others:
            warn(
                f"{where} has the subsystems {list(sizes)}, but the system declares {list(others[0])}, so its entries "
                "belong to other levels there. Make the two agree"
            )
