//! Designs for given controls, and the targets of codes and state preparation. `tests/python` plays designs independently.

use crate::support::*;

const XY: &str = "controls: {x: {operator: sx, limit: 1}, y: {operator: sy, limit: 1}}";
const LEAK: &str = "noise: {leak: {operator: '|1><1|', limit: 0.7}}";

fn dimer(fields: &str, more: &str) -> Project {
    Project::new(&format!(
        "stages:\n  target: {{kind: target, system: {{kind: levels, dimension: 2}}, hamiltonian: 0.01*(sz - 0.5i*sx)}}\n  \
         drive: {{kind: design, from: target, {fields}}}\n{more}\n"
    ))
}

fn last(project: &Project, table: &str, column: &str) -> f64 {
    *project.table(table)[column].last().unwrap()
}

#[test]
fn a_design_feeds_every_later_stage_and_depends_on_neither_threads_nor_order() {
    let later = "  made: {kind: evolve, from: drive, initial: '|0>', periods: 100, every: 20}
  ideal: {kind: evolve, from: target, initial: '|0>', periods: 100, every: 20}
  near: {kind: fidelity, from: made, to: {stage: ideal}}
  runs: {kind: ensemble, from: drive, unravelling: kraus, trajectories: 4000, initial: '|0>', periods: 20, every: 20}
  modes: {kind: spectrum, from: drive}
  gate: {kind: process, from: drive}
  map: {kind: superoperator, from: drive, method: exact}
  export: {kind: equation, from: drive}
  plot: {kind: figure, from: drive, dpi: 30}";
    let [project, other] = ["1", "2"].map(|jobs| {
        let project = dimer(&format!("{XY}, {LEAK}, harmonics: 4"), later);
        project.try_run(&["--jobs", jobs]).exits(0).warns_of_nothing();
        project
    });
    assert_eq!(project.results(), other.results());
    assert!(
        1.0 - last(&project, "near/fidelity", "fidelity") < 1e-8
            && 1.0 - last(&project, "gate/summary", "fidelity") < 1e-9
    );
    // The limit is 2.5706e-3.
    assert!((2.53e-3..2.571e-3).contains(&last(&project, "made/survival", "probability")));
    let gap =
        last(&project, "runs/survival", "probability") - project.table("made/survival").one("period=20", "probability");
    assert!(gap.abs() < 4.0 * last(&project, "runs/survival", "stderr"));
    let modes = project.table("modes/eigenvalues");
    assert!((modes["re"][1] - modes["re"][0] - 0.02 * 0.75_f64.sqrt()).abs() < 1e-6);
    project.edit(XY, "controls: {y: {operator: sy, limit: 1}, x: {operator: sx, limit: 1.0}}, seed: 0");
    assert!(project.run().executed().is_empty());
}

#[test]
fn a_robust_design_bears_a_gain_that_leaves_its_drift_alone() {
    let later = "  off: {kind: environment, from: drive, gain: {hamiltonian: 1.02}}\n  gate: {kind: process, from: off, tolerance: 1e-8}";
    let errors = ["", ", robust: {gain: 0.02}"].map(|robust| {
        let project = dimer(&format!("{XY}, {LEAK}, drift: 0.3*sz{robust}"), later);
        project.run().warns_of_nothing();
        (
            (2.0 * (1.0 - last(&project, "gate/summary", "fidelity"))).sqrt(),
            last(&project, "drive/design", "robust_error"),
        )
    });
    assert!(errors[1].0 < errors[1].1 && errors[1].1 < 1e-3 && errors[0].0 > 10.0 * errors[1].0, "{errors:?}");
}

#[test]
fn a_design_that_falls_short_names_its_error_and_a_remedy_that_works() {
    let gate = "  gate: {kind: process, from: drive}";
    let project = dimer(&format!("{XY}, {}, harmonics: 4", LEAK.replace("0.7", "0.06")), gate);
    project.run().says(&["not exact", "damping H_I", "`leak` bind", "every `limit` 3 times as high it is exact"]);
    let (error, fidelity) = (last(&project, "drive/design", "error"), last(&project, "gate/summary", "fidelity"));
    assert!((error / (2.0 * (1.0 - fidelity * fidelity)).sqrt() - 1.0).abs() < 0.1);
    assert!(project.table("drive/pulses").rows("control=leak")["value"].iter().all(|value| value.abs() <= 0.06));
    project.write("p.yaml", project.read("p.yaml").replace("limit: 1", "limit: 3").replace("0.06", "0.18"));
    project.run().warns_of_nothing();
    dimer(XY, "").run().says(&["not exact", "add a line of `noise`"]);
    dimer(&format!("controls: {{z: {{operator: sz, limit: 1}}}}, {LEAK}"), "").run().says(&["(0, 1)", "out of reach"]);
    dimer(&format!("{XY}, {LEAK}, harmonics: 0"), "").run().says(&["With `harmonics: 4` it is exact"]);
}

