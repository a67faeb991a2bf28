//! A finite number of cosine lattices.

use crate::support::*;

fn with(fields: &str) -> Project {
    Project::new(
        &in_system("{kind: cavity, cutoff: 16, lambda: 0.6}", DECAY)
            .replace("from: parts", &format!("from: parts, {fields}")),
    )
}

#[test]
fn the_potential_is_the_sum_of_its_beams() {
    for (fields, count) in [("beams: 5", 5), ("beams: 7, band: 6", 7), ("beams: 30, method: optimal", 30)] {
        let project = with(fields);
        project.run();
        let (lattice, potential) = (
            project.table("waves/lattice").rows("period=0.125"),
            project.table("waves/potential").rows("period=0.125"),
        );
        let (beams, summary) = (project.table("waves/beams"), project.table("waves/summary"));
        let (ks, spacing) = (&lattice["k"], beams["spacing"][0]);
        assert!(ks.len() == count && (1..).zip(ks).all(|(j, k)| (k - f64::from(j) * spacing).abs() < 1e-12));
        for sign in ["plus", "minus"] {
            let (amplitudes, phases) = (&lattice[&format!("amplitude_{sign}")], &lattice[&format!("phase_{sign}")]);
            for (x, v) in potential["x"].iter().zip(&potential[&format!("v_{sign}")]) {
                let sum: f64 = (0..ks.len()).map(|j| amplitudes[j] * (ks[j] * x + phases[j]).cos() * spacing).sum();
                assert!((sum + summary[&format!("offset_{sign}")][0] - v).abs() < 1e-14, "{fields}");
            }
        }
    }
}

#[test]
fn the_simulation_uses_them_and_nears_the_continuum() {
    let run = |fields: &str| {
        let project = with(fields);
        let warned = project.run().stderr.contains("misses its target");
        (project.table("made/states").complex(), warned)
    };
    let (continuum, _) = run("beams: null");
    let [(few, warned), (more, _), (many, still_warned)] = ["beams: 3", "beams: 8", "beams: 64"].map(run);
    let gaps = [few, more, many].map(|states| greatest_gap(&states, &continuum));
    assert!(
        warned && !still_warned && gaps[0] > 10.0 * gaps[1] && gaps[1] > 10.0 * gaps[2] && gaps[2] < 1e-5,
        "{gaps:?}"
    );
}
