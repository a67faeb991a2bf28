//! Checks, postselected ensembles, and the time that a kept run takes.

use crate::support::*;
use num_complex::Complex64 as C;

const LEVELS: &str = "system: {kind: levels, dimension: 3, period: 1}";
const SHELVING: &str = "hamiltonian: '0.8*(|0><1| + |1><0|)', noise: '|1><2| + |2><1|', eta: 0.5";
const SHAKEN: &str = "hamiltonian: '(0.8 + cos(2*pi*t))*(|0><1| + |1><0|)', noise: '|1><2| + |2><1|', eta: 0.5";

/// A drive on three levels with classical noise, and the environment `real` that checks for the first two.
fn checked(drive: &str, checks: &str, more: &str) -> Project {
    Project::new(&format!(
        "stages:\n  drive: {{kind: drive, {LEVELS}, {drive}}}\n  real: {{kind: environment, from: drive, efficiency: 0, \
         checks: {{keep: '|0><0| + |1><1|'{checks}}}}}\n{more}\n"
    ))
}

/// A target that flops by an angle of 0.3 in a period, and is checked for level 0 twice in each.
fn zeno(checks: &str, more: &str) -> Project {
    Project::new(&format!(
        "stages:\n  target: {{kind: target, system: {{kind: levels, dimension: 2, period: 1}}, hamiltonian: 0.3*sx}}\n  \
         real: {{kind: environment, from: target, checks: {{keep: '|0><0|', every: 0.5{checks}}}}}\n{more}\n"
    ))
}

fn runs(unravelling: &str, trajectories: u32, more: &str) -> String {
    format!(
        "  runs: {{kind: ensemble, from: real, unravelling: {unravelling}, trajectories: {trajectories}, initial: '|1>', \
         observe: {{n: n}}, {more}}}\n"
    )
}

#[test]
fn every_analysis_has_zenos_closed_form() {
    let project = zeno(
        ", false_alarm: 0.01",
        "  kept: {kind: evolve, from: real, initial: '|0>', periods: 3, every: 0.75}
  more: {kind: evolve, from: real, initial: {stage: kept}, periods: 1.5, every: 0.75}
  whole: {kind: evolve, from: real, initial: '|0>', periods: 4.5, every: 0.75}
  gate: {kind: process, from: real, periods: 3, to: '|0><0|'}
  modes: {kind: spectrum, from: real}
  map: {kind: superoperator, from: real, method: exact}",
    );
    project.try_run(&[]).exits(0);
    let (each, survival) = (0.99 * 0.15_f64.cos().powi(2), project.table("kept/survival"));
    let exact = [0, 1, 3, 4, 6].map(|checks| each.powi(checks));
    for (sample, probability) in exact.iter().enumerate() {
        assert!((survival["probability"][sample] - probability).abs() < 1e-9);
        let spent = 0.75 * exact[..sample].iter().sum::<f64>();
        assert!((survival["time_per_success"][sample] - spent / probability).abs() < 1e-8);
    }
    // A sequence pays for its earlier stages again after each failure.
    let [more, whole] = ["more", "whole"].map(|stage| project.table(&format!("{stage}/survival")));
    assert!((more.one("period=1.5", "time_per_success") - whole.one("period=4.5", "time_per_success")).abs() < 1e-8);
    let gate = project.table("gate/summary");
    // The best input reaches level 0 just at the first check.
    assert!((gate["success_max"][0] - 0.99 * each.powi(5)).abs() < 1e-9);
    assert!((gate["fidelity"][0] - 0.15_f64.cos()).abs() < 1e-9);
    assert!(greatest_gap(&project.table("modes/eigenvalues").complex(), &[C::from(each.ln() / 0.5)]) < 1e-9);
    assert!(greatest_gap(&project.table("modes/eigenvectors").complex(), &[1.0, 0.0, 0.0, 0.0].map(C::from)) < 1e-12);
    // Two checks that nobody reads leave the inversion cos²(2θ).
    let flipped = (1.0 - 0.3_f64.cos().powi(2)) / 2.0;
    assert!((project.table("map/superoperator").one("n=1 m=1 n2=0 m2=0", "im") - flipped).abs() < 1e-8);
}

