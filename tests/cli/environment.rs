//! Losses, missed jumps, wrong amplitudes and coloured noise, against closed forms and one method against another.

use crate::support::*;
use num_complex::Complex64 as C;

const QUBIT: &str = "system: {kind: levels, dimension: 2, lambda: 0.4, period: 1}";

/// Three levels in which nothing commutes, with a channel that changes.
const TANGLED: &str = "stages:
  drive:
    kind: drive
    system: {kind: levels, dimension: 3, lambda: 0.7, period: 2}
    hamiltonian: x*(1 + cos(pi*t)) + 0.3*n
    noise: p + 0.4*n*sin(pi*t)
    eta: 0.3
  real:
    kind: environment
    from: drive
    efficiency: 0.6
    gain: {hamiltonian: 0.9, noise: 1.1}
    channels:
      loss: {operator: a + 0.3i*n, rate: 0.3, efficiency: 0.5}
      pump: {operator: dag(a)*cos(pi*t/4), rate: 0.2}
";

#[test]
fn a_half_watched_decay_has_its_closed_form_by_every_method() {
    let (rate, seen) = (0.8_f64, 0.3);
    let (excited, fallen) = ((-2.0 * rate).exp(), (1.0 - seen) * -(-2.0 * rate).exp_m1());
    let sources =
        ["kind: target, hamiltonian: sz", "kind: drive, hamiltonian: sz", "kind: drive, hamiltonian: sz*cos(2*pi*t)"];
    for (source, method) in
        sources.into_iter().flat_map(|source| ["no_jump", "averaged_no_jump"].map(|method| (source, method)))
    {
        let project = ran(&format!(
            "stages:
  source: {{{source}, {QUBIT}}}
  real: {{kind: environment, from: source, channels: {{decay: {{operator: '|0><1|', rate: {rate}, efficiency: {seen}}}}}}}
  kept: {{kind: evolve, from: real, method: {method}, initial: '|1>', periods: 2}}
  all: {{kind: evolve, from: real, method: {}, initial: '|1>', periods: 2}}",
            method.replace("no_jump", "master")
        ));
        let population = |stage: &str| project.table(&format!("{stage}/states")).one("period=2 row=1 col=1", "re");
        assert!((project.table("kept/survival").one("period=2", "probability") - excited - fallen).abs() < 1e-11);
        assert!((population("kept") - excited / (excited + fallen)).abs() < 1e-11, "{source} {method}");
        assert!((population("all") - excited).abs() < 1e-11);
    }
}

#[test]
fn both_unravellings_agree_with_the_equations_when_nothing_commutes() {
    let run = "from: real, initial: '[1, 0, i]', duration: 4.3, samples: 3";
    let observe = "observe: {o: x + n}";
    let project = ran(&format!(
        "{TANGLED}  kept: {{kind: evolve, {run}}}
  all: {{kind: evolve, method: master, {run}}}
  exact: {{kind: expect, from: all, {observe}}}
  kraus: {{kind: ensemble, unravelling: kraus, trajectories: 4e4, {run}, {observe}}}
  noise: {{kind: ensemble, unravelling: noise, trajectories: 1e4, {run}, {observe}}}"
    ));
    for (sampled, column, exact, exact_column) in [
        ("kraus/observables", "mean", "exact/expect", "re"),
        ("noise/observables", "mean", "exact/expect", "re"),
        ("kraus/survival", "probability", "kept/survival", "probability"),
    ] {
        let (table, exact) = (project.table(sampled), project.table(exact));
        assert!((table["t"][3] - 4.3).abs() < 1e-13);
        for row in 1..=3 {
            assert!(
                (table[column][row] - exact[exact_column][row]).abs() < 4.0 * table["stderr"][row],
                "{sampled} {row}"
            );
        }
    }
    let jumps = project.table("kraus/jumps");
    for (channel, efficiency) in [("drive", 0.6), ("loss", 0.5), ("pump", 0.0)] {
        let own = jumps.texts["channel"].iter().zip(&jumps["detected"]).filter(|(name, _)| *name == channel);
        let (count, detected) = own.fold((0.0_f64, 0.0), |(count, sum), (_, flag)| (count + 1.0, sum + flag));
        assert!(
            count > 1e3
                && (detected / count - efficiency).abs() <= 4.0 * (efficiency * (1.0 - efficiency) / count).sqrt()
        );
    }
    assert!(project.table("noise/jumps").texts["channel"].iter().all(|name| name != "drive"));
}

