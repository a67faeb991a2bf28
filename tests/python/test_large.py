"""Large systems: sparse operators go in, and kets come out."""

import numpy as np
import pytest
import qutip
import scipy.sparse.linalg
import sfe

RING = "sum(j, 0, N - 1, on(j, sx)*on(mod(j + 1, N), sx) + 0.4*on(j, sy) - 0.3i*on(j, |1><1|))"
TIMES = [0.3, 1.0]

pytestmark = pytest.mark.usefixtures("here")


def ring(count):
    def on(site, operator):
        return qutip.expand_operator(operator.to("csr"), [2] * count, site % count)

    sx, own = qutip.sigmax(), 0.4 * qutip.sigmay() - 0.3j * qutip.fock_dm(2, 1)
    return sum(on(j, sx) * on(j + 1, sx) + on(j, own) for j in range(count))


def run(hamiltonian, counts, **made):
    system = {"kind": "levels", "dimensions": {"size": 2, "count": "N"}}
    stages = {
        "target": {"kind": "target", "system": system, "hamiltonian": hamiltonian},
        "made": {"kind": "evolve", "from": "target", "initial": "|0>", "times": TIMES, **made},
    }
    return sfe.run({"sweep": {"N": counts}, "stages": stages})


def exact(count):
    generator, start = -1j * ring(count).data_as("csr_matrix"), np.eye(2**count, 1)[:, 0].astype(complex)
    kets = np.array([scipy.sparse.linalg.expm_multiply(generator * t, start) for t in TIMES])
    return kets / np.linalg.norm(kets, axis=1, keepdims=True)


def test_a_sweep_over_sizes_has_kets_where_it_is_large():
    results = run(RING, [3, 15])
    assert np.abs(results.kets("made", N=15) - exact(15)).max() < 1e-10
    assert np.abs(results.states("made", N=3)[1] - np.outer(exact(3)[1], exact(3)[1].conj())).max() < 1e-10
    assert results.times("made", N=15).tolist() == results.times("made", N=3).tolist() == TIMES
    assert results.qobjs("made", N=15)[0].isket and results.qobjs("made", N=15)[0].dims[0] == [2] * 15
    listed = results.table("target/matrix", N=15)
    matrix = scipy.sparse.coo_array((listed["re"] + 1j * listed["im"], (listed["row"], listed["col"])))
    assert abs(matrix - ring(15).data_as("csr_matrix")).max() < 1e-14 and (matrix.data != 0).all()
    with pytest.raises(sfe.ResultsError, match="GB"):
        results.states("made", N=15)
    with pytest.raises(sfe.ResultsError, match="store: kets"):
        results.kets("made", N=3)


def test_small_kets_are_density_matrices_too():
    results = run(RING, [3], store="kets")
    assert np.abs(results.kets("made") - exact(3)).max() < 1e-10
    assert np.abs(results.states("made") - run(RING, [3]).states("made")).max() < 1e-14


@pytest.mark.parametrize("form", ["Qobj", "csr", "npz"])
def test_a_large_sparse_operator_is_never_filled_in(form):
    matrix = ring(15).data_as("csr_matrix") if form == "csr" else ring(12).data_as("csr_matrix")
    scipy.sparse.save_npz("ring.npz", matrix)
    given, count = {"Qobj": (ring(12), 12), "csr": (matrix, 15), "npz": ("load('ring.npz')", 12)}[form]
    assert np.abs(run(given, [count]).kets("made") - exact(count)).max() < 1e-10
