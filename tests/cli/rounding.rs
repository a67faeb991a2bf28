//! The skin effect, and other ways in which rounding could decide a result.

use crate::support::*;
use num_complex::Complex64 as C;
use std::f64::consts::{PI, TAU};

const SITES: usize = 80;

fn chain(right: f64, left: f64, more: &str) -> String {
    format!(
        "stages:\n  target: {{kind: target, system: {{kind: levels, dimension: {SITES}, lambda: 0.3}}, \
         hamiltonian: 'sum(j, 0, {}, {right}*|j+1><j| + {left}*|j><j+1|)'}}\n{SYNTHESIS}{more}\n",
        SITES - 2
    )
}

/// The mean site at the time `end`, from a Taylor series in many short steps on the sites themselves.
fn mean_site([right, left]: [f64; 2], start: usize, end: f64) -> f64 {
    let mut state = vec![C::ZERO; SITES + 2];
    state[start + 1] = C::ONE;
    let (steps, dt) = (20_000, end / 20_000.0);
    for _ in 0..steps {
        let mut term = state.clone();
        for order in 1..8 {
            let moved = |site: usize| (term[site - 1] * right + term[site + 1] * left) * -C::I * dt / f64::from(order);
            term = (0..SITES + 2).map(|site| if (1..=SITES).contains(&site) { moved(site) } else { C::ZERO }).collect();
            state.iter_mut().zip(&term).for_each(|(entry, term)| *entry += term);
        }
    }
    let weights = state[1..].iter().map(C::norm_sqr);
    weights.clone().enumerate().map(|(site, weight)| site as f64 * weight).sum::<f64>() / weights.sum::<f64>()
}

#[test]
fn every_evolution_without_jumps_withstands_the_skin_effect() {
    let sources = ["target", "drive", "drive, method: averaged_no_jump"];
    let stage = |(index, from): (usize, &&str)| {
        format!(
            "  e{index}: {{kind: evolve, from: {from}, initial: '|5>', periods: 200, every: 100}}\n  \
             n{index}: {{kind: expect, from: e{index}, observe: {{n: n}}}}\n"
        )
    };
    let modes = "  modes: {kind: spectrum, from: drive}\n";
    let project =
        Project::new(&chain(0.008, 0.032, &(sources.iter().enumerate().map(stage).collect::<String>() + modes)));
    project.run().warns_of_nothing();
    let expected = mean_site([0.008, 0.032], 5, 200.0 * TAU);
    for (index, from) in sources.iter().enumerate() {
        assert!((project.table(&format!("n{index}/expect")).one("period=200", "re") - expected).abs() < 1e-8, "{from}");
    }
    let exact: Vec<C> = (1..=SITES).map(|k| (-0.032 * (k as f64 * PI / (SITES + 1) as f64).cos()).into()).collect();
    assert!(greatest_gap(&project.table("modes/eigenvalues").complex(), &exact) < 1e-13);
}

#[test]
fn so_does_a_modulated_drive() {
    let stages = "  made: {kind: evolve, from: drive, initial: '|75>', periods: 200, every: 100}
  site: {kind: expect, from: made, observe: {n: n}}\n  modes: {kind: spectrum, from: drive}";
    let pipeline = chain(0.032, 0.008, stages)
        .replace("from: parts", "from: parts, hamiltonian: (1 + cos(t))*HR, damping: (1 + cos(t))*HI");
    let project = Project::new(&pipeline);
    project.run().warns_of_nothing();
    // H(t) commutes with itself, so after whole periods this is the target's evolution, but for the error of the steps.
    assert!(
        (project.table("site/expect").one("period=200", "re") - mean_site([0.032, 0.008], 75, 200.0 * TAU)).abs()
            < 1e-4
    );
    assert!(project.table("modes/eigenvalues")["im"].iter().all(|im| im.abs() < 1e-8));
}

#[test]
fn a_skin_effect_that_cannot_be_scaled_away_is_named_with_its_error() {
    let hopping = "sum(j, 0, 197, |j><j+2| + 0.01*|j+2><j|) + sum(j, 0, 198, 2*|j+1><j| + 0.3*|j><j+1|)";
    let project = Project::new(&format!(
        "stages:\n  target: {{kind: target, system: {{kind: levels, dimension: 200}}, hamiltonian: '{hopping}'}}\n  \
         modes: {{kind: spectrum, from: target}}"
    ));
    let output = project.run().says(&["far from normal", "skin effect", "`error`"]);
    assert!(!output.stderr.contains("exceptional point"));
    // The matrix is real, so the true spectrum is its own mirror image.
    let table = project.table("modes/eigenvalues");
    let values = table.complex();
    for (value, error) in values.iter().zip(&table["error"]) {
        assert!(values.iter().any(|other| (other.conj() - value).norm() <= 2.0 * error));
    }
}

#[test]
fn a_state_in_a_faster_decaying_mode_is_right_or_says_how_wrong_it_is() {
    let target = "kind: target, system: {kind: levels, dimension: 2}, hamiltonian: '-0.1i*(0.6*sz + 0.8*sx)'";
    let evolved = |periods: u32| observed(target, &format!("initial: [2, 1], periods: {periods}"), "sz");
    let short = evolved(10);
    short.run().warns_of_nothing();
    assert!((short.last_value() - 0.6).abs() < 1e-9);
    evolved(22).run().says(&["made: rounding shows in the states", "digits hold", "decay most slowly"]);
    evolved(60).run().says(&["made: rounding shows", "no digit holds"]);

    // Exact zeros seed nothing.
    let diagonal = observed(&target.replace(" + 0.8*sx", ""), "initial: '|0>', periods: 1e4, every: 1000", "sz");
    diagonal.run().warns_of_nothing();
    assert_eq!(diagonal.last_value(), 1.0);
}

#[test]
fn a_symmetry_that_rounding_breaks_in_a_cavity_is_reported() {
    // Odd states never reach the vacuum, which decays most slowly.
    let stages = "  made: {kind: evolve, from: drive, initial: '|1>', periods: 1000, every: 100}";
    let pipeline =
        cavity(12, stages).replace("hamiltonian: \"beta * (sz - i*gamma*sx)\"", "purify: {state: '|0>', rate: 0.01}");
    Project::new(&pipeline).run().says(&["made: rounding shows", "no digit holds"]);
    Project::new(&pipeline.replace("|1>", "|0> + |1>")).run().warns_of_nothing();
}
