"""The many-body problems. A peer's function does its set-up, and returns the part to be timed."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import qutip
import scipy.sparse.linalg
from harness import Complex
from quspin.basis import spin_basis_1d
from quspin.operators import hamiltonian
from quspin.tools.evolution import expm_multiply_parallel

TIMES = [0.3, 1.0, 2.0]

RING = f"""stages:
  target:
    kind: target
    system: {{kind: levels, dimensions: {{size: 2, count: 20}}}}
    hamiltonian: sum(j, 0, 19, on(j, sx)*on(mod(j + 1, 20), sx) + 0.4*on(j, sz) - 0.3i*on(j, |1><1|))
  result: {{kind: evolve, from: target, initial: "|0>", times: {TIMES}}}
  up: {{kind: expect, from: result, observe: {{z: "on(0, sz)", xx: "on(0, sx)*on(2, sx)"}}}}
  three: {{kind: reduce, from: result, keep: [0, 1, 2]}}
  mixed: {{kind: entropy, from: three}}
"""
YANG_LEE = """stages:
  target:
    kind: target
    system: {kind: levels, dimensions: {size: 2, count: 18}}
    hamiltonian: -sum(j, 0, 17, 0.5*on(j, sz)*on(mod(j + 1, 18), sz) + on(j, sx) + 0.03i*on(j, sz))
  result: {kind: spectrum, from: target, count: 2, which: lowest}
"""
TWO_MODES = """stages:
  target:
    kind: target
    system: {kind: levels, dimensions: [20, 20]}
    hamiltonian: 0.6*(kron(dag(a), a) + kron(a, dag(a))) + 0.1*on(0, n*n)
  real:
    kind: environment
    from: target
    channels: {pump: {operator: "on(0, dag(a))", rate: 0.15}, loss: {operator: "on(1, a)"}}
  result: {kind: steady, from: real}
"""


def spins(count: int, bonds: dict[str, complex], fields: dict[str, complex]) -> Any:
    """On a ring. QuSpin's first level has all spins up, as sfe's does."""
    terms = [[name, [[size, j, (j + 1) % count] for j in range(count)]] for name, size in bonds.items()]
    terms += [[name, [[size, j] for j in range(count)]] for name, size in fields.items()]
    checks = {"check_herm": False, "check_symm": False, "check_pcon": False}
    return hamiltonian(terms, [], basis=spin_basis_1d(count), dtype=np.complex128, **checks)


@cache
def ring() -> Any:
    return -1j * spins(20, {"xx": 1}, {"z": 0.4 + 0.15j, "I": -0.15j}).tocsr()


def evolution(advance: Callable[[float, Complex], Complex]) -> Callable[[], Complex]:
    def run() -> Complex:
        kets = [np.eye(2**20, 1, dtype=complex)[:, 0]]
        for interval in np.diff([0, *TIMES]):
            kets.append(advance(interval, kets[-1]))
        return np.array([ket / np.linalg.norm(ket) for ket in kets[1:]])

    return run


def ring_by_scipy() -> Callable[[], Complex]:
    scaled = {interval: ring() * interval for interval in np.diff([0, *TIMES])}
    return evolution(lambda interval, ket: scipy.sparse.linalg.expm_multiply(scaled[interval], ket))


def ring_by_quspin() -> Callable[[], Complex]:
    ready = {interval: expm_multiply_parallel(ring(), interval) for interval in np.diff([0, *TIMES])}
    return evolution(lambda interval, ket: ready[interval].dot(ket))


def yang_lee(vectors: int) -> Callable[[], Complex]:
    """QuSpin hands such a matrix to the same routine."""
    matrix, start = spins(18, {"zz": -0.5}, {"x": -1, "z": -0.03j}).tocsr(), np.random.default_rng(1).random(2**18)
    return lambda: np.sort(scipy.sparse.linalg.eigs(matrix, 2, which="SR", v0=start, ncv=vectors, tol=1e-10)[0])


def two_modes(method: str) -> Callable[[], Complex]:
    a, b = (qutip.expand_operator(qutip.destroy(20).to("csr"), [20, 20], mode) for mode in (0, 1))
    energy = 0.6 * (a.dag() * b + a * b.dag()) + 0.1 * (a.dag() * a) ** 2
    liouvillian = qutip.liouvillian(energy, [np.sqrt(0.15) * a.dag(), b])
    return lambda: np.asarray(qutip.steadystate(liouvillian, method=method).full())
