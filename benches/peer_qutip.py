"""QuTiP. Each function does its set-up, and returns the part to be timed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import qutip
from harness import STEPS, Complex
from models import PERIOD, TABLE_STEPS, Estimate, Model, weighted

QUIET = {"progress_bar": False, "map": "serial", "store_states": True}

Setting = dict[str, Any]


def setting(method: str, atol: float, rtol: float = 0) -> Setting:
    return {"method": method, "atol": atol, "rtol": rtol or 10 * atol, "nsteps": 10**6}


def operator(table: Complex) -> Any:
    """Sparse if it is so. A table has a ready-made Qobj for each time, so that a call costs one index."""
    if table.ndim == 2:
        kept = np.where(abs(table) > 1e-15, table, 0)
        return qutip.Qobj(kept).to("csr" if np.count_nonzero(kept) < kept.size / 10 else "dense")
    ready = [qutip.Qobj(matrix) for matrix in table]
    return qutip.QobjEvo(lambda t: ready[round(t / PERIOD * TABLE_STEPS) % TABLE_STEPS])


def operands(model: Model) -> tuple[Any, list[Any]]:
    losses = [np.sqrt(model.loss) * qutip.destroy(model.size)] if model.loss else []
    return operator(model.hamiltonian), [operator(model.jump), *losses]


def full(states: list[Any]) -> Complex:
    return np.array([state.full() for state in states])


def sesolve(model: Model, options: Setting) -> Callable[[], Complex]:
    """The solver is built in the timed part where that diagonalises, which is all the work."""
    effective, start = (
        operator(model.hamiltonian - 0.5j * model.jump @ model.jump),
        qutip.basis(model.size, model.start),
    )
    options = {**options, "normalize_output": False}
    ready = None if options["method"] == "diag" else qutip.SESolver(effective, options=options)
    return lambda: full((ready or qutip.SESolver(effective, options=options)).run(start, model.times).states)[..., 0]


def mesolve(model: Model, options: Setting) -> Callable[[], Complex]:
    solver = qutip.MESolver(*operands(model), options={**options, "matrix_form": True})
    return lambda: full(solver.run(qutip.fock_dm(model.size, model.start), model.times).states)


def mcsolve(model: Model, options: Setting, count: int) -> Callable[[], Estimate]:
    """With its best sampling, which gives the run without jumps its exact weight."""
    options = {**QUIET, **options, "improved_sampling": True, "keep_runs_results": True}
    solver, start = qutip.MCSolver(*operands(model), options=options), qutip.basis(model.size, model.start)

    def run() -> Estimate:
        result = solver.run(start, model.times, ntraj=count, e_ops=[qutip.num(model.size)], seeds=1)
        without_jump = result.deterministic_trajectories[0].expect[0][-1]
        return weighted(result.deterministic_weights[0], without_jump, np.array(result.runs_expect[0])[:, -1])

    return run


def ssesolve(model: Model, count: int) -> Callable[[], Complex]:
    options = {**QUIET, "dt": PERIOD / STEPS, "method": "rouchon"}
    solver = qutip.SSESolver(operator(model.hamiltonian), [operator(-1j * model.jump)], False, options=options)
    return lambda: full(solver.run(qutip.basis(model.size, 0), model.times, ntraj=count, seeds=1).average_states)
