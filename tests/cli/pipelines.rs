//! Every shipped pipeline runs, and shows what its comments say.

use crate::support::*;
use num_complex::Complex64 as C;
use std::f64::consts::PI;

fn shipped(name: &str) -> Project {
    let project = Project::new("");
    let file = repository(&format!("pipelines/{name}.yaml"));
    let output = project.sfe(&["run", file.to_str().unwrap(), "--out", "out"]).exits(0);
    // Two of them study the jumps of the least gauge, which heats, and one studies too few beams.
    let is_expected = |warning: &str| {
        warning.contains("waveform was clipped")
            || warning.contains("eigenvectors coalesce")
            || (name == "lossy_kitten" && warning.contains("_blinked"))
            || (name == "readout" && warning.contains("jumps heat the cavity"))
            || (name == "beams" && warning.contains("misses its target"))
    };
    assert!(output.stderr.lines().filter(|line| line.starts_with("warning")).all(is_expected), "{}", output.stderr);
    assert!(project.results().keys().any(|path| path.extension().unwrap() == "pdf"));
    project
}

#[test]
fn none_is_left_out() {
    for path in files_in(&repository("pipelines")).iter().filter(|path| path.extension().unwrap() == "yaml") {
        assert!(
            include_str!("pipelines.rs").contains(&format!("shipped({:?})", path.file_stem().unwrap())),
            "{path:?}"
        );
        let picture = format!("gallery/{}.png", path.file_stem().unwrap().display());
        assert!(include_str!("../../docs/gallery.md").contains(&picture) && repository("docs").join(picture).exists());
    }
}

#[test]
fn beams() {
    let table = shipped("beams").table("agreement/fidelity");
    let infidelity = |count: usize| 1.0 - table.one(&format!("count={count} period=30"), "fidelity");
    assert!(infidelity(3) > 5.0 * infidelity(24) && (infidelity(6) / infidelity(24) - 1.0).abs() < 0.1);
}

#[test]
fn benchmark() {
    let project = shipped("benchmark");
    let counted = project.table("kraus/survival");
    assert!((counted.one("period=1", "probability") - 0.970315).abs() < 4.0 * counted.one("period=1", "stderr"));
    for stage in ["no_jump", "floquet", "loss_only"] {
        assert!((project.table(&format!("{stage}/survival")).one("period=1", "probability") - 0.9703).abs() < 5e-5);
    }
}

#[test]
fn cavity() {
    let project = shipped("cavity");
    let (counted, exact) = (project.table("jumps/survival"), project.table("postselected/survival"));
    assert!(
        (0..33)
            .all(|row| (counted["probability"][row] - exact["probability"][row]).abs() <= 4.0 * counted["stderr"][row])
    );
    assert_eq!(project.table("jumps/summary")["trajectories"], [1e6]);
    // The master equation at cutoff 100.
    let quanta = project.table("jumps/observables").rows("period=1");
    assert!((quanta["mean"][0] - 0.026302).abs() < 3.0 * quanta["stderr"][0]);
}

#[test]
fn encircling() {
    let project = shipped("encircling");
    let end = |stage: &str, way: i32| {
        project.table(&format!("{stage}/fidelity")).rows(&format!("way={way} period=40"))["fidelity"].to_vec()
    };
    let (one, other) = (end("made_upper", 1), end("made_upper", -1));
    assert!((one[0] - one[1]).abs() < 0.05 && (other[0] - other[1]).abs() < 0.05 && (one[0] - other[0]).abs() > 0.3);
    assert!((one[0] - end("ideal_upper", 1)[0]).abs() < 0.03);
}

#[test]
fn entanglement() {
    let table = shipped("entanglement").table("linked/entanglement");
    let most = |gamma: f64| table.rows(&format!("gamma={gamma}"))["concurrence"].iter().copied().fold(0.0, f64::max);
    assert!(most(6.0) > 0.99 && most(0.0) < 0.03);
}

#[test]
fn exceptional_point() {
    let project = shipped("exceptional_point");
    let late = |stage: &str| project.table(&format!("{stage}/fidelity")).one("Gamma=1.5 period=2000", "fidelity");
    assert!(late("made_plus") > 0.9999 && (late("ideal_minus") - 1.0 / 1.5).abs() < 1e-12);
}

