"""The tables of an `equation` stage as QuTiP's operators."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import ResultsError, optional, warn

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class Checks:
    """A projective measurement at each multiple of `interval`. Solve from one to the next, and call these between."""

    keep: Any
    """The projector P, as a `Qobj`."""
    interval: float
    miss: float
    false_alarm: float

    def measured(self, state: Any) -> Any:
        """PρP + QρQ, with Q = 1 − P: the mean over both outcomes."""
        return self._weighed(state, 1, 1)

    def passed(self, state: Any) -> Any:
        """(1 − false_alarm)·PρP + miss·QρQ, whose trace has fallen by the probability of passing."""
        return self._weighed(state, 1 - self.false_alarm, self.miss)

    def _weighed(self, state: Any, inside: float, outside: float) -> Any:
        density, rest = state.proj() if state.isket else state, 1 - self.keep
        return inside * self.keep * density * self.keep + outside * rest * density * rest


@dataclass(frozen=True)
class Equation:
    """What QuTiP's solvers take. It also unpacks, as in `H, c_ops = results.qutip("drive")`."""

    hamiltonian: Any
    """A `Qobj`, or a `QobjEvo` if it changes. It is H(t)/λ, since QuTiP has ħ = 1."""
    c_ops: list[Any]
    """The collapse operators, with the roots of their rates."""
    channels: list[str]
    """Their names. The drive's own noise is `drive`."""
    efficiencies: list[float]
    """For each, the share of its jumps that is detected."""
    span: float
    """The period, or the length of what does not repeat. Beyond that length the operators keep their last values."""
    repeats: bool
    options: dict[str, float]
    """For `sesolve`, `mesolve` and `mcsolve`, whose adaptive steps could otherwise pass over a pulse."""
    checks: Checks | None = None
    """An environment's, which none of QuTiP's solvers applies by itself."""

    @property
    def stochastic_options(self) -> dict[str, float]:
        """For `smesolve` and `ssesolve`, which take fixed steps and refuse the `options`."""
        return {"dt": self.options["max_step"] / 4} if "max_step" in self.options else {}

    def __iter__(self) -> Iterator[Any]:
        if self.checks:
            raise ResultsError(
                "this environment has `checks`, which H and c_ops alone would leave out",
                "use its `hamiltonian` and `c_ops` for each `checks.interval`, and `checks.passed` or "
                "`checks.measured` between them",
            )
        return iter((self.hamiltonian, self.c_ops))


def matrices(table: Any) -> Complex:
    """From an Arrow table whose matrices have every entry, in row order."""
    size = int(np.max(table["row"].to_numpy())) + 1
    entries = np.empty(len(table), np.complex128)
    entries.real, entries.imag = table["re"].to_numpy(), table["im"].to_numpy()
    return entries.reshape(-1, size, size)


@dataclass(frozen=True)
class Interpolated:
    """The cubic through the four nearest samples. A class, so that QuTiP can send it to other processes."""

    samples: Complex
    sizes: list[int]
    span: float
    repeats: bool

    def __call__(self, t: float) -> Any:
        count = len(self.samples)
        place = (t if self.repeats else min(max(t, 0), self.span)) / self.span * count - 0.5
        first = math.floor(place) - 1
        if self.repeats:
            nodes = range(first, first + 4)
        else:
            first = max(0, min(first, count - 4))
            nodes = range(first, min(first + 4, count))
        weights = [math.prod((place - other) / (node - other) for other in nodes if other != node) for node in nodes]
        matrix = np.tensordot(weights, self.samples[[node % count for node in nodes]], 1)
        return optional("qutip").Qobj(matrix, dims=[self.sizes, self.sizes], copy=False)


def equation_of(
    samples: list[Complex], channels: list[str], efficiencies: list[float], sizes: list[int], span: float, repeats: bool
) -> Equation:
    """From the samples of H, and of each collapse operator."""
    changes = [np.abs(np.diff(own, axis=0)).max(axis=(1, 2)) for own in samples if (own != own[0]).any()]
    options = {"nsteps": 10**6, **({"max_step": 4 * span / (len(changes[0]) + 1)} if changes else {})}
    if any(np.mean(change < 1e-3 * change.max()) > 0.2 for change in changes):
        warn(
            "this drive has pauses, after which QuTiP's adaptive steps can pass over a pulse. Give its solver the "
            "`options` of this equation"
        )
    hamiltonian, *c_ops = (_operator(own, sizes, span, repeats) for own in samples)
    return Equation(hamiltonian, c_ops, channels, efficiencies, span, repeats, options)


def _operator(samples: Complex, sizes: list[int], span: float, repeats: bool) -> Any:
    qutip = optional("qutip")
    if (samples != samples[0]).any():
        return qutip.QobjEvo(Interpolated(samples, sizes, span, repeats))
    constant = qutip.Qobj(samples[0], dims=[sizes, sizes])
    return constant.to("csr") if np.count_nonzero(samples[0]) < samples[0].size / 4 else constant


def checks_of(keep: Complex, sizes: list[int], interval: float, miss: float, false_alarm: float) -> Checks:
    return Checks(_operator(keep, sizes, interval, True), interval, miss, false_alarm)