#[test]
fn the_slowest_mode_is_the_late_decay_of_the_survival() {
    for (drive, checks, count) in [(SHELVING, ", every: 0.3, miss: 0.2", 5), (SHAKEN, ", every: 2/3", 4)] {
        let more = "  modes: {kind: spectrum, from: real}\n  \
                    kept: {kind: evolve, from: real, initial: '|1>', periods: 600, every: 300}";
        let project = checked(drive, checks, more);
        project.run();
        let (modes, logs) = (project.table("modes/eigenvalues"), project.table("kept/survival"));
        let late = (logs["log_probability"][2] - logs["log_probability"][1]) / 300.0;
        assert!(modes["re"].len() == count && (modes["re"][0] - late).abs() < 1e-5, "{:?}, not {late}", &modes["re"]);
    }
}

#[test]
fn both_unravellings_keep_the_runs_that_evolve_does_wherever_the_checks_fall() {
    let ramp = "hamiltonian: '0.5*t*(|0><1| + |1><0|)', noise: '|1><2| + |2><1|', eta: 0.5, periods: 3";
    for (drive, every) in
        [(SHELVING, "0.1"), (SHELVING, "1/pi"), (SHAKEN, "1/3"), (SHAKEN, "1/pi"), (SHAKEN, "2"), (ramp, "0.7")]
    {
        for unravelling in ["noise", "kraus"] {
            let more = runs(unravelling, 6000, "periods: 3, postselect: true")
                + "  kept: {kind: evolve, from: real, initial: '|1>', periods: 3}
  exact: {kind: expect, from: kept, observe: {n: n}}
  mean: {kind: expect, from: runs, observe: {n: n}}";
            let project = checked(drive, &format!(", every: {every}, miss: 0.2, false_alarm: 0.01"), &more);
            project.run().warns_of_nothing();
            let tables = ["runs/observables", "runs/survival", "exact/expect", "mean/expect", "runs/jumps"];
            let [observed, survival, exact, mean, jumps] = tables.map(|name| project.table(name));
            for row in 1..4 {
                let (share, case) = (survival["probability"][row], format!("{drive}, {every}, {unravelling}"));
                assert!((observed["mean"][row] - exact["re"][row]).abs() < 4.0 * observed["stderr"][row], "{case}");
                assert!(
                    (share - exact["success_probability"][row]).abs() <= 4.0 * survival["stderr"][row] + 1e-9,
                    "{case}"
                );
                assert!(
                    (mean["re"][row] - observed["mean"][row]).abs() + (mean["success_probability"][row] - share).abs()
                        < 1e-12
                );
            }
            let (failed, interval) =
                (jumps.rows("channel=check"), jumps.rows("channel=check")["t"].iter().copied().fold(9.0, f64::min));
            assert!(failed["detected"].iter().all(|&seen| seen == 1.0) && jumps.rows("detected=1") == failed);
            assert!(failed["t"].iter().all(|t| (t / interval - (t / interval).round()).abs() < 1e-9));
            let mut lost = failed["trajectory"].to_vec();
            lost.dedup();
            assert_eq!(lost.len() as f64, (6000.0 * (1.0 - survival["probability"][3])).round());
        }
    }
}

#[test]
fn a_checked_ensemble_reuses_its_blocks_and_does_not_depend_on_the_threads() {
    for unravelling in ["noise", "kraus"] {
        let pipeline = |count: u32| {
            checked(SHAKEN, ", every: 0.5, miss: 0.1", &runs(unravelling, count, "periods: 2, postselect: true"))
        };
        let (grown, fresh) = (pipeline(20_000), pipeline(60_000));
        grown.try_run(&["--jobs", "2"]).exits(0);
        grown.edit("20000", "60000");
        assert!(grown.run().computed() < 60_000);
        fresh.try_run(&["--jobs", "1"]).exits(0);
        assert_eq!(grown.results(), fresh.results());
    }
}

#[test]
fn postselection_changes_the_means_and_not_the_runs() {
    for unravelling in ["noise", "kraus"] {
        let [all, kept] = ["false", "true"].map(|flag| {
            let project =
                checked(SHAKEN, "", &runs(unravelling, 300, &format!("periods: 2, keep: 300, postselect: {flag}")));
            project.run();
            ["traces", "jumps", "observables"].map(|table| project.table(&format!("runs/{table}")))
        });
        assert!(
            all[1].numbers == kept[1].numbers
                && all[0]["value"].iter().zip(&kept[0]["value"]).all(|(a, b)| (a - b).abs() < 1e-12)
        );
        let (last, lost) = (kept[0].rows("period=2"), kept[1].rows("detected=1"));
        let values = last["trajectory"].iter().zip(&last["value"]).filter(|(run, _)| !lost["trajectory"].contains(run));
        let values: Vec<f64> = values.map(|(_, value)| *value).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64;
        assert!((kept[2].one("period=2", "mean") - mean).abs() < 1e-12);
        assert!((kept[2].one("period=2", "stderr") - (variance / values.len() as f64).sqrt()).abs() < 1e-12);
    }
}

