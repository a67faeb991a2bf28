"""The benchmark problems, and how sfe is run and timed on them."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

ROOT = Path(__file__).parents[1]
SFE = os.environ.get("SFE", str(ROOT / "target/release/sfe"))
CUTOFF = 30
STEPS = 256

Complex = NDArray[np.complex128]
T = TypeVar("T")


def problem(stage: str, steps: int | str = STEPS, cutoff: int = CUTOFF, loss: float = 0) -> str:
    """The paper's two-level target and its drive, with this rate of photon loss, then one stage named `result`."""
    lossy = f"  lossy: {{kind: environment, from: drive, channels: {{loss: {{operator: a, rate: {loss}}}}}}}\n"
    return f"""stages:
  target:
    kind: target
    system: {{kind: cavity, cutoff: {cutoff}}}
    hamiltonian: 0.01*(sz - 0.5i*sx)
  parts: {{kind: decompose, from: target}}
  waves: {{kind: modulate, from: parts, steps: {steps}}}
  gauge: {{kind: gauge, from: waves, method: potential}}
  drive: {{kind: drive, from: gauge}}
{lossy if loss else ""}  result: {{from: {"lossy" if loss else "drive"}, initial: "|0>", {stage}}}
"""


def chain(stage: str, sites: int = 100) -> str:
    """A chain with unequal hopping and its default drive, then one stage named `result` that lasts 100 periods."""
    return f"""stages:
  target:
    kind: target
    system: {{kind: levels, dimension: {sites}}}
    hamiltonian: 0.02*sum(j, 0, {sites - 2}, 1.1*|j+1><j| + 0.9*|j><j+1|)
  drive: {{kind: drive, from: target}}
  result: {{from: drive, initial: "|10>", periods: 100, every: 10, {stage}}}
"""


def ensemble(unravelling: str, trajectories: float, periods: int, samples: int) -> str:
    every = f"{periods}/{samples}"
    return (
        f"kind: ensemble, unravelling: {unravelling}, trajectories: {trajectories}, periods: {periods}, every: {every}"
    )


@dataclass
class Run:
    seconds: float
    megabytes: float
    summary: dict[str, Any]


class Project:
    def __init__(self, pipeline: str) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        (self.folder / "p.yaml").write_text(pipeline)

    def run(self, *flags: str, jobs: int = 1, cold: bool = True) -> Run:
        """The whole process. GNU time measures the memory, which a child of Python would inherit."""
        for folder in ["cache", "out"] if cold else []:
            shutil.rmtree(self.folder / folder, ignore_errors=True)
        command = [SFE, "run", "p.yaml", "--out=out", "--cache=cache", "--json", f"--jobs={jobs}", *flags]
        started = time.perf_counter()
        done = subprocess.run(["time", "--format=%M", *command], cwd=self.folder, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        if done.returncode:
            raise SystemExit(done.stderr)
        return Run(seconds, int(done.stderr.split()[-1]) * 1024 / 1e6, json.loads(done.stdout))

    def fastest(self, jobs: int = 1, cold: bool = True, repeats: int = 5) -> Run:
        return min((self.run(jobs=jobs, cold=cold) for _ in range(repeats)), key=lambda run: run.seconds)

    def table(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self.folder / f"out/{name}.parquet")

    def entries(self, name: str) -> Complex:
        table = self.table(f"result/{name}")
        entries: Complex = table["re"].to_numpy() + 1j * table["im"].to_numpy()
        return entries

    def states(self) -> Complex:
        size = int(self.table("result/states")["row"][-1]) + 1
        return self.entries("states").reshape(-1, size, size)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def is_chosen(name: str) -> bool:
    """Whether a row's name holds all the words on the command line."""
    return all(word in name for word in sys.argv[1:])


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
