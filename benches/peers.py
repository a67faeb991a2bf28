"""The benchmark problem in QuTiP and NumPy. Each function does its set-up, and returns the part to be timed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import qutip
from harness import CUTOFF, STEPS, Complex, Project, problem

PERIOD = 2 * np.pi
TABLE_STEPS = 16 * STEPS

QUIET = {"progress_bar": False, "map": "serial", "store_states": True}
# The fastest of the integrators and tolerances tried that keeps the master equation within 1e-4.
LOOSE = {"method": "adams", "atol": 3e-6, "rtol": 1e-4}


def operators() -> tuple[Complex, Complex]:
    """H(t) and L(t) at TABLE_STEPS + 1 times, projected here from the exported potentials."""
    project = Project(problem("kind: evolve, periods: 1", TABLE_STEPS))
    project.run("--stage=gauge")
    potential, gauge = project.table("waves/potential"), project.table("gauge/gauge")
    x = np.unique(potential["x"].to_numpy())
    levels = [np.zeros_like(x), np.pi**-0.25 * np.exp(-(x**2) / 2)]
    for n in range(1, CUTOFF):
        levels.append((np.sqrt(2) * x * levels[-1] - np.sqrt(n - 1) * levels[-2]) / np.sqrt(n))
    basis = np.exp(1j * np.outer(gauge["t"].to_numpy(), np.arange(CUTOFF)))[:, :, None] * np.array(levels[1:])

    def projected(column: str) -> Complex:
        weighted = basis * potential[column].to_numpy().reshape(-1, 1, len(x)) * (x[1] - x[0])
        matrices: Complex = weighted @ basis.conj().swapaxes(1, 2)
        return matrices

    values, vectors = np.linalg.eigh(projected("v_minus"))
    roots = np.sqrt(2 * (values + gauge["c"].to_numpy()[:, None]).clip(0))
    return projected("v_plus"), (vectors * roots[:, None, :]) @ vectors.conj().swapaxes(1, 2)


def looked_up(table: Complex) -> Any:
    """A ready-made Qobj for each tabulated time, so that a call costs one index."""
    ready = [qutip.Qobj(matrix) for matrix in table]
    return qutip.QobjEvo(lambda t: ready[round(t / PERIOD * TABLE_STEPS) % TABLE_STEPS])


def interpolated(table: Complex) -> Any:
    """Dearer for each call, but smooth enough for a solver at tight tolerances to take long steps."""
    slopes = np.diff(table, axis=0)

    def at(t: float) -> Any:
        index, share = divmod(t / PERIOD * TABLE_STEPS % TABLE_STEPS, 1)
        return qutip.Qobj(table[int(index)] + share * slopes[int(index)], copy=False)

    return qutip.QobjEvo(at)


def times(periods: int, samples: int) -> Any:
    return np.linspace(0, periods * PERIOD, samples + 1)


def operands(tables: tuple[Complex, Complex], tuned: bool, loss: float) -> tuple[Any, list[Any]]:
    hamiltonian, jump = map(looked_up if tuned else interpolated, tables)
    return hamiltonian, [jump, np.sqrt(loss) * qutip.destroy(CUTOFF)] if loss else [jump]


def mcsolve(
    tables: tuple[Complex, Complex], tuned: bool, periods: int, samples: int, count: int, loss: float = 0, **more: bool
) -> Callable[[], Any]:
    solver = qutip.MCSolver(*operands(tables, tuned, loss), options={**QUIET, **(LOOSE if tuned else {}), **more})
    return lambda: solver.run(qutip.basis(CUTOFF, 0), times(periods, samples), ntraj=count, seeds=1)


def ssesolve(tables: tuple[Complex, Complex], tuned: bool, samples: int, count: int) -> Callable[[], Any]:
    options = {**QUIET, "dt": PERIOD / STEPS, **({"method": "rouchon"} if tuned else {})}
    solver = qutip.SSESolver(looked_up(tables[0]), [looked_up(-1j * tables[1])], heterodyne=False, options=options)
    return lambda: solver.run(qutip.basis(CUTOFF, 0), times(1, samples), ntraj=count, seeds=1)


def mesolve(tables: tuple[Complex, Complex], tuned: bool, periods: int, loss: float = 0) -> Callable[[], Any]:
    options = {"matrix_form": True, "nsteps": 10**6, **(LOOSE if tuned else {})}
    solver = qutip.MESolver(*operands(tables, tuned, loss), options=options)
    return lambda: solver.run(qutip.fock_dm(CUTOFF, 0), times(periods, periods))


def numpy_noise(tables: tuple[Complex, Complex], samples: int, count: int, batch: int = 500) -> Callable[[], Complex]:
    """The scheme that sfe uses: one product a step for a whole batch."""
    dt, stride = PERIOD / STEPS, TABLE_STEPS // STEPS
    hamiltonians, jumps = (table[stride // 2 :: stride] for table in tables)
    energies, modes = np.linalg.eigh(hamiltonians)
    half = (modes * np.exp(-0.5j * dt * energies)[:, None, :]) @ modes.conj().swapaxes(1, 2)
    strengths, vectors = np.linalg.eigh(jumps)
    before = vectors.conj().swapaxes(1, 2) @ half
    transfer = np.roll(before, -1, axis=0) @ half @ vectors

    def run() -> Complex:
        random = np.random.default_rng(1)
        sums = np.zeros((samples + 1, CUTOFF, CUTOFF), complex)
        kick = np.empty((CUTOFF, batch), complex)
        for _ in range(count // batch):
            states = np.repeat(before[0][:, :1], batch, axis=1)
            sums[0] += states @ states.conj().T
            for step, increments in enumerate(random.normal(0, np.sqrt(dt), (STEPS, batch))):
                angles = -strengths[step][:, None] * increments
                np.cos(angles, out=kick.real)
                np.sin(angles, out=kick.imag)
                states *= kick
                states = transfer[step] @ states
                if (step + 1) % (STEPS // samples) == 0:
                    sums[(step + 1) * samples // STEPS] += states @ states.conj().T
        frames = before[np.arange(samples + 1) * (STEPS // samples) % STEPS]
        means: Complex = frames.conj().swapaxes(1, 2) @ sums @ frames / count
        return means

    return run
