//! A finite number of cosine lattices.

use crate::support::*;
use num_complex::Complex64 as C64;
use std::f64::consts::TAU;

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

#[test]
fn an_optimal_design_describes_the_drive_that_its_beams_make() {
    // β(σz − iΓσx) has the energies ±β√(1 − Γ²), so a period takes it to cos φ − i sin φ·H/E.
    let (beta, gamma, lambda) = (0.01, 0.5_f64, 0.6);
    let energy = beta * (1.0 - gamma * gamma).sqrt();
    let (sin, cos) = (energy * TAU).sin_cos();
    let (turn, mix) = (C64::new(0.0, sin * beta / energy), C64::from(sin * beta * gamma / energy));
    let undo = [[cos + turn, mix], [mix, cos - turn]];
    for count in [6, 12] {
        let fields = format!("method: optimal, beams: {count}, steps: 1024, x: {{from: -7, to: 7, points: 561}}");
        let system = format!("{{kind: cavity, cutoff: 60, lambda: {lambda}}}");
        let project = Project::new(
            &in_system(&system, "  modes: {kind: spectrum, from: drive}")
                .replace("from: parts", &format!("from: parts, {fields}")),
        );
        let output = project.run().says(&["falls short of its design"]);
        let design = project.table("waves/design");
        let mean_gauge = project.table("gauge/summary")["mean"][0];
        assert_eq!(design["mean_gauge"][0], mean_gauge);
        let headline = output.stage("waves").to_string();
        let shown: f64 = headline.split_once("mean c = ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
        assert!((shown / mean_gauge - 1.0).abs() < 5e-3, "{headline}");

        let potential = project.table("waves/potential");
        for (figure, column) in [("height", "v_minus"), ("span", "v_plus")] {
            let span = |row: &[f64]| {
                row.iter().copied().fold(f64::MIN, f64::max) - row.iter().copied().fold(f64::MAX, f64::min)
            };
            let greatest = potential[column].chunks(561).map(span).fold(0.0, f64::max);
            assert!(
                (design[figure][0] / greatest - 1.0).abs() < 0.01,
                "{figure}: {} against {greatest}",
                design[figure][0]
            );
        }

        // The solver's propagator without the gauge is V·exp(−iET)·V⁻¹, and its first two columns are wanted.
        let (values, vectors) =
            (project.table("modes/eigenvalues").complex(), project.table("modes/eigenvectors").complex());
        let columns = [0, 1].map(|level| {
            let shares = solved(vectors.chunks(60).map(<[C64]>::to_vec).collect(), level);
            let entry =
                |row: &[C64]| (0..60).map(|mode| row[mode] * (-C64::I * values[mode] * TAU).exp() * shares[mode]).sum();
            vectors.chunks(60).map(entry).collect::<Vec<C64>>()
        });
        let mut squares = 0.0;
        for (row, (first, second)) in columns[0].iter().zip(&columns[1]).enumerate() {
            for (col, (upper, lower)) in undo[0].iter().zip(&undo[1]).enumerate() {
                let entry = first * upper + second * lower;
                squares += (entry - f64::from(row == col)).norm_sqr();
            }
        }
        assert!(
            (design["error"][0] / squares.sqrt() - 1.0).abs() < 0.01,
            "{} against {}",
            design["error"][0],
            squares.sqrt()
        );
    }
}

/// Column `level` of the inverse, by Gauss–Jordan elimination.
fn solved(mut rows: Vec<Vec<C64>>, level: usize) -> Vec<C64> {
    let size = rows.len();
    rows.iter_mut().enumerate().for_each(|(index, row)| row.push(f64::from(index == level).into()));
    for col in 0..size {
        let pivot = (col..size).max_by(|&a, &b| rows[a][col].norm().total_cmp(&rows[b][col].norm())).unwrap();
        rows.swap(col, pivot);
        let unit: Vec<C64> = rows[col].iter().map(|entry| entry / rows[col][col]).collect();
        for row in &mut rows {
            let multiple = row[col];
            row.iter_mut().zip(&unit).for_each(|(entry, unit)| *entry -= multiple * unit);
        }
        rows[col] = unit;
    }
    rows.iter().map(|row| row[size]).collect()
}
