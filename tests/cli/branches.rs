//! Eigenvalues followed along a sweep, against closed forms.

use crate::support::*;
use num_complex::Complex64 as C;
use std::f64::consts::TAU;

fn pipeline(sweep: &str, dimension: &str, hamiltonian: &str) -> String {
    format!(
        "sweep: {{{sweep}}}\nstages:
  target: {{kind: target, system: {{kind: levels, dimension: {dimension}}}, hamiltonian: \"{hamiltonian}\"}}
  modes: {{kind: spectrum, from: target}}
  sheets: {{kind: branches, from: modes, along: s}}"
    )
}

fn assert_branch(table: &Table, rows: &str, wanted: impl Fn(f64) -> C) {
    let table = table.rows(rows);
    let wanted: Vec<C> = table["s"].iter().map(|&s| wanted(s)).collect();
    assert!(greatest_gap(&table.complex(), &wanted) < 1e-7, "{rows}: {:?}", table.complex());
}

#[test]
fn three_branches_are_permuted_only_by_the_loop_that_encloses_their_exceptional_point() {
    let cycle = "|0><1| + |1><2| + (centre + exp(2i*pi*s + 0.3i))*|2><0|";
    let project = Project::new(&pipeline("s: {from: 0, to: 1, points: 13}, centre: [0, 3]", "3", cycle));
    project.run().warns_of_nothing().says(&["exchanged on 1 of 2 paths"]);
    let table = project.table("sheets/eigenvalues");
    for branch in 0..3 {
        let start = |centre: u8| table.rows(&format!("s=0 centre={centre} index={branch}")).complex()[0];
        assert_branch(&table, &format!("centre=0 branch={branch}"), |s| start(0) * C::cis(TAU * s / 3.0));
        let ratio = |s: f64| (3.0 + C::cis(TAU * s + 0.3)) / (3.0 + C::cis(0.3));
        assert_branch(&table, &format!("centre=3 branch={branch}"), |s| start(3) * ratio(s).cbrt());
    }
}

#[test]
fn a_true_crossing_is_passed_and_an_avoided_one_is_not() {
    // The crossing lies in the first step, between two points, and on a point; the last list is in no order.
    for values in
        ["[-0.1, 0.4, 0.9]", "{from: -1, to: 1, points: 8}", "{from: -1, to: 1, points: 9}", "[-0.5, 1, -1, 0.3]"]
    {
        let project = Project::new(&pipeline(&format!("s: {values}"), "2", "(s + s^3)*sx"));
        project.run().warns_of_nothing();
        assert_branch(&project.table("sheets/eigenvalues"), "branch=0", |s| (s + s.powi(3)).into());
    }
    let project = Project::new(&pipeline("s: {from: 1, to: -1, points: 40}", "2", "s*sz + 0.1*sx"));
    project.run().warns_of_nothing();
    assert_branch(&project.table("sheets/eigenvalues"), "branch=1", |s| s.hypot(0.1).into());
}

#[test]
fn a_sweep_that_is_too_coarse_says_where() {
    let narrow = pipeline("s: {from: -1, to: 1, points: 6}", "2", "s*sz + 0.003*sx");
    Project::new(&narrow).run().says(&["too coarse", "branches 0 and 1 between s=-0.2 and s=0.2"]);
    for (points, dimension, chain) in [(3, "2", "|0><1|"), (3, "5", "sum(j, 0, 3, |j><j+1|)")] {
        let ring = format!("{chain} + exp(2i*pi*s + 0.3i)*|{dimension} - 1><0|");
        Project::new(&pipeline(&format!("s: {{from: 0, to: 0.95, points: {points}}}"), dimension, &ring))
            .run()
            .says(&["too coarse"]);
    }
}

#[test]
fn a_drives_quasienergy_is_followed_out_of_its_zone() {
    let project = Project::new(
        "sweep: {s: {from: 0.03, to: 1.33, points: 14}}\nstages:
  drive: {kind: drive, system: {kind: levels, dimension: 2}, hamiltonian: s*sx*(1 + cos(t))}
  modes: {kind: spectrum, from: drive}
  sheets: {kind: branches, from: modes, along: s}",
    );
    project.run().warns_of_nothing();
    assert!(project.table("modes/eigenvalues")["re"].iter().all(|re| re.abs() <= 0.5));
    assert_branch(&project.table("sheets/eigenvalues"), "branch=1", C::from);
}

#[test]
fn a_cavity_drives_two_levels_are_not_lost_among_its_idle_ones_at_an_exceptional_point() {
    let stages = "  modes: {kind: spectrum, from: drive}\n  sheets: {kind: branches, from: modes, along: gamma}";
    let project = Project::new(&swept(&cavity(8, stages), "{from: 0, to: 2, points: 20}"));
    project.run().says(&["branches 0 and 1 between gamma=0.947", "exceptional point"]);
    let table = project.table("sheets/eigenvalues");
    assert!(table["branch"].iter().zip(&table["weight"]).all(|(&branch, &weight)| (branch < 2.0) == (weight > 0.5)));
}

#[test]
fn each_swept_operator_has_its_own_branches_on_a_logarithmic_grid() {
    let sweep = "H: [sz, 2*sx], s: {from: 0.01, to: 100, points: 9, log: true}";
    let project =
        Project::new(&(pipeline(sweep, "2", "(s - 2)*H") + "\n  plot: {kind: figure, from: sheets, where: {H: sz}}"));
    project.run().warns_of_nothing();
    assert_branch(&project.table("sheets/eigenvalues"), "H=2*sx branch=0", |s| (2.0 * (s - 2.0)).into());
    assert!(project.read("out/plot/figure.svg").contains("branch = 1"));
}

#[test]
fn what_has_no_branches_is_refused() {
    let sound = pipeline("s: [2, 3]", "2", "s*sz");
    for (pipeline, words) in [
        (sound.replace("along: s", "along: u"), "does not depend on a swept name `u`"),
        (sound.replace("from: modes", "from: target"), "of kind `spectrum`"),
        (pipeline("s: [sx, sz]", "2", "s"), "nothing is continuous"),
        (pipeline("s: [2, 3]", "s", "n"), "number of eigenvalues changes"),
        (pipeline("s: [2, 3], branch: [1]", "2", "branch*s*sz"), "clashes with a column"),
    ] {
        Project::new(&pipeline).sfe(&["check", "p.yaml"]).exits(2).says(&[words, "p.yaml:"]);
    }
}
