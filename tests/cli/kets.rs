//! Large systems. A lowered limit makes a small one large, so that both ways can be compared.

use crate::support::*;

const AS_LARGE: [&str; 2] = ["--limit", "dimension=16"];

/// The columns of tables agree, with full matrices and without.
#[track_caller]
fn both_ways(pipeline: &str, columns: &[(&str, &str)], tolerance: f64) {
    let (small, large) = (ran(pipeline), Project::new(pipeline));
    large.try_run(&AS_LARGE).exits(0);
    assert!(large.path("out/made/kets.parquet").exists() && small.path("out/made/states.parquet").exists());
    for (table, column) in columns {
        let [ours, theirs] = [&small, &large].map(|project| project.table(table)[column].to_vec());
        assert!(ours.len() == theirs.len() && ours.iter().any(|value| value.abs() > 1e-3), "{table}");
        assert!(ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < tolerance), "{table}: {ours:?}, {theirs:?}");
    }
}

const SYSTEM: &str = "{kind: levels, dimensions: [2, 3, 2, 4], period: 1, lambda: 0.7}";
const TERMS: &str = "kron(sx, [[0,1,0],[1,0,2],[0,2,0]], I) + kron(I, [[0,1,0,0,0,0],[1,0,0,2i,0,0],[0,0,1,0,0,0],[0,-2i,0,0,0,0],[0,0,0,0,0,1],[0,0,0,0,1,0]], n) \
                     + (on(0, sy) + on(3, x))^2/4 + |3><7| + |7><3| + 2";
const ANALYSES: &str =
    "  seen: {kind: expect, from: made, observe: {a: 'on(1, a)*on(2, sx)', b: 'cos(t)*on(3, n) + 1'}}
  part: {kind: reduce, from: made, keep: [1, 3]}
  mixed: {kind: entropy, from: part}
  linked: {kind: entanglement, from: made, part: [0, 3]}
  near: {kind: fidelity, from: made, to: 'kron(|0> + |1>, |1>, |0>, coherent(0.3))'}
";
const COLUMNS: [(&str, &str); 7] = [
    ("seen/expect", "re"),
    ("seen/expect", "im"),
    ("part/states", "im"),
    ("mixed/entropy", "entropy"),
    ("linked/entanglement", "negativity"),
    ("near/fidelity", "fidelity"),
    ("made/survival", "log_probability"),
];

fn target(more: &str) -> String {
    format!(
        "stages:\n  target: {{kind: target, system: {SYSTEM}, hamiltonian: '{TERMS} - 0.2i*on(1, n) + 0.1i*on(2, sx){more}}}\n"
    )
}

#[test]
fn kets_give_what_density_matrices_do() {
    let sources = [
        "  source: {kind: drive, from: target}",
        "  source: {kind: environment, from: target, channels: {c: {operator: 'on(3, a) + on(0, a)', rate: 0.3, efficiency: 1}}}",
        "  source: {kind: environment, from: target, channels: {c: {operator: 'on(3, a)', rate: 'sin(t)^2', efficiency: 1}}}",
    ];
    for source in sources {
        let evolutions = "  first: {kind: evolve, from: target, initial: 'on(0, sx)*(|0> + |9>)', duration: 0.5}
  made: {kind: evolve, from: source, initial: {stage: first}, times: [0.4, 1.5], tolerance: 1e-9}";
        both_ways(&format!("{}{source}\n{evolutions}\n{ANALYSES}", target("'")), &COLUMNS, 1e-8);
    }
}

#[test]
fn a_large_system_may_change_in_time() {
    let made = "  made: {kind: evolve, from: target, initial: '|1>', duration: 2}\n";
    both_ways(&format!("{}{made}{ANALYSES}", target(" + t*on(2, sz)', duration: 2")), &COLUMNS, 1e-7);
    let drive = format!(
        "stages:\n  drive: {{kind: drive, system: {SYSTEM}, hamiltonian: '{TERMS} + cos(2*pi*t)*on(2, sx)', noise: '0.3*on(1, x)'}}
  made: {{kind: evolve, from: drive, initial: '|1>', periods: 2, tolerance: 1e-8}}\n{ANALYSES}"
    );
    both_ways(&drive, &COLUMNS, 1e-7);
}