#[test]
fn blocks_are_reused_and_the_bits_do_not_depend_on_the_threads() {
    for unravelling in ["kraus", "noise"] {
        let pipeline = format!(
            "{TANGLED}  many: {{kind: ensemble, from: real, unravelling: {unravelling}, trajectories: 1000, initial: mixed(2), periods: 1}}"
        );
        let (grown, fresh) = (ran(&pipeline), Project::new(&pipeline.replace("1000", "3000")));
        grown.edit("1000", "3000");
        assert_eq!(grown.try_run(&["--jobs", "2"]).exits(0).computed(), 2000);
        fresh.try_run(&["--jobs", "1"]).exits(0);
        for table in ["many/states", "many/jumps"] {
            assert_eq!(grown.table(table), fresh.table(table));
        }
    }
}

#[test]
fn a_long_conditional_run_matches_one_that_takes_every_step() {
    let real = "  real: {kind: environment, from: drive, efficiency: 0.9, channels: {loss: {operator: a, rate: 1e-3}}}";
    let evolve = "kind: evolve, from: real, initial: '|1>', periods: 300";
    let project =
        ran(&cavity(8, &format!("{real}\n  leapt: {{{evolve}, every: 150}}\n  stepped: {{{evolve}, every: 37.5}}")));
    let end = |table: &str| project.table(table).rows("period=300");
    assert!(greatest_gap(&end("leapt/states").complex(), &end("stepped/states").complex()) < 1e-9);
    let logs = ["leapt/survival", "stepped/survival"].map(|table| end(table)["log_probability"][0]);
    assert!(logs[0] < -20.0 && (logs[0] - logs[1]).abs() < 1e-9);
}

#[test]
fn the_analyses_take_an_environment() {
    // The second drive's mean is the first, and all its terms commute.
    for hamiltonian in ["0.4*sz", "0.4*sz*(1 + cos(2*pi*t))"] {
        let project = ran(&format!(
            "stages:
  drive: {{kind: drive, {QUBIT}, hamiltonian: {hamiltonian}}}
  real: {{kind: environment, from: drive, channels: {{decay: {{operator: '|0><1|', rate: 0.6, efficiency: 0.25}}}}}}
  rates: {{kind: spectrum, from: real}}
  gate: {{kind: process, from: real, to: exp(-i*sz)}}
  exact: {{kind: superoperator, from: real, method: exact}}
  sampled: {{kind: superoperator, from: real, method: sampled}}
  kraus: {{kind: ensemble, from: real, unravelling: kraus, trajectories: 50, initial: '|1>', periods: 1, observe: {{z: sz}}}}
  read: {{kind: readout, from: kraus, signal: z, threshold: 0.5}}"
        ));
        let rates = [C::new(0.0, 0.0), C::new(-0.3, -2.0), C::new(-0.3, 2.0), C::new(-0.6, 0.0)];
        assert!(greatest_gap(&project.table("rates/eigenvalues").complex(), &rates) < 1e-10);
        let (kept, gate) = ((-0.6_f64).exp(), project.table("gate/summary"));
        let least = kept + 0.75 * (1.0 - kept);
        assert!((gate["fidelity"][0] - (1.0 + kept.sqrt()) / (2.0 * (1.0 + least)).sqrt()).abs() < 1e-10);
        assert!((gate["success_min"][0] - least).abs() < 1e-10 && (gate["success_max"][0] - 1.0).abs() < 1e-10);
        let (exact, sampled) = (project.table("exact/superoperator"), project.table("sampled/superoperator"));
        assert!((exact.one("n=0 m=0 n2=1 m2=1", "im") - 0.4 * (1.0 - kept)).abs() < 1e-10);
        for ((exact, found), stderr) in exact.complex().iter().zip(sampled.complex()).zip(&sampled["stderr"]) {
            assert!((exact - found).norm() <= 4.0 * stderr + 1e-12);
        }
        let verdicts = project.table("read/verdicts");
        assert!(verdicts["jumped"].contains(&1.0) && verdicts["jumped"] == verdicts["flagged"]);
    }
}

#[test]
fn a_loss_that_is_switched_on_acts_from_then_on() {
    for (source, tolerance) in [("target", 1e-9), ("drive", 2e-4)] {
        let project = ran(&format!(
            "stages:
  source: {{kind: {source}, system: {{kind: cavity, cutoff: 16}}, hamiltonian: 0.1*n}}
  real: {{kind: environment, from: source, channels: {{loss: {{operator: a*step(t - 7.3), rate: 0.1}}}}}}
  made: {{kind: evolve, from: real, method: master, initial: '|2>', duration: 12}}
  out: {{kind: expect, from: made, observe: {{o: n}}}}"
        ));
        assert!(
            (project.last_value() - 2.0 * (-0.47_f64).exp()).abs() < tolerance,
            "{source}: {}",
            project.last_value()
        );
    }
}

