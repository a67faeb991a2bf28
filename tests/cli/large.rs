//! Many levels, and drives that need no steps.

use crate::support::*;
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

fn chain(sites: usize, more: &str) -> String {
    format!(
        "stages:\n  target: {{kind: target, system: {{kind: levels, dimension: {sites}}}, \
         hamiltonian: '0.02*sum(j, 0, {}, 1.1*|j+1><j| + 0.9*|j><j+1|)'}}\n  drive: {{kind: drive, from: target}}\n{more}",
        sites - 2
    )
}

#[test]
fn a_chain_of_2000_sites_follows_its_standing_waves() {
    let project = ran(&chain(
        2000,
        "  made: {kind: evolve, from: drive, initial: '|10>', periods: 100, every: 100}
  ideal: {kind: evolve, from: target, initial: '|10>', periods: 100, every: 100}
  same: {kind: fidelity, from: made, to: {stage: ideal}}
  out: {kind: expect, from: made, observe: {site: n}}",
    ));
    // A diagonal similarity makes the hopping √(1.1·0.9) both ways. The wave has not left the first hundred sites.
    let (t, wave) = (100.0 * TAU, |mode: u32, site: u32| (PI * f64::from(mode * (site + 1)) / 2001.0).sin());
    let weight = |site: u32| {
        let term = |mode: u32| {
            Complex64::cis(-t * 0.04 * 0.99_f64.sqrt() * (PI * f64::from(mode) / 2001.0).cos())
                * wave(mode, site)
                * wave(mode, 10)
        };
        ((1..=2000).map(term).sum::<Complex64>() * 2.0 / 2001.0).norm_sqr() * (1.1_f64 / 0.9).powi(site as i32 - 10)
    };
    let (norm, gauge) = ((0..100).map(weight).sum::<f64>(), 0.004 * (PI / 2001.0).cos());
    assert!(
        (project.last_value() - (0..100).map(|site| f64::from(site) * weight(site)).sum::<f64>() / norm).abs() < 1e-9
    );
    assert!((project.table("drive.gauge/summary")["mean"][0] - gauge).abs() < 1e-16);
    assert!((project.table("made/survival")["log_probability"][1] - (norm.ln() - 2.0 * gauge * t)).abs() < 1e-10);
    assert!(project.table("same/fidelity")["fidelity"].iter().all(|fidelity| 1.0 - fidelity < 1e-12));
}

#[test]
fn ten_qubits_that_do_not_interact_each_do_what_one_does() {
    let last = |count: usize| {
        let project = ran(&format!(
            "stages:
  target: {{kind: target, system: {{kind: levels, dimensions: {:?}}}, hamiltonian: '0.02*sum(j, 0, {}, on(j, sz - 0.4i*sx))'}}
  drive: {{kind: drive, from: target}}
  made: {{kind: evolve, from: drive, initial: '|0>', periods: 30, every: 30}}
  out: {{kind: expect, from: made, observe: {{y: 'on(1, sy)'}}}}",
            vec![2; count],
            count - 1
        ));
        (project.last_value(), project.table("made/survival")["log_probability"][1] / count as f64)
    };
    let (ten, two) = (last(10), last(2));
    assert!((ten.0 - two.0).abs() < 1e-11 && (ten.1 - two.1).abs() < 1e-11 && two.0.abs() > 0.01, "{ten:?} {two:?}");
}

#[test]
fn a_large_cutoff_changes_nothing_that_a_smaller_one_had_converged() {
    let last = |cutoff: usize| {
        let more = "  made: {kind: evolve, from: drive, initial: '|0>', periods: 100, every: 50}
  out: {kind: expect, from: made, observe: {y: sy}}";
        ran(&cavity(cutoff, more).replace("from: parts}", "from: parts, steps: 1024}")).last_value()
    };
    assert!((last(200) - last(90)).abs() < 1e-8);
}

