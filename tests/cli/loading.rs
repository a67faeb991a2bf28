//! `load` in a pipeline: arrays by name, and tables that leave their zeros out.

use crate::support::*;

fn levels(dimension: usize, hamiltonian: &str, more: &str) -> Project {
    let system = format!("{{kind: levels, dimension: {dimension}}}");
    Project::new(&format!(
        "version: 1\nstages:\n  target: {{kind: target, system: {system}, hamiltonian: \"{hamiltonian}\"}}\n{more}"
    ))
}

#[test]
fn an_archive_gives_each_array_by_its_name() {
    for file in ["several.npz", "several_octave.mat", "several_octave.txt"] {
        let project = levels(2, "load('model', 'H')", "");
        project.write("model", std::fs::read(repository(&format!("tests/fixtures/matrices/{file}"))).unwrap());
        project.run();
        let matrix = project.table("target/matrix");
        assert_eq!(matrix["re"], [1.0, 2.0, -3.0, 0.0]);
        assert_eq!(matrix["im"], [0.0, -0.5, 0.0, 4.0]);
        project.edit(", 'H'", "");
        project.sfe(&["check", "p.yaml"]).exits(2).says(&["cannot load model", "H, psi", "p.yaml:3:"]);
    }
}

#[test]
fn a_table_without_its_zeros_fills_the_system() {
    let project = levels(3, "load('h.txt')", "");
    project.write("h.txt", "# row col re im\n1 0 2 0\n");
    project.run();
    assert_eq!(project.table("target/matrix")["re"], [0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0]);

    let more = "  made: {kind: evolve, from: target, initial: \"load('psi.csv')\", periods: 1}
  out: {kind: expect, from: made, observe: {o: \"|1><1|\"}}\n";
    let project = levels(4, "0", more);
    project.write("psi.csv", "row,col,re,im\n1,0,0.6,0\n2,0,0,0.8\n");
    project.run();
    assert!((project.table("out/expect").one("period=1", "re") - 0.36).abs() < 1e-12);
}

#[test]
fn a_declared_size_is_not_padded() {
    let project = levels(3, "load('h.mtx')", "");
    project.write("h.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n");
    project.sfe(&["check", "p.yaml"]).exits(2).says(&["2 levels", "dimension is 3"]);
}

#[test]
fn a_single_number_among_named_arrays_is_a_factor() {
    let project = levels(2, "load('model.txt', 'g')*sx", "");
    project.write("model.txt", "# Created by Octave 8.4.0\n# name: g\n# type: scalar\n0.25\n\n\n");
    project.run();
    assert_eq!(project.table("target/matrix")["re"], [0.0, 0.25, 0.25, 0.0]);
}

#[test]
fn a_feather_table_is_a_matrix() {
    let project = levels(2, "load('h.feather')", "");
    project.write("h.feather", std::fs::read(repository("tests/fixtures/matrices/complex_pandas.feather")).unwrap());
    project.run();
    let matrix = project.table("target/matrix");
    assert_eq!((&matrix["re"], &matrix["im"]), (&[1.0, 2.0, -3.0, 0.0][..], &[0.0, -0.5, 0.0, 4.0][..]));
}