#[test]
fn gate() {
    let project = shipped("gate");
    let fidelities = project.table("quality/summary")["fidelity"].to_vec();
    assert!(
        fidelities[0] > 0.9999
            && fidelities.windows(2).all(|pair| ((1.0 - pair[0]) / (1.0 - pair[1]) - 4.0).abs() < 0.1)
    );
}

#[test]
fn ising() {
    let project = shipped("ising");
    // The open chain is free fermions, with the energies 4·cos(kπ/9) at the critical field.
    let modes = [1.0, 2.0, 3.0, 4.0].map(|k| 2.0 * (k * PI / 9.0).cos());
    let level = |filling: usize| (0..4).map(|k| if filling >> k & 1 == 1 { modes[k] } else { -modes[k] }).sum::<f64>();
    let mut exact: Vec<f64> = (0..16).map(level).collect();
    exact.sort_by(f64::total_cmp);
    let found: Vec<C> =
        project.table("levels/eigenvalues").complex().iter().rev().map(|rate| rate * C::I / 0.004).collect();
    assert!(greatest_gap(&found, &exact.iter().map(C::from).collect::<Vec<_>>()) < 1e-11);
    assert!((project.table("energy/expect").one("period=600", "re") - exact[0]).abs() < 1e-8);
    assert!((project.table("cooling/survival").one("period=600", "probability") - 1.0 / 16.0).abs() < 1e-9);
}

#[test]
fn kitten() {
    let project = shipped("kitten");
    let end = project.table("f_vacuum/fidelity").rows("period=100");
    assert!(end["fidelity"][0] > 0.99999 && (end["success_probability"][0] / 4.6e-13 - 1.0).abs() < 0.01);
    assert_eq!(project.table("waves/summary")["symmetry"], [4.0]);
}

#[test]
fn lattice() {
    let project = shipped("lattice");
    // A similarity transform makes the chain Hermitian, with the hopping √(1 − skew²).
    let exact: Vec<C> =
        (1..=8).rev().map(|k| (0.04 * 0.84_f64.sqrt() * (f64::from(k) * PI / 9.0).cos()).into()).collect();
    assert!(greatest_gap(&project.table("modes/eigenvalues").rows("skew=0.4").complex(), &exact) < 2e-5);
    assert!(project.table("position/expect").one("skew=0.4 period=60", "re") > 5.5);
}

#[test]
fn design() {
    let project = shipped("design");
    let [made, limit] =
        ["made", "limit"].map(|stage| project.table(&format!("{stage}/survival")).one("t=5", "probability"));
    assert!((made / limit - 1.0).abs() < 0.1 && project.table("drive/design")["error"][0] < 1e-6);
    assert!(project.table("agreement/fidelity")["fidelity"].iter().all(|&fidelity| fidelity > 0.95));
}

#[test]
fn six_lattices() {
    let checked = shipped("six_lattices").table("checked/fidelity").rows("period=100");
    assert!(checked["fidelity"][0] > 0.97 && checked["success_probability"][0] > 0.004);
}

#[test]
fn experiment() {
    let project = shipped("experiment");
    let infidelities = |drive: &str| {
        let table = project.table(&format!("{drive}_fidelity/fidelity"));
        [50, 200, 800].map(|period| 1.0 - table.one(&format!("period={period}"), "fidelity"))
    };
    assert!(infidelities("plain").iter().all(|&infidelity| infidelity > 0.25));
    assert!(infidelities("carrier")[0] < 0.05 && infidelities("carrier").is_sorted_by(|a, b| *a > 2.0 * b));
    for drive in ["plain", "carrier"] {
        let (runs, exact) =
            (project.table(&format!("{drive}_runs/observables")), project.table(&format!("{drive}_state/expect")));
        for sample in ["period=4 name=x", "period=8 name=x", "period=8 name=z"] {
            let gap = runs.one(sample, "mean") - exact.one(&format!("beta=0.02 {sample}"), "re");
            assert!(gap.abs() < 4.0 * runs.one(sample, "stderr"), "{drive}, {sample}");
        }
    }
}