#[test]
fn a_laboratory_frame_and_a_forgotten_period_are_named() {
    let fast = dimer("controls: {x: {operator: sx, limit: 0.01}}, drift: 150.2*sz, harmonics: 1", "");
    fast.edit("(sz - 0.5i*sx)", "sx");
    let said = fast.sfe(&["run", "p.yaml"]).exits(0).says(&["300 times in a cycle", "rotating frame"]);
    assert!(!said.stdout.contains("succeeds"));
    let project = dimer(&format!("{XY}, {LEAK}"), "");
    project.edit("0.01*", "1e6*");
    project.sfe(&["check", "p.yaml"]).exits(0).says(&["times in one period", "`period`"]);
    project.edit("dimension: 2", "dimension: 2, period: 1e-7");
    project.sfe(&["check", "p.yaml"]).exits(0).warns_of_nothing();
}

#[test]
fn a_process_reports_the_leakage_that_its_fidelity_leaves_out() {
    let project = Project::new(
        "sweep: {seen: [0, 0.5, 1]}\nstages:
  flip: {kind: drive, system: {kind: levels, dimension: 3, period: 1}, hamiltonian: 'pi/2*(|0><1| + |1><0|)'}
  lossy:
    kind: environment
    from: flip
    channels: {a: {operator: '|2><0|', efficiency: seen}, b: {operator: '|2><1|', efficiency: seen}}
  missed: {kind: process, from: lossy, to: sx, levels: 2}
  turn: {kind: drive, system: {kind: levels, dimension: 2, period: 1}, hamiltonian: 0.3*sx}
  coherent: {kind: process, from: turn, to: '[[1]]', subspace: ['|0>']}",
    );
    project.run().says(&["missed [seen=0", "ends outside", "coherent: a share of 0.087", "it is 0.95534"]);
    let (table, stays) = (project.table("missed/summary"), (-1.0_f64).exp());
    for seen in [0.0, 0.5, 1.0] {
        let (unseen, row) = ((1.0 - seen) * (1.0 - stays), format!("seen={seen}"));
        assert!((table.one(&row, "leakage") - unseen / (unseen + stays)).abs() < 1e-9);
        assert!(
            (table.one(&row, "fidelity") - 1.0).abs() < 1e-9 && (table.one(&row, "success_min") - stays).abs() < 1e-9
        );
    }
    assert!((last(&project, "coherent/summary", "leakage") - 0.3_f64.sin().powi(2)).abs() < 1e-9);
}

#[test]
fn a_gate_of_two_periods_repeats_and_a_kerr_cavity_is_turned_into_a_state() {
    let project = Project::new(
        "stages:
  cz: {kind: target, system: {kind: levels, dimensions: [2, 2], period: 1e-7, lambda: 1e-34}, gate: {matrix: 'I - 2*|3><3|', periods: 2}}
  pair:
    kind: design
    from: cz
    drift: 1e7*kron(sz, sz)
    controls: {x0: {operator: 'on(0, sx)', limit: 6e7}, x1: {operator: 'on(1, sx)', limit: 6e7}, y0: {operator: 'on(0, sy)', limit: 6e7}, y1: {operator: 'on(1, sy)', limit: 6e7}}
  once: {kind: process, from: pair}
  twice: {kind: process, from: pair, periods: 4, to: I}
  turn: {kind: target, system: {kind: cavity, cutoff: 16, omega: 3, lambda: 0.5}, rotate: {from: '|0>', to: '|0> + i*|2>', periods: 3.5}}
  kerr: {kind: design, from: turn, drift: 0.4*n*(n - 1), controls: {x: {operator: x, limit: 1.5}}, subspace: ['|0>'], harmonics: 12}
  made: {kind: evolve, from: kerr, initial: '|0>', periods: 3.5, every: 3.5}
  near: {kind: fidelity, from: made, to: '|0> + i*|2>'}
  transfer: {kind: process, from: kerr}",
    );
    project.run().warns_of_nothing();
    for table in ["once/summary", "twice/summary", "near/fidelity", "transfer/summary"] {
        assert!(1.0 - last(&project, table, "fidelity") < 1e-9, "{table}");
    }
}

