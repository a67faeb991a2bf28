"""Designs beside gradient descent through dynamiqs and GRAPE in qutip-qtrl, on one core, by the time to one error.

The peers are asked for that error within the limits, and not for a high success as well. The table shows the cost.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1")
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import time
from dataclasses import dataclass
from typing import Any

import dynamiqs as dq
import jax
import jax.numpy as jnp
import numpy as np
import qutip
from harness import ROOT, Complex, Project, row
from qutip_qtrl.pulseoptim import optimize_pulse
from scipy.linalg import expm
from scipy.optimize import minimize

dq.set_precision("double")
dq.set_progress_meter(False)

ERROR = 1e-6
# Seconds after which a peer is stopped.
PATIENCE = 20.0
X, Y, Z, ONE = (operator.full() for operator in (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz(), qutip.qeye(2)))
EXCITED, DIMER = (ONE - Z) / 2, expm(-0.02j * np.pi * (Z - 0.5j * X))


@dataclass
class Case:
    name: str
    drift: Any
    controls: list[Complex]
    noise: list[Complex]
    limits: list[float]
    gate: Complex
    harmonics: int


def both(operator: Complex) -> list[Complex]:
    return [np.kron(operator, ONE), np.kron(ONE, operator)]


ISING = expm(0.04 * np.pi * (np.kron(Z, Z) + 0.7 * sum(both(X))))
CASES = [
    Case("qubit", 0 * Z, [X, Y], [EXCITED], [1, 1, 0.7], DIMER, 4),
    Case("fixed_loss", -0.015j * EXCITED, [X, Y], [], [1, 1], DIMER, 4),
    Case("ising", np.kron(Z, Z) / 2, both(X) + both(Y), both(EXCITED), [2, 2, 2, 2, 1, 1], ISING, 8),
]


def squared_error(made: Any, gate: Complex) -> Any:
    gate = gate / np.linalg.norm(gate, 2)
    return jnp.sum(jnp.abs(made * (np.vdot(gate, gate) / jnp.vdot(gate, made)) - gate) ** 2)


def by_dynamiqs(case: Case) -> tuple[float, float]:
    """BFGS, which takes far fewer steps here than Adam, on the same Fourier coefficients. Compiling is not timed.

    Returns the seconds, and a cycle's success as a share of its limit.
    """
    operators, count, orders = (
        jnp.array(case.controls + case.noise),
        len(case.controls),
        np.arange(1, case.harmonics + 1),
    )

    def waveforms(x: Any, t: Any) -> Any:
        return x.reshape(len(operators), -1) @ jnp.concatenate([jnp.ones(1), jnp.cos(orders * t), jnp.sin(orders * t)])

    def propagator(x: Any) -> Any:
        def hamiltonian(t: Any) -> Any:
            terms = waveforms(x, t)[:, None, None] * operators
            jump = terms[count:].sum(0)
            return dq.asqarray(case.drift + terms[:count].sum(0) - 0.5j * jump @ jump)

        method = dq.method.Dopri8(rtol=1e-8, atol=1e-8)
        made = dq.sepropagator(dq.timecallable(hamiltonian), jnp.array([0, 2 * np.pi]), method=method)
        return made.final_propagator.to_jax()

    def cost(x: Any) -> Any:
        samples = jax.vmap(lambda t: waveforms(x, t))(jnp.linspace(0, 2 * np.pi, 16 * case.harmonics))
        excess = jnp.maximum(jnp.abs(samples) - jnp.array(case.limits), 0)
        return squared_error(propagator(x), case.gate) + jnp.sum(excess**2)

    both_ways = jax.jit(jax.value_and_grad(cost))
    starts = np.random.default_rng(0).normal(0, 0.1, (100, len(operators) * (2 * case.harmonics + 1)))
    both_ways(starts[0])[0].block_until_ready()
    began = time.perf_counter()

    def stop(intermediate_result: Any) -> None:
        if intermediate_result.fun < ERROR**2 or time.perf_counter() - began > PATIENCE:
            raise StopIteration

    for start in starts:
        found = minimize(both_ways, start, jac=True, method="BFGS", callback=stop, options={"gtol": 0})
        if found.fun < ERROR**2:
            return time.perf_counter() - began, float(np.linalg.norm(propagator(found.x), 2)) ** 2
        if time.perf_counter() - began > PATIENCE:
            break
    return np.inf, 0


def by_grape(case: Case) -> float:
    """Its controls are linear, so it has no noise lines. It is told s, and its 32 slots are not band-limited."""
    size = len(case.drift)
    factor = (np.exp(-2j * np.pi * np.trace(case.drift)) / np.linalg.det(case.gate)) ** (1 / size)
    drift, *controls = (qutip.Qobj(-1j * operator) for operator in [case.drift, *case.controls])
    began = time.perf_counter()
    while time.perf_counter() - began < PATIENCE:
        found = optimize_pulse(
            drift,
            controls,
            qutip.qeye(size),
            qutip.Qobj(factor * case.gate),
            num_tslots=32,
            evo_time=2 * np.pi,
            amp_lbound=-case.limits[0],
            amp_ubound=case.limits[0],
            fid_err_targ=ERROR**2 / 8,
            min_grad=0,
            max_iter=10_000,
            max_wall_time=PATIENCE,
            method_params={"accuracy_factor": 1e-3},
            dyn_type="GEN_MAT",
            init_pulse_type="RND",
        )
        if squared_error(found.evo_full_final.full(), case.gate) < ERROR**2:
            return time.perf_counter() - began
    return np.inf


def beside(seconds: float, ours: float) -> str:
    return (
        f"{seconds:.2g} s, {seconds / ours:.2g}×"
        if seconds < np.inf
        else f"Over {PATIENCE:g} s, {PATIENCE / ours:.0f}×"
    )


if __name__ == "__main__":
    row("Case", "sfe", "dynamiqs, and ÷ sfe", "qutip-qtrl, and ÷ sfe", "Share of the limit: sfe", "dynamiqs")
    row(*["---"] * 6)
    np.random.seed(0)
    for case in CASES:
        project = Project((ROOT / f"data/conformance/hardware/{case.name}.yaml").read_text())
        ours = project.fastest(repeats=3).seconds
        design = project.table("drive/design").row(0, named=True)
        if design["error"] > ERROR:
            raise SystemExit(f"{case.name} is not exact")
        grape, (seconds, share) = "Cannot state it" if case.noise else beside(by_grape(case), ours), by_dynamiqs(case)
        shares = [f"{own:.5f}" for own in [(design["s"] / design["limit"]) ** 2, share]]
        row(f"`{case.name}`", f"{ours:.2g} s", beside(seconds, ours), grape, *shares)
