"""dynamiqs in double precision. Each function compiles by running once, and returns the part to be timed."""

from collections.abc import Callable
from typing import Any

import dynamiqs as dq
import jax
import numpy as np
from harness import STEPS, Complex
from models import PERIOD, TABLE_STEPS, Estimate, Model, weighted

dq.set_precision("double")
dq.set_progress_meter(False)


def operator(table: Complex) -> Any:
    if table.ndim == 2:
        return dq.asqarray(table, layout=dq.dia if np.count_nonzero(table) < table.size / 10 else dq.dense)
    values = jax.numpy.asarray(table)

    def at(t: Any) -> Any:
        place = t / PERIOD * TABLE_STEPS % TABLE_STEPS
        index, share = place.astype(int), place % 1
        return dq.asqarray(values[index] * (1 - share) + values[index + 1] * share)

    return dq.timecallable(lambda t: at(jax.numpy.asarray(t)))


def compiled(solve: Callable[[], Any]) -> Callable[[], Complex]:
    def run() -> Complex:
        return np.asarray(solve().states.to_jax())

    run()
    return run


def mesolve(model: Model, method: str, atol: float) -> Callable[[], Complex]:
    losses = [np.sqrt(model.loss) * dq.destroy(model.size)] if model.loss else []
    operands = operator(model.hamiltonian), [operator(model.jump), *losses], dq.fock_dm(model.size, model.start)
    integrator = getattr(dq.method, method)(atol=atol, rtol=10 * atol)
    return compiled(lambda: dq.mesolve(*operands, model.times, method=integrator))


def events(model: Model, count: int) -> Callable[[], Estimate]:
    """With the exact weight of the run without jumps, which is its best sampling. A step is at most T/64."""
    keys, start = jax.random.split(jax.random.key(1), count), dq.fock(model.size, model.start)
    method = dq.method.Event(dq.method.Tsit5(atol=1e-5, rtol=1e-4), PERIOD / 64, smart_sampling=True)
    operands = operator(model.hamiltonian), [operator(model.jump)], start, model.times, keys

    def run() -> Estimate:
        result = dq.jssesolve(*operands, exp_ops=[dq.number(model.size)], method=method, nmaxclick=40)
        without_jump, others = result.infos.noclick_expects[0, -1].real, np.asarray(result.expects[:, 0, -1].real)
        return weighted(float(result.infos.noclick_prob), float(without_jump), others)

    run()
    return run


def noise(model: Model, count: int) -> Callable[[], Complex]:
    """With sfe's steps. The method is of first order, and would need more to be as accurate."""
    keys, start = jax.random.split(jax.random.key(1), count), dq.fock(model.size, model.start)
    operands = operator(model.hamiltonian), [operator(-1j * model.jump)], start, tuple(model.times), keys
    run = compiled(lambda: dq.dssesolve(*operands, method=dq.method.EulerMaruyama(PERIOD / STEPS)))

    def mean() -> Complex:
        kets = run()[..., 0]
        kets = (kets / np.linalg.norm(kets, axis=-1, keepdims=True)).transpose(1, 2, 0)
        states: Complex = kets @ kets.conj().swapaxes(1, 2) / count
        return states

    return mean
