//! Kraus ensembles that sample only the runs with jumps.

use crate::support::*;

const SEEDS: usize = 150;

/// For many seeds, with the exact answer beside it.
fn seeded(source: &str, fields: &str, method: &str) -> Project {
    let time = "initial: '|0>', periods: 2, every: 1/2";
    ran(&format!(
        "{}  runs: {{kind: ensemble, from: source, unravelling: kraus, sampling: weighted, seed: seed, keep: 0, {time}, observe: {{n: n}}, {fields}}}
  exact: {{kind: evolve, from: source, method: {method}, {time}}}
  out: {{kind: expect, from: exact, observe: {{n: n}}}}
  kept: {{kind: evolve, from: source, {time}}}
sweep: {{seed: {{from: 1, to: {SEEDS}, points: {SEEDS}}}}}",
        qubit(&format!("  source: {{kind: environment, from: drive, {source}}}")).replace("beta: 0.01", "beta: 0.04")
    ))
}

/// The errors are as large as their standard errors say, and have no mean.
#[track_caller]
fn is_calibrated(values: &[f64], stderrs: &[f64], exact: f64, least: f64) {
    let count = values.len() as f64;
    let stderr = (stderrs.iter().map(|own| own * own).sum::<f64>() / count).sqrt();
    if stderr < 1e-12 {
        // All runs that count are alike.
        return assert!(values.iter().all(|value| (value - exact).abs() < 1e-10));
    }
    let mean = values.iter().map(|value| (value - exact) / stderr).sum::<f64>() / count;
    let spread = (values.iter().map(|value| ((value - exact) / stderr).powi(2)).sum::<f64>() / count).sqrt();
    assert!(mean.abs() < 4.0 / count.sqrt() && (least..1.25).contains(&spread), "mean {mean}, spread {spread}");
}

#[test]
fn standard_errors_are_calibrated() {
    let lossy = "efficiency: 0.6, channels: {loss: {operator: a, rate: 0.05, efficiency: 0.3}}";
    let checked = "checks: {keep: '|0><0|', every: 1, miss: 0.3, false_alarm: 0.02}";
    for (source, fields, method) in [
        ("efficiency: 1", "trajectories: 400", "master"),
        ("efficiency: 1", "trajectories: 13", "master"),
        (lossy, "trajectories: 333", "master"),
        (lossy, "trajectories: 400, postselect: true", "no_jump"),
        (checked, "trajectories: 400, postselect: true", "no_jump"),
    ] {
        let project = seeded(source, fields, method);
        for period in ["period=1", "period=2"] {
            let (sampled, survival) =
                (project.table("runs/observables").rows(period), project.table("runs/survival").rows(period));
            // So few ignore their strata, and say that they are worse than they are.
            let least = if fields == "trajectories: 13" { 0.0 } else { 0.7 };
            is_calibrated(&sampled["mean"], &sampled["stderr"], project.table("out/expect").one(period, "re"), least);
            let exact = project.table("kept/survival").one(period, "probability");
            if source == "efficiency: 1" && period == "period=2" {
                assert!(
                    survival["probability"].iter().all(|own| (own - exact).abs() < 1e-6)
                        && survival["stderr"][0] == 0.0
                );
            } else if fields != "trajectories: 13" {
                let is_near = |(own, stderr): (&f64, &f64)| (own - exact).abs() < 4.5 * stderr;
                assert!(survival["probability"].iter().zip(&survival["stderr"]).all(is_near));
            }
            let states = project.table("runs/states").rows(&format!("{period} row=1 col=1"));
            assert!(states["re"].iter().zip(&sampled["mean"]).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }
}

fn weighted(trajectories: &str) -> String {
    ensemble("kraus", &format!("{trajectories}, sampling: weighted"))
}

#[test]
fn rare_jumps_need_far_fewer_trajectories() {
    let stderr = |stage: String| {
        ran(&cavity(12, &stage).replace("{z: sz}", "{n: n}")).table("jumps/observables").one("period=2", "stderr")
    };
    assert!(stderr(ensemble("kraus", "1e4")) > 2.0 * stderr(weighted("1e4")));
}

#[test]
fn a_longer_ensemble_reuses_its_blocks_and_gives_the_same_bits() {
    let project = ran(&qubit(&weighted("2000")));
    project.edit("2000", "5000");
    assert_eq!(project.run().computed(), 3000);
    let weights = project.table("jumps/weights");
    assert!((weights["no_jump"][0] + 5000.0 * weights["each"][0] - 1.0).abs() < 1e-14);
    assert!(
        project.table("jumps/observables")["mean"] == ran(&qubit(&weighted("5000"))).table("jumps/observables")["mean"]
    );
    project.edit("5000", "1e7, tolerance: 1e-4");
    project.run().warns_of_nothing();
    assert!(project.table("jumps/summary")["stderr"][0] < 1e-4);
}

#[test]
fn the_weight_of_no_jump_may_be_nothing_or_all() {
    for (change, wanted) in [("gamma: 0", 1.0), ("gamma: 9000", 0.0)] {
        let pipeline =
            qubit(&weighted("100")).replace("gamma: 0.5", change).replace("\"|0>\", periods", "\"|0> + |1>\", periods");
        let project = ran(&pipeline.replace("sz - i*gamma*sx", "sx - i*gamma*sx"));
        assert!((project.table("jumps/weights")["no_jump"][0] - wanted).abs() < 1e-20);
        assert!(project.table("jumps/observables")["mean"][0].abs() < 1e-12);
    }
}

#[test]
fn a_fast_decay_that_the_state_hardly_reaches_leaves_the_blocks_large() {
    let project = ran("stages:
  target: {kind: target, system: {kind: levels, dimension: 3, period: 1}, hamiltonian: '|0><1| + |1><0| + |1><2| + |2><1|'}
  real: {kind: environment, from: target, channels: {fast: {operator: '|0><2|', rate: 1e4}}}
  runs: {kind: ensemble, from: real, unravelling: kraus, trajectories: 1000, initial: '|0>', periods: 50, every: 50}");
    assert!(project.blocks().len() <= 2, "{} blocks", project.blocks().len());
}

#[test]
fn it_is_refused_where_it_would_mislead() {
    Project::new(&qubit(&weighted("10").replace("kraus", "noise")))
        .try_run(&[])
        .exits(2)
        .says(&["`sampling` does not apply"]);
    let read = format!("{}  read: {{kind: readout, from: jumps, signal: z}}", weighted("10"));
    Project::new(&cavity(8, &read)).try_run(&[]).exits(2).says(&["weighted"]);
}