#[test]
fn fourteen_qubits_that_do_not_interact_each_do_what_one_does() {
    let project = ran("sweep: {N: [2, 14]}
stages:
  target: {kind: target, system: {kind: levels, dimensions: {size: 2, count: N}}, hamiltonian: '0.25*sum(j, 0, N - 1, on(j, sz - 0.4i*sx))'}
  drive: {kind: drive, from: target}
  made: {kind: evolve, from: drive, initial: '|0>', periods: 1}
  ideal: {kind: evolve, from: target, initial: '|0>', periods: 1}
  same: {kind: fidelity, from: made, to: {stage: ideal}}
  seen: {kind: expect, from: made, observe: {first: 'on(0, sy)', last: 'on(N - 1, sy)'}}");
    let (seen, survival) =
        (project.table("seen/expect").rows("period=1"), project.table("made/survival").rows("period=1"));
    assert!(seen["re"].iter().all(|value| (value - seen["re"][0]).abs() < 1e-10 && value.abs() > 0.1));
    assert!((survival["log_probability"][1] - 7.0 * survival["log_probability"][0]).abs() < 1e-9);
    assert!(project.table("same/fidelity")["fidelity"].iter().all(|fidelity| 1.0 - fidelity < 1e-12));
    // A flip for each qubit in every row, and a diagonal that is zero where half of them are up.
    assert_eq!(project.table("target/matrix").rows("N=14")["re"].len(), 15 * (1 << 14) - 3432);
}

#[test]
fn a_wave_on_a_long_chain_spreads_ballistically() {
    let project = ran("stages:
  target: {kind: target, system: {kind: levels, dimension: 20000}, hamiltonian: 'sum(j, 0, 19998, |j+1><j| + |j><j+1|)'}
  made: {kind: evolve, from: target, initial: '|9000>', times: [50]}
  out: {kind: expect, from: made, observe: {spread: '(n - 9000)^2'}}");
    assert!((project.last_value() - 2.0 * 2500.0).abs() < 1e-6);
}

#[test]
fn a_mode_that_fills_is_warned_of_in_a_large_system_too() {
    let pipeline = "stages:
  target: {kind: target, system: {kind: levels, dimensions: [4, 4, 4]}, hamiltonian: 'on(0, a)*on(1, dag(a)) + on(1, a)*on(0, dag(a))'}
  made: {kind: evolve, from: target, initial: 'kron(|3>, |0>, |3>)', periods: 1}";
    let project = Project::new(pipeline);
    project.try_run(&AS_LARGE).exits(0).warns_of_nothing();
    project.edit("|3>, |0>", "|3>, |2>");
    project.try_run(&AS_LARGE).exits(0).says(&["reaches the top level of subsystem 0"]);
}

#[test]
fn what_needs_full_matrices_is_refused_at_once() {
    let head = "stages:
  target: {kind: target, system: {kind: levels, dimensions: {size: 2, count: 22}}, hamiltonian: 'on(0, sx) - 1i*on(3, n)'}
  drive: {kind: drive, from: target}
  made: {kind: evolve, from: target, initial: '|0>', periods: 1}
  other: ";
    for stage in [
        "kind: evolve, from: drive, method: master, initial: '|0>', periods: 1",
        "kind: evolve, from: drive, initial: 'mixed(2)', periods: 1",
        "kind: evolve, from: drive, initial: '|0>', periods: 1, store: states",
        "kind: ensemble, from: drive, unravelling: kraus, trajectories: 1, initial: '|0>', periods: 1",
        "kind: spectrum, from: target",
        "kind: spectrum, from: drive, count: 1",
        "kind: steady, from: drive",
        "kind: process, from: drive",
        "kind: reduce, from: made, keep: 'range(0, 11)'",
        "kind: expect, from: made, observe: {z: 'exp(on(0, sz))'}",
        "kind: environment, from: drive, checks: {keep: 'on(0, n)', every: 1}",
        "kind: target, system: {kind: levels, dimension: 5000}, purify: {state: '|0>', rate: 1}",
    ] {
        Project::new(&format!("{head}{{{stage}}}")).sfe(&["check", "p.yaml"]).exits(2).says(&["the limit `dimension`"]);
    }
    Project::new(&format!("{head}{{kind: entropy, from: made}}").replace("22", "1e9"))
        .sfe(&["check", "p.yaml"])
        .exits(2)
        .says(&["`ket_dimension`"]);
}

#[test]
fn mod_and_range_yield_to_parameters_and_take_no_time() {
    let pipeline = "params: {mod: 2, range: 3}
stages:
  target: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: 'mod(-mod, range)*sx'}";
    let project = ran(pipeline);
    assert_eq!(project.table("target/matrix").one("row=0 col=1", "re"), 1.0);
    project.edit("mod(-mod, range)*sx'", "mod(t, 1)*sx', periods: 1");
    project.try_run(&[]).exits(2).says(&["cannot depend on `t`"]);
}