#[test]
fn a_gate_on_a_code_acts_on_its_kets_and_leaves_the_rest_alone() {
    let project = ran("params: {plus: coherent(1), minus: coherent(-1), flip: '[[0, 1], [1, 0]]'}
stages:
  target: {kind: target, system: {kind: cavity, cutoff: 20}, gate: {matrix: flip, basis: [plus, minus], periods: 5}}
  moved: {kind: evolve, from: target, initial: plus + 2i*minus, periods: 5}
  near: {kind: fidelity, from: moved, to: minus + 2i*plus}
  other: {kind: evolve, from: target, initial: '|4> - |6>*sqrt(30)', periods: 5}
  same: {kind: fidelity, from: other, to: '|4> - |6>*sqrt(30)'}
  ideal: {kind: environment, from: target}
  right: {kind: process, from: ideal, to: flip}
  lossy: {kind: environment, from: target, channels: {none: {operator: I, rate: 0.1}}}
  mixed: {kind: process, from: lossy, subspace: [plus], to: cos(pi*n)}
  wrong: {kind: process, from: ideal, subspace: [plus + minus, plus - minus], to: I}");
    for table in ["near/fidelity", "same/fidelity", "right/summary", "mixed/summary"] {
        assert!(1.0 - last(&project, table, "fidelity") < 1e-9, "{table}");
    }
    assert!(last(&project, "wrong/summary", "fidelity") < 1e-8);
}

#[test]
fn displace_and_squeeze_have_their_closed_forms_and_yield_to_parameters() {
    let cavity = "kind: target, system: {kind: cavity, cutoff: 40}, hamiltonian: 0*sz";
    let value = |source: &str, state: &str, observable: &str| {
        let project = observed(source, &format!("initial: '{state}', periods: 1"), observable);
        project.run();
        project.last_value()
    };
    assert!((value(cavity, "displace(1 + 0.5i)*|0>", "p") - 0.5 * 2.0_f64.sqrt()).abs() < 1e-9);
    assert!((value(cavity, "squeeze(0.4)*|0>", "x^2") - (-0.8_f64).exp() / 2.0).abs() < 1e-9);
    assert!((value(cavity, "|0>", "displace(t/(2*pi))") - (-0.5_f64).exp()).abs() < 1e-9);
    let pair = "kind: target, system: {kind: levels, dimensions: [2, 20]}, hamiltonian: 0*I";
    assert!((value(pair, "on(1, displace(0.7))*kron(|0>, |0>)", "on(1, n)") - 0.49).abs() < 1e-9);
    ran(&format!(
        "params: {{squeeze: 2, displace: 1}}\nstages:\n  target: {{{}}}",
        cavity.replace("0*sz", "squeeze*displace*sz")
    ));
}

#[test]
fn bad_hardware_is_refused_before_anything_runs() {
    let refused = |old: &str, new: &str, words: &[&str]| {
        let project = dimer(&format!("{XY}, {LEAK}, harmonics: 4"), "");
        project.edit(old, new);
        project.sfe(&["check", "p.yaml"]).exits(2).says(&["p.yaml:"]).says(words);
    };
    refused("operator: sx", "operator: a", &["must be Hermitian", "dag(A)"]);
    refused("operator: sx", "operator: 0*sx", &["is zero"]);
    refused("operator: sx", "operator: cos(t)*sx", &["`t`"]);
    refused("limit: 1", "limit: 0", &["not positive"]);
    refused("harmonics: 4", "robust: {gain: 0.98}", &["98%", "0.02 for ±2%"]);
    refused("harmonics: 4", "robust: {gain: 5%}", &["0.05 for 5%"]);
    refused("harmonics: 4", "robust: true", &["fields, which are: gain, drift"]);
    refused("dimension: 2", "dimension: 3", &["a larger spin"]);
    refused("leak", "x", &["cannot be called `x`"]);
    refused(&format!("{XY}, {LEAK}, "), "", &["something to drive"]);
    refused("harmonics: 4", "subspace: ['|0>', '2*|0>']", &["combination of those before it"]);
    refused("harmonics: 4", "subspace: []", &["is empty"]);
    refused("harmonics: 4", "harmonics: 1e7", &["memory"]);
    refused("hamiltonian: 0.01*(sz - 0.5i*sx)", "rotate: {from: '|0>', to: 'i*|0>', periods: 1}", &["same state"]);
    refused("hamiltonian: 0.01*(sz - 0.5i*sx)", "gate: {matrix: sx, basis: ['|0>'], periods: 1}", &["levels"]);
    refused(
        "  drive: {kind: design, from: target",
        "  d: {kind: drive, from: target}\n  drive: {kind: design, from: d",
        &["a drive already"],
    );
}
