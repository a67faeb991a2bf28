//! A few eigenvalues, against all of them and against closed forms.

use crate::support::*;
use num_complex::Complex64 as C;
use std::f64::consts::PI;

/// `merit` is greatest for those that `choice` asks for.
#[track_caller]
fn agrees_with_all(source: &str, choice: &str, method: &str, merit: fn(C) -> f64) {
    let project = Project::new(&format!(
        "stages:\n{source}\n  all: {{kind: spectrum, from: source}}\n  few: {{kind: spectrum, from: source, count: 5, {choice}}}"
    ));
    project.try_run(&["--stage", "all"]).exits(0);
    let all = project.table("all/eigenvalues");
    // At this size the whole matrix may be the quicker.
    project.edit("  all: {kind: spectrum, from: source}\n", "");
    let limit = if method == "arnoldi" { "dimension=100" } else { "dimension=2048" };
    assert_eq!(project.try_run(&["--limit", limit]).exits(0).stage("few")["solver"], method);
    let few = project.table("few/eigenvalues");
    let (values, found) = (all.complex(), few.complex());
    let merits = |values: &[C]| {
        let mut merits: Vec<f64> = values.iter().map(|&value| merit(value)).collect();
        merits.sort_by(|a, b| b.total_cmp(a));
        merits
    };
    assert!(
        found.len() == 5 && merits(&found).iter().zip(merits(&values)).all(|(a, b)| (a - b).abs() < 1e-8),
        "{found:?}"
    );
    for (index, value) in found.iter().enumerate() {
        let same: Vec<usize> = (0..values.len()).filter(|&own| (values[own] - value).norm() < 1e-8).collect();
        assert!((values[same[0]] - value).norm() <= 10.0 * (few["error"][index] + all["error"][same[0]]));
        assert!(same.len() > 1 || (few["condition"][index] / all["condition"][same[0]] - 1.0).abs() < 1e-4);
    }
}

fn ring(field: &str) -> String {
    format!(
        "  source: {{kind: target, system: {{kind: levels, dimensions: {{size: 2, count: 8}}}}, \
         hamiltonian: '-sum(j, 0, 7, 0.5*on(j, sz)*on(mod(j + 1, 8), sz) + on(j, {field}))'}}"
    )
}

#[test]
fn the_few_are_those_among_all() {
    // A ring's levels repeat, with opposite momenta.
    agrees_with_all(&ring("sx + 0.03i*sz"), "which: lowest", "arnoldi", |z| -z.re);
    agrees_with_all(&ring("sx + 0.1*j*sy + 0.2i*sx"), "which: lowest", "arnoldi", |z| -z.re);
    agrees_with_all(&ring("0.3*sx + 0.1*j*sy + 1i*n"), "which: slowest", "arnoldi", |z| z.im);
    agrees_with_all(&ring("sx + 0.1*j*sy + 0.2i*n"), "near: 1 - 0.8i", "arnoldi", |z| -(z - C::new(1.0, -0.8)).norm());
    // All tie, so that the usual order decides.
    agrees_with_all(&ring("sx + 0.1i"), "which: slowest", "arnoldi", |z| -z.re);
    // The skin effect calls for the whole matrix, which is balanced.
    let chain = "  source: {kind: target, system: {kind: levels, dimension: 150}, hamiltonian: 'sum(j, 0, 148, 1.5*|j+1><j| + 0.5*|j><j+1|)'}";
    agrees_with_all(chain, "which: lowest", "dense", |z| -z.re);
}

#[test]
fn a_liouvillians_few_are_those_among_all() {
    let source = "  target: {kind: target, system: {kind: levels, dimension: 16}, hamiltonian: '0.3*x + 0.05*n*n'}
  source: {kind: environment, from: target, channels: {loss: {operator: a}, heat: {operator: 'dag(a)', rate: 0.1}}}";
    agrees_with_all(source, "which: slowest", "arnoldi", |z| z.re);
    agrees_with_all(source, "near: 0", "arnoldi", |z| -z.norm());
}

#[test]
fn a_drives_few_are_near_in_their_zone() {
    let project = ran(&qubit("  few: {kind: spectrum, from: drive, count: 1, near: 0.99}"));
    assert!((project.table("few/eigenvalues").one("", "re") + 0.01 * 0.75_f64.sqrt()).abs() < 1e-9);
}

#[test]
fn large_systems_have_their_closed_forms() {
    let project = ran("stages:
  chain: {kind: target, system: {kind: levels, dimension: 10000}, hamiltonian: 'sum(j, 0, 9998, |j+1><j| + |j><j+1|) - 0.1i'}
  middle: {kind: spectrum, from: chain, count: 3, near: 1 - 0.1i}
  spins: {kind: target, system: {kind: levels, dimensions: {size: 2, count: 12}}, hamiltonian: 'sum(j, 0, 11, on(j, sx + 0.6i*sz))'}
  bottom: {kind: spectrum, from: spins, count: 3}");
    let wanted = [3335.0, 3334.0, 3333.0].map(|mode| C::new(2.0 * (PI * mode / 10001.0).cos(), -0.1));
    assert!(greatest_gap(&project.table("middle/eigenvalues").complex(), &wanted) < 1e-11);
    let bottom = project.table("bottom/eigenvalues");
    assert!(greatest_gap(&bottom.complex(), &[-9.6, -8.0, -8.0].map(C::from)) < 1e-8);
    assert!((bottom["condition"][0] / 1.25_f64.powi(12) - 1.0).abs() < 1e-6);
}

#[test]
fn a_skin_effect_that_is_too_large_to_balance_is_not_passed_off() {
    let project = Project::new(
        "stages:
  chain: {kind: target, system: {kind: levels, dimension: 300}, hamiltonian: 'sum(j, 0, 298, 1.5*|j+1><j| + 0.5*|j><j+1|)'}
  few: {kind: spectrum, from: chain, count: 2, near: 1.9}",
    );
    let output = project.try_run(&["--limit", "dimension=200"]);
    assert!(output.stderr.contains("skin effect"), "{}", output.stderr);
}

#[test]
fn mistakes_are_named() {
    for (fields, cause) in [
        ("count: 3", "only 2 eigenvalues"),
        ("which: lowest", "without a `count`"),
        ("count: 1, near: 1, which: lowest", "beside `near`"),
    ] {
        Project::new(&qubit(&format!("  few: {{kind: spectrum, from: target, {fields}}}")))
            .try_run(&[])
            .exits(2)
            .says(&[cause]);
    }
}
