//! `dimensions`, `on`, and the analyses of parts of a system.

use crate::support::*;

fn at_rest(dimensions: &str, state: &str, more: &str) -> Project {
    Project::new(&format!(
        "stages:
  target: {{kind: target, system: {{kind: levels, dimensions: {dimensions}}}, hamiltonian: 0}}
  made: {{kind: evolve, from: target, initial: '{state}', periods: 1}}\n{more}"
    ))
}

#[test]
fn factors_take_the_sizes_of_their_subsystems() {
    for (observable, expected) in [
        ("on(0, n) + 10*on(1, n) + 100*on(2, n)", 312.0),
        ("kron(n, sz, n^2)", -18.0),
        ("kron(I, kron(sz, I) + 0*kron(sx, I), I)", f64::NAN),
        ("kron(I, 2*kron(sz, n) + kron(I, n^2))", 3.0),
        ("kron(kron(n, sz) - 1, n)", -9.0),
        ("kron([[1, 0, 0], [0, 2, 0], [0, 0, 7]], I)", 7.0),
        ("sum(k, 0, 2, on(k, cos(t)*|1><1| + mixed(2)))", 1.5),
        ("on(2, dag(a))*on(2, a)", 3.0),
    ] {
        let project = at_rest(
            "[3, 2, 5]",
            "kron(|2>, |1>, |3>)",
            &format!("  out: {{kind: expect, from: made, observe: {{o: '{observable}'}}}}"),
        );
        if expected.is_nan() {
            project.try_run(&[]).exits(2).says(&["does not fit the subsystems [3, 2, 5]"]);
        } else {
            project.run().warns_of_nothing();
            assert!((project.last_value() - expected).abs() < 1e-12, "{observable}: {}", project.last_value());
        }
    }
}

#[test]
fn a_w_state_and_a_werner_state_have_their_known_entanglement() {
    let stages = "  pair: {kind: reduce, from: made, keep: [2, 0]}
  linked: {kind: entanglement, from: pair}
  across: {kind: entanglement, from: made, part: [0, 2]}
  mixedness: {kind: entropy, from: pair}";
    let project = at_rest("[2, 3, 2]", "kron(|1>, |0>, |0>) + i*kron(|0>, |2>, |0>) - kron(|0>, |0>, |1>)", stages);
    project.run();
    for (table, column, expected) in [
        ("linked/entanglement", "concurrence", 2.0 / 3.0),
        ("linked/entanglement", "negativity", (5.0_f64.sqrt() - 1.0) / 6.0),
        ("across/entanglement", "negativity", 2.0_f64.sqrt() / 3.0),
        ("mixedness/entropy", "purity", 5.0 / 9.0),
        ("mixedness/entropy", "entropy", 3.0_f64.ln() - 2.0_f64.ln() * 2.0 / 3.0),
    ] {
        assert!((project.table(table).one("period=1", column) - expected).abs() < 1e-12, "{table} {column}");
    }
    assert!(!project.table("across/entanglement").numbers.contains_key("concurrence"));

    let project =
        at_rest("[2, 2]", "w*(|1> - |2>)*(<1| - <2|)/2 + (1 - w)*I/4", "  linked: {kind: entanglement, from: made}");
    project.edit("stages:", "sweep: {w: [0.2, 0.5, 0.9]}\nstages:");
    project.run();
    let table = project.table("linked/entanglement");
    for ((w, concurrence), negativity) in table["w"].iter().zip(&table["concurrence"]).zip(&table["negativity"]) {
        assert!(
            (concurrence - (1.5 * w - 0.5).max(0.0)).abs() < 1e-12 && (negativity - concurrence / 2.0).abs() < 1e-12
        );
    }
}