#[test]
fn noise_with_a_short_memory_is_nearly_white() {
    let project = ran("stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, noise: sz, eta: 0.05}
  real: {kind: environment, from: drive, correlation_time: 1e-3}
  many: {kind: ensemble, from: real, unravelling: noise, trajectories: 2e4, initial: '[1, 1]', periods: 1, observe: {o: sx}}");
    let end = project.table("many/observables").rows("period=1");
    assert!((end["mean"][0] - (-0.1 * (end["t"][0] - 1e-3)).exp()).abs() < 4.0 * end["stderr"][0]);
}

#[test]
fn what_cannot_be_done_is_refused_by_check() {
    let evolve = "kind: evolve, initial: '|0>', periods: 1";
    let kraus = "kind: ensemble, unravelling: kraus, trajectories: 9, initial: '|0>', periods: 1";
    for (environment, user, words) in [
        ("from: drive, channels: {c: {operator: sx, rate: -1}}", evolve, "`channels.c.rate`: -1 is negative"),
        ("from: drive, channels: {c: {operator: sx, efficiency: 90}}", evolve, "from 0 to 1"),
        ("from: drive, efficiency: -0.1", evolve, "from 0 to 1"),
        ("from: drive, channels: {drive: {operator: sx}}", evolve, "cannot be called `drive`"),
        ("from: drive, channels: {c: {operator: '|0>'}}", evolve, "an operator is needed"),
        ("from: drive, correlation_time: 1", evolve, "`unravelling: noise`"),
        ("from: drive, correlation_time: 1", kraus, "`unravelling: noise`"),
        ("from: drive, correlation_time: 1", "kind: spectrum", "`unravelling: noise`"),
        ("from: drive, channels: {c: {operator: t*sx}}", "kind: superoperator", "the channel `c` may not"),
        ("from: target, efficiency: 0.5", evolve, "has no drive"),
        ("from: target", kraus, "not Hermitian has no trajectories"),
    ] {
        let stages = format!("  real: {{kind: environment, {environment}}}\n  user: {{{user}, from: real}}");
        Project::new(&qubit(&stages)).sfe(&["check", "p.yaml"]).exits(2).says(&[words, "p.yaml:"]);
    }
    let lossy = format!("stages: {{drive: {{kind: drive, {QUBIT}, noise: '|0><1|'}}}}");
    Project::new(&lossy).sfe(&["check", "p.yaml"]).exits(2).says(&["must be Hermitian", "`environment`"]);
}

#[test]
fn a_hermitian_target_that_is_watched_has_a_price() {
    let project = ran(&format!(
        "stages:
  target: {{kind: target, {QUBIT}, hamiltonian: sz}}
  real: {{kind: environment, from: target, channels: {{decay: {{operator: '|0><1|', rate: 0.7, efficiency: 1}}}}}}
  made: {{kind: evolve, from: real, initial: '|1>', periods: 1}}
  out: {{kind: fidelity, from: made, to: '|1>'}}"
    ));
    assert!((project.table("out/fidelity").one("period=1", "success_probability") - (-0.7_f64).exp()).abs() < 1e-12);
}

#[test]
fn a_negligible_channel_leaves_a_skin_effect_as_it_was() {
    let chain = "0.1*sum(j, 0, 12, 4*|j+1><j| + 0.25*|j><j+1|)";
    let project = Project::new(&format!(
        "stages:
  target: {{kind: target, system: {{kind: levels, dimension: 14}}, hamiltonian: '{chain}'}}
{SYNTHESIS}  real: {{kind: environment, from: drive, channels: {{c: {{operator: n, rate: 1e-30}}}}}}
  clean: {{kind: evolve, from: drive, initial: '|13>', periods: 20, every: 20}}
  lossy: {{kind: evolve, from: real, initial: '|13>', periods: 20, every: 20}}"
    ));
    assert!(!project.run().stderr.contains("rounding shows"));
    let logs = ["clean", "lossy"].map(|stage| project.table(&format!("{stage}/survival"))["log_probability"][1]);
    assert!(logs[0] < -50.0 && (logs[0] - logs[1]).abs() < 1e-8, "{logs:?}");
}

#[test]
fn what_has_merely_decayed_or_was_never_there_is_not_taken_for_rounding() {
    let project = Project::new("stages:
  drive: {kind: drive, system: {kind: levels, dimension: 3, period: 1}, hamiltonian: 'cos(2*pi*t)*|0><0|', noise: '|0><0| + |1><1|', eta: 1}
  real: {kind: environment, from: drive, channels: {decay: {operator: '|0><1|', rate: 2}}}
  made: {kind: evolve, from: real, initial: '|1>', periods: 50, every: 50}
  gate: {kind: process, from: real, to: I, periods: 50}");
    assert!(!project.run().stderr.contains("rounding shows"));
    assert!((project.table("made/survival")["log_probability"][1] + 50.0).abs() < 1e-8);
}