#[test]
fn noise_with_a_memory_leaks_as_its_integral_says() {
    // Level 1 turns into level 2 by the angle ∫ξ, which is normal, so one check is passed with (1 + exp(−2·variance))/2.
    let project = checked("noise: '|1><2| + |2><1|', eta: 0.5", "", &runs("noise", 20_000, "periods: 1"));
    project.edit("efficiency: 0", "efficiency: 0, correlation_time: 0.8");
    project.run();
    let (variance, survival) = (0.5 * (1.0 - 0.8 * (1.0 - (-1.0_f64 / 0.8).exp())), project.table("runs/survival"));
    assert!((survival["probability"][1] - (1.0 + (-2.0 * variance).exp()) / 2.0).abs() < 4.0 * survival["stderr"][1]);
}

#[test]
fn an_ensemble_that_runs_out_says_so_and_its_states_end_there() {
    let more = runs("noise", 50, "periods: 40, every: 4, postselect: true")
        + "  near: {kind: fidelity, from: runs, to: '|0>'}\n";
    let project = checked(SHELVING, ", false_alarm: 0.3", &more);
    project.run().says(&["too few runs are kept", "None is left after"]);
    let (survival, last) = (project.table("runs/survival"), *project.table("near/fidelity")["period"].last().unwrap());
    assert!(survival["period"].len() == 11 && survival.one(&format!("period={last}"), "probability") > 0.0);
    assert!(survival.one(&format!("period={}", last + 4.0), "probability") == 0.0);
    assert_eq!(project.table("runs/observables")["period"].last(), Some(&last));
    for later in ["{kind: evolve, from: real, initial: {stage: runs}, periods: 1}", "{kind: wigner, from: runs}"] {
        project.write("q.yaml", format!("{}  later: {later}\n", project.read("p.yaml")));
        project.sfe(&["run", "q.yaml"]).exits(1).says(&["no state at period 40", "`at`"]);
    }
}

#[test]
fn a_tolerance_waits_for_the_runs_that_are_kept() {
    let project = checked(
        SHELVING,
        ", false_alarm: 0.5",
        &runs("noise", 1_000_000, "periods: 4, postselect: true, tolerance: 0.01"),
    );
    project.run().warns_of_nothing();
    let summary = project.table("runs/summary");
    assert!(summary.texts["stopped_by"] == ["tolerance"] && summary["stderr"][0] < 0.01);
    assert!(summary["trajectories"][0] * project.table("runs/survival").one("period=4", "probability") >= 200.0);
}

#[test]
fn a_check_that_nothing_passes_is_an_error_and_no_nan() {
    for stage in ["evolve, initial: '|1>', periods: 2", "process", "spectrum"] {
        zeno(", false_alarm: 1", &format!("  made: {{from: real, kind: {stage}}}"))
            .try_run(&[])
            .exits(1)
            .says(&["no run passes"]);
    }
    let project = zeno(", false_alarm: 1", &runs("kraus", 10, "periods: 2"));
    project.run();
    assert_eq!(project.table("runs/survival")["probability"], [1.0, 0.0, 0.0]);
    assert_eq!(project.table("runs/no_jump")["period"], [0.0]);
}

