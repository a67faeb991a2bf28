"""The benchmark problems as arrays for the peers, which get them ready-made."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from harness import CUTOFF, STEPS, Complex, Project, problem
from numpy.typing import NDArray

PERIOD = 2 * np.pi
TABLE_STEPS = 16 * STEPS

Real = NDArray[np.float64]


@dataclass
class Model:
    """H and L, each one matrix or a table of TABLE_STEPS + 1 over a period, with the times to sample."""

    hamiltonian: Complex
    jump: Complex
    start: int
    times: Real
    loss: float = 0

    @property
    def size(self) -> int:
        return int(self.jump.shape[-1])

    @property
    def is_static(self) -> bool:
        return self.jump.ndim == 2


def fock_states(x: Real, count: int) -> Real:
    levels = [np.zeros_like(x), np.pi**-0.25 * np.exp(-(x**2) / 2)]
    for n in range(1, count):
        levels.append((np.sqrt(2) * x * levels[-1] - np.sqrt(n - 1) * levels[-2]) / np.sqrt(n))
    return np.array(levels[1:])


@dataclass
class Estimate:
    """Of the last mean level."""

    mean: float
    stderr: float | None = None
    """Absent where the trajectories are those of sfe, and so have the same spread."""


def weighted(no_jump: float, without_jump: float, others: Real) -> Estimate:
    """From the run without jumps, its weight, and the values of the sampled runs."""
    stderr = others.std(ddof=1) / np.sqrt(len(others))
    return Estimate(no_jump * without_jump + (1 - no_jump) * others.mean(), (1 - no_jump) * stderr)


def root(damping: Complex, gauge: Real) -> Complex:
    values, vectors = np.linalg.eigh(damping)
    roots: Complex = (vectors * np.sqrt(2 * (values + gauge).clip(0))[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    return roots


@cache
def potentials(grid: str = "null") -> tuple[Real, Real, Real, Real]:
    """x, V+ and V- on it, and c, at TABLE_STEPS + 1 times."""
    pipeline = problem("kind: evolve, periods: 1", TABLE_STEPS)
    project = Project(pipeline.replace("from: parts,", f"from: parts, x: {grid},"))
    project.run("--stage=gauge")
    table, gauge = project.table("waves/potential"), project.table("gauge/gauge")["c"].to_numpy()
    plus, minus = (table[column].to_numpy().reshape(len(gauge), -1) for column in ("v_plus", "v_minus"))
    return np.unique(table["x"].to_numpy()), plus, minus, gauge


@cache
def operators() -> tuple[Complex, Complex]:
    """H(t) and L(t), projected here from the exported potentials."""
    x, plus, minus, gauge = potentials()
    phases = np.exp(1j * np.outer(np.linspace(0, PERIOD, TABLE_STEPS + 1), np.arange(CUTOFF)))
    basis = phases[:, :, None] * fock_states(x, CUTOFF)
    hamiltonian, damping = ((basis * v[:, None] * (x[1] - x[0])) @ basis.conj().swapaxes(1, 2) for v in (plus, minus))
    return hamiltonian, root(damping, gauge[:, None])


def paper(periods: int, samples: int, loss: float = 0) -> Model:
    return Model(*operators(), 0, np.linspace(0, periods * PERIOD, samples + 1), loss)


def chain(sites: int) -> Model:
    target: Complex = (0.02 * (1.1 * np.eye(sites, k=-1) + 0.9 * np.eye(sites, k=1))).astype(complex)
    jump = root((target.T - target) / 2j, np.array(0.004 * np.cos(np.pi / (sites + 1))))
    return Model((target + target.T) / 2, jump, 10, np.linspace(0, 100 * PERIOD, 11))


def densities(kets: Complex) -> Complex:
    kets = kets / np.linalg.norm(kets, axis=-1, keepdims=True)
    outer: Complex = kets[..., :, None] * kets[..., None, :].conj()
    return outer