#[test]
fn a_static_drive_is_sampled_at_any_times() {
    // Noise on σz dephases σx at the rate 2η·0.1², while it turns at 2·0.3.
    let exact = |t: f64| (-0.04 * t).exp() * (0.6 * t).cos();
    let project = Project::new(
        "stages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: 0.3*sz, noise: 0.1*sz}
  mean: {kind: evolve, from: drive, method: master, initial: '[1, 1]', periods: sqrt(7), every: 0.7}
  out: {kind: expect, from: mean, observe: {x: sx}}
  sampled: {kind: ensemble, from: drive, unravelling: noise, trajectories: 1e4, initial: '[1, 1]', periods: 2.5, every: 0.7, observe: {x: sx}}
  quiet: {kind: evolve, from: drive, initial: '[1, 1]', periods: sqrt(7), every: 0.7}",
    );
    for unravelling in ["noise", "kraus"] {
        project.edit("noise, t", &format!("{unravelling}, t"));
        project.run().warns_of_nothing();
        let table = project.table("sampled/observables");
        assert_eq!(table["period"], [0.0, 0.7, 1.4, 2.1, 2.5]);
        (0..5).for_each(|row| {
            assert!((table["mean"][row] - exact(table["t"][row])).abs() <= 4.0 * table["stderr"][row] + 1e-14)
        });
    }
    let (table, end) = (project.table("out/expect"), 7.0_f64.sqrt() * TAU);
    assert_eq!(table["t"][4], end);
    table["t"].iter().zip(&table["re"]).for_each(|(t, value)| assert!((value - exact(*t)).abs() < 1e-12));
    assert!((project.table("quiet/survival")["log_probability"][4] + 0.02 * end).abs() < 1e-12);

    project.edit("periods: 2.5", "periods: sqrt(7)");
    project.try_run(&[]).exits(2).says(&["p.yaml:5", "none fits both `every` and the whole length", "`samples`"]);
}

#[test]
fn a_chains_trajectories_average_to_its_master_equation() {
    let sampled = |unravelling: &str| {
        format!(
            "  {unravelling}: {{kind: ensemble, from: drive, unravelling: {unravelling}, trajectories: 3000, initial: '|10>', \
             periods: 100, every: 25, observe: {{site: n}}}}\n"
        )
    };
    let more = "  mean: {kind: evolve, from: drive, method: master, initial: '|10>', periods: 100, every: 25}
  out: {kind: expect, from: mean, observe: {site: n}}\n";
    let project = ran(&chain(60, &[more.to_owned(), sampled("noise"), sampled("kraus")].concat()));
    for table in ["noise", "kraus"].map(|stage| project.table(&format!("{stage}/observables"))) {
        for (row, exact) in project.table("out/expect")["re"].iter().enumerate() {
            assert!((table["mean"][row] - exact).abs() < 4.0 * table["stderr"][row] + 1e-12);
        }
    }
}

/// The keys are those that the first release gave, which knew no sparse operators.
#[test]
#[cfg(not(feature = "lapack"))]
fn sparse_operators_keep_their_keys() {
    let project = ran("params: {hop: 'sum(j, 0, 58, |j+1><j| + |j><j+1|)'}
stages:
  target: {kind: target, system: {kind: levels, dimension: 60}, hamiltonian: '0.02*hop - 0.001i*n'}
  drive: {kind: drive, system: {kind: levels, dimension: 60}, hamiltonian: '-0.02*cos(t)*hop - dag(x)*sin(t)/100', noise: '0.01*a*dag(a)/60', steps: 8}");
    let key = |stage: &str| project.manifest()["stages"][stage]["points"][0]["key"].clone();
    assert_eq!([key("target"), key("drive")], ["17259ddac8cdeaaf21dcb375a7c512e7", "1d69dcb54ac004d742f8c232635158bd"]);
}

#[test]
fn the_gauge_of_a_stiff_or_shifted_chain_has_the_digits_of_a_decomposition() {
    let chain = 0.2 * (PI / 257.0).cos();
    for (stiff, exact) in [("1e8*|0><0|", chain), ("1e8*I", chain - 1e8)] {
        let project = ran(&format!(
            "stages:
  target: {{kind: target, system: {{kind: levels, dimension: 257}}, hamiltonian: '-i*({stiff} + 0.1*sum(j, 1, 255, |j><j+1| + |j+1><j|))'}}
  drive: {{kind: drive, from: target}}"
        ));
        let found = [project.table("drive.gauge/gauge")["c"][0], project.table("drive.gauge/summary")["limit"][0]];
        assert!(found.iter().all(|c| (c - exact).abs() < 1e-7), "{stiff}: {found:?}");
    }
}

#[test]
fn where_nothing_can_be_detected_no_jump_is_the_master_equation() {
    let project = ran("stages:
  drive: {kind: drive, system: {kind: levels, dimension: 25}, hamiltonian: n}
  real: {kind: environment, from: drive, channels: {loss: {operator: a}}}
  made: {kind: evolve, from: real, initial: '|24>', duration: 3, samples: 1}
  out: {kind: expect, from: made, observe: {n: n}}");
    assert!((project.last_value() - 24.0 * (-3.0_f64).exp()).abs() < 1e-10);
    assert!((-1e-11..=0.0).contains(&project.table("made/survival")["log_probability"][1]));
}
