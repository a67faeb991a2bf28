"""Stochastic Floquet engineering: runs the `sfe` program on a pipeline, and reads its results.

results = sfe.run("pipeline.yaml", set={"beta": 0.02})
results.table("made/survival")
"""

from importlib import metadata as _metadata

from ._calls import converge, open, plan, run
from ._equation import Checks, Equation
from ._errors import Error, PipelineError, Problem, ResultsError, RunError, SfeWarning
from ._figure import Figure
from ._pulses import Pulses
from ._report import Plan, Stage
from ._results import Results
from ._saving import save

__all__ = [
    "Checks",
    "Equation",
    "Error",
    "Figure",
    "PipelineError",
    "Plan",
    "Problem",
    "Pulses",
    "Results",
    "ResultsError",
    "RunError",
    "SfeWarning",
    "Stage",
    "converge",
    "open",
    "plan",
    "run",
    "save",
]

try:
    __version__: str = _metadata.version("sfe-floquet")
except _metadata.PackageNotFoundError:
    __version__ = "unknown"  # A checkout that is not installed.
