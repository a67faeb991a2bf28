//! `kron`, and sums of outer products.

use crate::support::*;

fn in_levels(dimension: usize, hamiltonian: &str) -> String {
    format!("kind: target, system: {{kind: levels, dimension: {dimension}}}, hamiltonian: '{hamiltonian}'")
}

fn value(dimension: usize, state: &str, observable: &str) -> f64 {
    let project = observed(&in_levels(dimension, "0"), &format!("initial: '{state}', periods: 0.125"), observable);
    project.run().warns_of_nothing();
    project.last_value()
}

#[test]
fn the_operators_and_states_of_a_mode_share_the_dimension() {
    let cases = [
        (9, "kron(|1>, |2>)", "kron(I, n) + 10*kron(dag(a)*a, I)", 12.0),
        (27, "kron(|1>, |2>, |0>)", "kron(n, n^2, I + n)", 4.0),
        (60, "kron([0, 1], coherent(1 + 0.5i))", "kron(sz, x + 2*p)", -2.0 * 2.0_f64.sqrt()),
        (60, "kron(thermal(0.5), [[1, 0], [0, 0]])", "n ⊗ sz", 0.5),
        (400, "kron(coherent(1) + coherent(-1), |3>)", "kron(exp(i*pi*n), n)", 3.0),
        (9, "kron(|2>, |0>)", "kron(project(a*dag(a), 3), I)", 3.0),
        (8, "kron(|1>, |1>, |0>)", "kron(kron(n, I) + kron(I, n), sz)", 2.0),
        (225, "kron(coherent(0.5), |1>)", "kron(coherent(2*t/pi)*dag(coherent(2*t/pi)), n)", 1.0),
    ];
    for (dimension, state, observable, expected) in cases {
        let found = value(dimension, state, observable);
        assert!((found - expected).abs() < 1e-10, "{observable}: {found}");
    }
}

#[test]
fn a_qubit_and_a_mode_exchange_a_quantum_at_the_rabi_frequency() {
    let project = Project::new(
        "params: {lower: '[[0, 1], [0, 0]]', swap: 'kron(dag(lower), b)', b: a}\nstages:
  target: {kind: target, system: {kind: levels, dimension: 14, period: 1}, hamiltonian: 0.3*(swap + dag(swap))}
  made: {kind: evolve, from: target, initial: 'kron([1, 0], |5>)', periods: 1}
  out: {kind: expect, from: made, observe: {z: 'kron(sz, I)'}}",
    );
    project.run().warns_of_nothing();
    assert!((project.last_value() - (0.6 * 5.0_f64.sqrt()).cos()).abs() < 1e-12);
}

#[test]
fn a_mode_whose_size_cannot_be_told_is_refused() {
    let check = |source: &str| observed(source, "initial: '|0>', periods: 1", "I").sfe(&["check", "p.yaml"]).exits(2);
    check(&in_levels(6, "kron(n, I)")).says(&["cannot share the dimension 6 equally"]);
    check("kind: target, system: {kind: cavity, cutoff: 16}, hamiltonian: 'kron(a, sx)'")
        .says(&["one mode", "`kind: levels`"]);
}

#[test]
fn a_guessed_split_is_doubted_only_beside_another() {
    let run = |hamiltonian: &str, state: &str, observable: &str| {
        let project = observed(&in_levels(16, hamiltonian), &format!("initial: '{state}', periods: 1"), observable);
        project.write("h.csv", format!("{}\n", ["1"; 16].join(",")).repeat(16));
        let checked = project.sfe(&["check", "p.yaml"]).exits(0).stderr;
        assert!(project.run().stderr.contains(&checked));
        Output { stderr: checked, ..project.run() }
    };
    run("kron(sz, n)", "kron(|1>, |0>)", "I").says(&["made: `initial`: the split 4 × 4", "only a guess", "2 × 8"]);
    run("kron(n, n)", "|0>", "kron(sz, I)").says(&["out: `observe.o`", "4 × 4", "2 × 8"]);
    run("load(\"h.csv\")", "kron(|1>, |0>)", "I").says(&["only a guess", "loaded matrix"]);
    run("kron(sz, n)", "kron([0, 1], |0>)", "kron(sx, I)").warns_of_nothing();
    run("kron(n, I) + kron(I, n)", "kron(|1>, |0>)", "kron(n, n)").warns_of_nothing();
    run("kron(sz, I, I, sx)", "kron(|1>, |0>, |0>, |1>)", "kron(I, sz) + kron(sz, I)").warns_of_nothing();
}

#[test]
fn long_sums_of_outer_products_stay_within_the_limit_on_work() {
    let chains = [
        "sum(j, 0, 1998, 1.1*|j+1><j| + 0.9*|j><j+1|) + sum(j, 0, 1999, 0.3i*cos(j)*|j><j|)",
        "sum(j, 0, 999, kron(|j><j|, sx + 0.2i*sy)) + sum(j, 0, 998, kron(|j+1><j|, [[0, 1], [0, 0]]) + dag(kron(|j+1><j|, [[0, 1], [0, 0]])))",
        "sum(j, 0, 1998, (|j> + i*|j+1>)*dag(|j> - 2i*|j+1>))/3 - 0.1i*I",
    ];
    for hamiltonian in chains {
        let project = Project::new(&format!("stages: {{target: {{{}}}}}", in_levels(2000, hamiltonian)));
        project.sfe(&["check", "p.yaml"]).exits(0).warns_of_nothing();
    }
}

#[test]
fn an_atom_is_not_given_its_modes_size_in_silence() {
    let project =
        Project::new(&format!("stages: {{target: {{{}}}}}", in_levels(16, "kron(|1><0|, a) + kron(|0><1|, dag(a))")));
    project.sfe(&["check", "p.yaml"]).exits(0).says(&["4 × 4", "only a guess", "`dimensions`"]);
}