#[test]
fn lossy_kitten() {
    let project = shipped("lossy_kitten");
    for cause in ["loss", "missed"] {
        let [paper, optimal] =
            ["paper", "optimal"].map(|drive| project.table(&format!("{drive}_{cause}/fidelity")).rows("period=80"));
        assert!(paper["fidelity"].is_sorted_by(|a, b| a > b) && optimal["fidelity"].is_sorted_by(|a, b| a > b));
        assert!(optimal["success_probability"][0] > 1e6 * paper["success_probability"][0]);
    }
}

#[test]
#[ignore = "needs Python with Polars and matplotlib"]
fn matplotlib() {
    let project = shipped("matplotlib");
    assert!(project.read("out/plot/decay.pdf").starts_with("%PDF"));
}

#[test]
fn measured() {
    let project = shipped("measured");
    assert_eq!(project.table("target/matrix").rows("row=0 col=1").complex(), [C::new(0.61, 0.08) * 0.01]);
}

#[test]
fn optimal() {
    let project = shipped("optimal");
    let success = |stage: &str, place: &str| {
        project.table(&format!("{stage}/survival")).one(&format!("{place}period=100"), "probability")
    };
    assert!(success("optimal", "") > 3000.0 * success("paper", ""));
    assert!(project.table("fidelity/fidelity")["fidelity"].iter().all(|fidelity| 1.0 - fidelity < 1e-10));
    let fine = project.table("fine/survival").rows("period=100")["probability"].to_vec();
    assert!(fine.is_sorted_by(|finer, coarser| finer > coarser) && fine[0] < success("limit", "resolution=0.15 "));
}

#[test]
fn readout() {
    let project = shipped("readout");
    let (amplifier, comparator) =
        (project.table("amplifier/summary").rows("gain=1"), project.table("comparator/summary").rows("threshold=0.05"));
    assert!(amplifier["false_reject"] == [0.0] && amplifier["false_accept"][0] < 0.03);
    assert_eq!(comparator["acceptance"][0], project.table("jumps/survival").one("period=1", "probability"));
}

#[test]
fn spectrum() {
    let project = shipped("spectrum");
    let (wanted, made) = (project.table("wanted/eigenvalues"), project.table("made/eigenvalues"));
    for gamma in [0.0, 0.5, 1.5, 2.0] {
        let root = C::from(1.0 - gamma * gamma).sqrt() * 0.01;
        for (table, tolerance) in [(&wanted, 1e-15), (&made, 1e-3)] {
            let pair = &table.rows(&format!("Gamma={gamma}")).complex()[..2];
            assert!(greatest_gap(pair, &[-root, root]).min(greatest_gap(pair, &[root, -root])) < tolerance);
        }
    }
    assert_eq!(wanted.rows("coalesced=1")["Gamma"], [1.0, 1.0]);
}

#[test]
fn starter() {
    let project = shipped("starter");
    assert!(project.table("agreement/fidelity")["fidelity"].iter().all(|&fidelity| fidelity > 0.999));
}

#[test]
fn superoperator() {
    let project = shipped("superoperator");
    assert_eq!(project.table("sampled/superoperator")["stderr"].iter().filter(|&&stderr| stderr > 0.0).count(), 5 * 16);
}

#[test]
fn transmon() {
    let project = shipped("transmon");
    // At the exceptional point the amplitudes are 1 + Jt and −iJt, times one decay.
    assert!((project.table("clean_f/expect").one("J=1.5 period=2", "re") - 16.0 / 25.0).abs() < 1e-12);
    let swing = |stage: &str| {
        project.table(&format!("{stage}/expect")).rows("J=5")["re"][80..]
            .iter()
            .fold(0.0, |most, f| (f - 0.5).abs().max(most))
    };
    assert!(swing("real_f") < 0.5 * swing("clean_f"));
}

#[test]
fn weak_drive() {
    let project = shipped("weak_drive");
    let table = project.table("agreement/fidelity");
    let infidelity = |duration: f64| 1.0 - table.one(&format!("duration={duration} period={duration}"), "fidelity");
    for (short, long) in [(20.0, 50.0), (50.0, 100.0), (100.0, 500.0)] {
        assert!(((infidelity(short) / infidelity(long)).ln() / (long / short).ln() - 2.0).abs() < 0.03);
    }
}

