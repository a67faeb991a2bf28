//! The exported tables are enough for a laboratory. Nothing here uses sfe's physics.

use crate::support::*;
use ndarray::{Array1, Array2};
use num_complex::Complex64 as C;
use std::f64::consts::{PI, TAU};

const LAMBDA: f64 = 0.6;
const OMEGA: f64 = 1.5;

fn project(modulation: &str) -> Project {
    let synthesis = SYNTHESIS.replace("from: parts", &format!("from: parts, {modulation}"));
    ran(&format!(
        "stages:
  target:
    kind: target
    system: {{kind: cavity, cutoff: 40, lambda: {LAMBDA}, omega: {OMEGA}}}
    hamiltonian: 0.02*[[0.3, 0.8 + 0.1i, 0.5i], [-1 - 0.7i, 0.9 - 0.2i, 0.4], [0.6i, 0.5, -0.3i]] - 0.01i*I
{synthesis}  made: {{kind: evolve, from: drive, initial: '[1, 0.5i]', periods: 3.25, every: 3.25}}"
    ))
}

#[test]
fn the_papers_drive_can_be_played() {
    let project = project("method: fourier");
    let summary = project.table("waves/summary");
    assert_eq!((summary["symmetry"][0], summary["offset_minus"][0]), (1.0, 0.01 * LAMBDA));
    the_lattice_sums_back_to_the_potential(&project);
    playing_the_waveform_on_a_position_grid_gives_the_no_jump_state(&project);
}

#[test]
fn an_optimal_drive_can_be_played() {
    let project = project("method: optimal, steps: 1024");
    the_lattice_sums_back_to_the_potential(&project);
    playing_the_waveform_on_a_position_grid_gives_the_no_jump_state(&project);
}

fn the_lattice_sums_back_to_the_potential(project: &Project) {
    let (lattice, potential, summary) =
        (project.table("waves/lattice"), project.table("waves/potential"), project.table("waves/summary"));
    for (time, sign) in ["period=0", "period=0.375"].into_iter().flat_map(|time| [(time, "plus"), (time, "minus")]) {
        let (waves, wanted) = (lattice.rows(time), potential.rows(time));
        let (ks, amplitudes, phases) =
            (&waves["k"], &waves[&format!("amplitude_{sign}")], &waves[&format!("phase_{sign}")]);
        let values = &wanted[&format!("v_{sign}")];
        let size = values.iter().fold(0.0, |most, v| v.abs().max(most));
        for (x, v) in wanted["x"].iter().zip(values) {
            let width = |j: usize| (ks[1] - ks[0]) * if ks[j] == 0.0 { 0.5 } else { 1.0 };
            let sum: f64 = (0..ks.len()).map(|j| amplitudes[j] * (ks[j] * x + phases[j]).cos() * width(j)).sum();
            assert!((sum + summary[&format!("offset_{sign}")][0] - v).abs() < 1e-4 * size, "{time} {sign} at {x}");
        }
    }
}

fn playing_the_waveform_on_a_position_grid_gives_the_no_jump_state(project: &Project) {
    let waveform = project.table("drive/waveform");
    let xs = waveform.rows("period=0")["x"].to_vec();
    let (size, dx) = (xs.len(), xs[1] - xs[0]);
    let steps = waveform["x"].len() / size - 1;
    let dt = TAU / OMEGA / steps as f64;

    // The bare oscillator's step is exactly a kick by tan(θ/2)·x², a drift by sin θ·p², and that kick again.
    let theta = OMEGA * dt;
    let ks: Vec<f64> = (0..size).map(|j| (j as f64 - (size / 2) as f64) * TAU / (size as f64 * dx)).collect();
    let drift = Array2::from_shape_fn((size, size), |(a, b)| {
        ks.iter().map(|k| C::cis(k * (xs[a] - xs[b]) - theta.sin() * LAMBDA * k * k / 2.0)).sum::<C>() / size as f64
    });
    let half_kick = |row: usize| {
        Array1::from_shape_fn(size, |j| {
            let (potential, noise) = (waveform["potential"][row * size + j], waveform["noise"][row * size + j]);
            let phase = (theta / 2.0).tan() * xs[j] * xs[j] / 2.0 + potential * dt / 2.0;
            C::new(-(noise / LAMBDA).powi(2) * dt / 4.0, -phase / LAMBDA).exp()
        })
    };
    let mut levels = vec![
        Array1::zeros(size),
        Array1::from_shape_fn(size, |j| C::from((-xs[j] * xs[j] / LAMBDA / 2.0).exp() / (PI * LAMBDA).powf(0.25))),
    ];
    for n in 1..40 {
        let next = |j: usize| {
            (levels[n][j] * xs[j] * (2.0 / LAMBDA).sqrt() - levels[n - 1][j] * (n as f64 - 1.0).sqrt())
                / (n as f64).sqrt()
        };
        levels.push(Array1::from_shape_fn(size, next));
    }
    let total = 13 * steps / 4;
    let start = (&levels[1] + &levels[2] * C::new(0.0, 0.5)) / 1.25_f64.sqrt();
    let end =
        (0..total).fold(start, |psi, step| half_kick(step % steps + 1) * drift.dot(&(half_kick(step % steps) * psi)));

    let rotated = |n: usize| levels[n + 1].dot(&end) * dx * C::cis(n as f64 * theta * total as f64);
    let probability: f64 = end.iter().map(|z| z.norm_sqr() * dx).sum();
    let density: Vec<C> =
        (0..1600).map(|index| rotated(index / 40) * rotated(index % 40).conj() / probability).collect();
    assert!((probability / project.table("made/survival").one("period=3.25", "probability") - 1.0).abs() < 1e-4);
    let states = project.table("made/states");
    assert!(greatest_gap(&density, &states.rows("period=3.25").complex()) < 2e-5);
    assert!(greatest_gap(&density, &states.rows("period=0").complex()) > 0.1, "the drive must do something");
}