#[test]
fn bad_checks_are_refused_before_anything_runs() {
    let refused = |old: &str, new: &str, words: &[&str]| {
        let project = checked(SHAKEN, ", every: 1", "  made: {kind: evolve, from: real, initial: '|0>', periods: 2}");
        project.edit(old, new);
        project.sfe(&["check", "p.yaml"]).exits(2).says(&["p.yaml:"]).says(words);
    };
    let (keep, made) = ("'|0><0| + |1><1|'", "evolve, from: real, initial: '|0>', periods: 2");
    refused(keep, "'0.9*|0><0|'", &["`checks.keep`", "no projector", "P² is 0.81", "`miss`"]);
    refused(keep, "'|0><0| + |0><1|'", &["no projector", "P†"]);
    refused(keep, "'0*|0><0|'", &["no state would be kept"]);
    refused(keep, "'cos(t)*|0><0|'", &["`checks.keep`", "`t`"]);
    refused("every: 1", "every: 0", &["`checks.every`", "not positive"]);
    refused("every: 1", "miss: 1.5", &["`checks.miss`", "from 0 to 1"]);
    refused("every: 1", "false_alarm: -0.1", &["`checks.false_alarm`", "from 0 to 1"]);
    refused("efficiency: 0", "channels: {check: {operator: a}}", &["called `check`"]);
    refused("periods: 2", "periods: 2, method: averaged_master", &["cannot have `checks`", "`master`"]);
    refused(made, "superoperator, from: real", &["cannot have `checks`", "`exact`"]);
    refused(made, "environment, from: real, checks: {keep: '|0><0|'}", &["has `checks` already"]);
    checked(SHAKEN, ", every: 1/pi", "  modes: {kind: spectrum, from: real}")
        .sfe(&["check", "p.yaml"])
        .exits(2)
        .says(&["1/3"]);
}

#[test]
fn a_projector_in_single_precision_loses_nothing_over_many_checks() {
    let project = zeno("", "  kept: {kind: evolve, from: real, initial: '|0> + |1>', periods: 1e6, every: 1e6}");
    project.edit("'|0><0|'", "'0.4999999*(I + sx)'");
    project.run();
    assert!(project.table("kept/survival")["log_probability"][1].abs() < 1e-5);
}

#[test]
fn postselection_on_nothing_is_warned_of_and_its_default_leaves_the_key_alone() {
    let project = ran(&qubit(&ensemble("noise", "20")));
    project.edit("seed: 1", "seed: 1, postselect: false");
    assert!(project.run().executed().is_empty());
    project.edit("postselect: false", "postselect: true");
    project.run().says(&["`postselect` keeps every run"]);
}

#[test]
fn a_second_ensemble_carries_the_sampling_error_of_the_first() {
    let later = "  later: {kind: ensemble, from: real, unravelling: kraus, trajectories: 1e5, seed: 1, initial: {stage: runs}, periods: 1}";
    let project = checked(SHELVING, "", &(runs("noise", 300, "periods: 2, postselect: true") + later));
    project.run();
    let relative = |stage: &str, period: &str| {
        let table = project.table(&format!("{stage}/survival"));
        table.one(period, "stderr") / table.one(period, "probability")
    };
    assert!((relative("later", "period=0") / relative("runs", "period=2") - 1.0).abs() < 1e-9);
    assert!(relative("later", "period=1") > relative("runs", "period=2"));
}

#[test]
fn a_mode_of_which_a_check_leaves_only_rounding_is_not_resolved() {
    let project = Project::new(
        "sweep: {gap: [1, 36]}
stages:
  target: {kind: target, system: {kind: levels, dimension: 2, period: 1}, hamiltonian: 0*sx}
  real: {kind: environment, from: target, channels: {flip: {operator: '0.5*(|0> - |1>)*(<0| + <1|)'}}, checks: {keep: (I + sx)/2, every: gap}}
  modes: {kind: spectrum, from: real}",
    );
    project.run().says(&["rounding noise"]);
    let modes = project.table("modes/eigenvalues");
    assert!((modes.one("gap=1", "re") + 1.0).abs() < 1e-8 && modes["resolved"] == [1.0, 0.0]);
}

#[test]
fn a_liouvillians_branches_go_on_past_the_edge_of_their_zone() {
    let project = ran("sweep: {w: {from: 0.02, to: 0.12, points: 21}}
stages:
  target: {kind: target, system: {kind: levels, dimension: 3}, hamiltonian: w*(|0><0| - |1><1|) - 0.01i*n}
  real: {kind: environment, from: target, checks: {keep: '|0><0| + |1><1|', every: 3}}
  modes: {kind: spectrum, from: real}
  followed: {kind: branches, from: modes, along: w}");
    let greatest = |table: &str| project.table(table).rows("w=0.12")["im"].iter().copied().fold(0.0, f64::max);
    assert!((greatest("modes/eigenvalues") - (1.0 / 3.0 - 0.24)).abs() < 1e-9);
    assert!((greatest("followed/eigenvalues") - 0.24).abs() < 1e-9);
}