#[test]
fn skin_effect() {
    let project = shipped("skin_effect");
    let spectrum =
        |stage: &str, v: f64| project.table(&format!("{stage}/eigenvalues")).rows(&format!("v={v}")).complex();
    let least = |v: f64| spectrum("open_modes", v).iter().map(|value| value.norm()).fold(f64::INFINITY, f64::min);
    // The zero modes outlast the ring's first closing, at 2/3, and are gone before its second, at 3/2.
    assert!(least(0.7) < 1e-3 && least(1.4) > 0.4);
    assert!(spectrum("open_modes", 2.0).iter().all(|value| value.im.abs() < 1e-9));
    for wave in (0..20).map(|cell| C::cis(PI * f64::from(cell) / 10.0)) {
        let wanted = ((2.0 * 1.5 + wave.conj()) * (2.0 / 1.5 + wave)).sqrt();
        assert!(spectrum("ring_modes", 2.0).iter().any(|value| (value - wanted).norm() < 1e-12));
    }
    for (stage, shares) in [("open_modes", 0.9..1.0), ("ring_modes", 0.499..0.501)] {
        let vectors = project.table(&format!("{stage}/eigenvectors")).rows("v=2");
        for mode in 0..40 {
            let share: f64 = vectors.rows(&format!("col={mode}")).complex()[..20].iter().map(|z| z.norm_sqr()).sum();
            assert!(shares.contains(&share), "{stage} {mode}: {share}");
        }
    }
}

#[test]
fn phase_diagram() {
    let project = shipped("phase_diagram");
    let plane = project.table("modes/eigenvalues");
    for ((value, delta), gamma) in plane.complex().iter().zip(&plane["delta"]).zip(&plane["gamma"]) {
        assert!((value * value - 1.0 - C::new(*delta, *gamma).powi(2)).norm() < 1e-12);
    }
    let sheets = project.table("sheets/eigenvalues");
    let (start, end) = (sheets.rows("turn=0").complex(), sheets.rows("turn=1").complex());
    assert!(greatest_gap(&end, &[start[1], start[0]]) < 1e-12 && (start[1] - 0.75_f64.sqrt()).norm() < 1e-12);
}

#[test]
fn init_writes_a_pipeline_that_runs_and_overwrites_nothing() {
    let project = Project::new("");
    project.sfe(&["init"]).exits(0);
    project.sfe(&["run"]).exits(0).says(&["results/pipeline", "fidelity 0.9"]);
    assert!(
        project.read("pipeline.yaml").contains("$schema=pipeline.schema.json")
            && project.path("pipeline.schema.json").exists()
    );
    project.sfe(&["init", "p.yaml"]).exits(2).says(&["exists"]);
}

#[test]
fn graph_draws_every_edge() {
    let project = Project::new(&qubit(DECAY));
    assert_eq!(
        project.sfe(&["graph", "p.yaml"]).exits(0).says(&["flowchart", "decay"]).stdout.matches("-->").count(),
        6
    );
    project.sfe(&["graph", "p.yaml", "--format", "dot"]).exits(0).says(&["digraph", "\"made\" -> \"decay\""]);
}

#[test]
fn watched_ring() {
    let table = shipped("watched_ring").table("linked/entropy");
    let growth = |gamma: f64| {
        let entropy = |count: usize| table.one(&format!("gamma={gamma} N={count} t=12"), "entropy");
        entropy(16) - entropy(8)
    };
    assert!(growth(0.1) > 1.0 && growth(3.0).abs() < 0.1, "{} and {}", growth(0.1), growth(3.0));
}

#[test]
fn fluorescence() {
    let table = shipped("fluorescence").table("light/spectrum");
    let power = |omega: f64| table.one(&format!("rabi=8 omega={omega}"), "power");
    // Far above saturation the side lines have a third of the middle one's height.
    assert!((power(8.0) / power(0.0) - 1.0 / 3.0).abs() < 0.02 && power(4.0) < power(8.0) / 5.0);
}
