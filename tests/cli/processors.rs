//! Older processors, under emulation. Each takes other paths through our kernels and those of our libraries.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use crate::support::*;

/// Products, the three decompositions and a sparse factorisation, each too large for faer's code for small matrices.
const WORK: &str = r#"  made: {kind: evolve, from: drive, method: master, initial: "|0>", periods: 1}
  gate: {kind: process, from: drive, periods: 1}
  full:
    kind: target
    system: {kind: levels, dimension: 40}
    hamiltonian: n + (1 + 0.3i)*displace(1 + i) + 0.2i*squeeze(0.3)
  modes: {kind: spectrum, from: full}
  open: {kind: environment, from: small, channels: {loss: {operator: a, rate: 0.3}}}
  small: {kind: target, system: {kind: levels, dimension: 14}, hamiltonian: n + 0.4*x}
  near: {kind: spectrum, from: open, count: 1, near: -0.1 + i}
"#;

#[test]
#[ignore = "needs qemu-user"]
fn processors_without_avx2_give_the_same_results() {
    let project = Project::new(&cavity(24, WORK));
    let tables = ["made/states", "modes/eigenvalues", "near/eigenvalues"];
    project.sfe(&["run", "p.yaml", "--out=out"]).exits(0);
    let expected = tables.map(|table| project.table(table).complex());
    let fidelity = project.table("gate/summary").one("", "fidelity");
    // The first has FMA, and the second not even AVX.
    for model in ["Opteron_G5", "Nehalem"] {
        let run = ["-cpu", model, &SFE, "run", "p.yaml", "--out=out", "--cache", model];
        std::fs::remove_dir_all(project.path("out")).unwrap();
        Output::from(project.program("qemu-x86_64", &run).output().unwrap()).exits(0);
        for (table, expected) in tables.iter().zip(&expected) {
            assert!(greatest_gap(&project.table(table).complex(), expected) < 1e-9, "{model}: {table}");
        }
        assert!((project.table("gate/summary").one("", "fidelity") - fidelity).abs() < 1e-9, "{model}");
    }
}