#[test]
fn a_reduced_mode_has_a_wigner_function_with_its_negative_volume() {
    let stages = "  mode: {kind: reduce, from: made, keep: 1}
  picture: {kind: wigner, from: mode, x: {from: 0, to: 0.1, points: 2}, p: {from: 0, to: 0.1, points: 2}}";
    let photon = 2.0 * (-0.5_f64).exp() - 1.0;
    for (state, expected) in [
        ("kron(|0> + |1>, |1>)", photon),
        // Displacing it changes nothing, and a cat that is entangled with the qubit has no fringes.
        ("on(1, exp((0.7 + i)*dag(a) - (0.7 - i)*a))*kron(|1>, |1>)", photon),
        ("kron(|0>, coherent(1)) + kron(|1>, coherent(-1))", 0.0),
    ] {
        let project = at_rest("[2, 30]", state, stages);
        project.run();
        assert!((project.table("picture/negativity")["volume"][0] - expected).abs() < 2e-5, "{state}");
    }
}

#[test]
fn a_reduced_state_keeps_its_probability_and_can_start_another_evolution() {
    let project = ran("stages:
  drive: {kind: drive, system: {kind: levels, dimensions: [2, 3]}, noise: 'on(1, n)', eta: 0.1}
  made: {kind: evolve, from: drive, initial: 'kron([1, i], |1>)', periods: 1}
  qubit: {kind: reduce, from: made}
  alone: {kind: drive, system: {kind: levels, dimension: 2}}
  next: {kind: evolve, from: alone, initial: {stage: qubit}, periods: 1}
  out: {kind: expect, from: next, observe: {o: sy}}");
    assert!((project.last_value() - 1.0).abs() < 1e-12);
    assert!(
        (project.table("out/expect")["success_probability"][1] - (-0.1 * std::f64::consts::TAU).exp()).abs() < 1e-12
    );
}

#[test]
fn mistakes_point_to_what_was_meant() {
    for (system, hamiltonian, more, words) in [
        ("cavity, cutoff: 6", "kron(a, dag(a))", "", "`dimensions`"),
        ("cavity, cutoff: [6, 6]", "0", "", "`dimensions`"),
        ("cavity, dimensions: [6, 6]", "0", "", "`kind: levels`"),
        ("levels, dimension: 6", "on(0, sx)", "", "dimensions: [2, 8]"),
        ("levels, dimensions: [2, 3]", "n", "", "on(k, n)"),
        ("levels, dimensions: [2, 3]", "on(1, sx)", "", "does not fit a subsystem of 3"),
        ("levels, dimensions: [2, 3]", "on(0, |2><2|)", "", "does not fit a subsystem of 2"),
        ("levels, dimensions: [2, 3]", "on(2, n)", "", "no subsystem 2"),
        ("levels, dimensions: [2, 3]", "kron(n, sx)", "", "factor 2"),
        ("levels, dimensions: [2, 2, 3]", "kron(sx, n)", "", "leaves out the last 1"),
        ("levels, dimensions: [2, 2, 2]", "kron(|1><0|, sx)", "", "leaves out the last 1"),
        ("levels, dimensions: [2, 3, 3]", "kron(sx, kron(a, a) + n)", "", "which of the subsystems [3, 3]"),
        ("levels, dimensions: [2, 1]", "0", "", "at least 2"),
        ("levels, dimensions: [2, 3]", "0", "kind: wigner", "`reduce`"),
        ("levels, dimensions: [2, 3]", "0", "kind: entanglement, part: [1, 0]", "no rest"),
        ("levels, dimensions: [2, 3]", "0", "kind: reduce, keep: [2]", "no subsystem 2"),
        ("levels, dimension: 6", "0", "kind: reduce", "no subsystems"),
        ("levels, dimensions: [2, N]", "0", "kind: entanglement", "other columns"),
    ] {
        let user = if more.is_empty() { String::new() } else { format!("  user: {{{more}, from: made}}") };
        let pipeline = format!(
            "sweep: {{N: [2, 3]}}\nstages:\n  target: {{kind: target, system: {{kind: {system}}}, hamiltonian: '{hamiltonian}'}}
  made: {{kind: evolve, from: target, initial: '|0>', periods: 1}}\n{user}"
        );
        Project::new(&pipeline).sfe(&["check", "p.yaml"]).exits(2).says(&[words, "p.yaml:"]);
    }
}
