//! How far rounding can move each eigenvalue.
//!
//! A solver finds the eigenvalues of a matrix that is off by some δ, which moves one of condition number κ by κδ. Near
//! an exceptional point that first order fails, and a second pass on a perturbed matrix shows the real scatter.

use super::vectors::Decomposition;
use crate::linalg::{C64, Matrix, eig, norm_bound};
use crate::physics::solvers::Jitter;

pub struct Sensitivity {
    pub value: C64,
    pub condition: f64,
    pub error: f64,
}

/// `noise` is how many units of rounding the entries have before the solver adds its own.
pub fn sensitivities(matrix: &Matrix, parts: &Decomposition, noise: f64) -> Vec<Sensitivity> {
    let (size, values) = (matrix.nrows(), &parts.values);
    let units = (size.max(8) as f64 + noise) * norm_bound(matrix);
    let conditions: Vec<f64> = (0..size).map(|index| parts.condition(index)).collect();
    let first_order: Vec<f64> = conditions.iter().map(|condition| condition * units * f64::EPSILON).collect();
    // In a small matrix, the many sweeps that a defective cluster takes leave more rounding in the others too.
    let sweeps = (size.max(16) as f64 + noise) / (size.max(8) as f64 + noise);
    let mut errors: Vec<f64> = first_order.iter().map(|error| error * sweeps).collect();
    let clusters = clusters(values, &first_order, &conditions);
    if !clusters.is_empty() {
        let mut perturbed = matrix.clone();
        Jitter::default().everywhere(&mut perturbed, units / 2.0);
        let others = eig(&perturbed).0;
        let nearest = |value: C64| {
            others.iter().copied().min_by(|a, b| (a - value).norm().total_cmp(&(b - value).norm())).expect("a level")
        };
        for cluster in clusters {
            // The true eigenvalues lie somewhere within the ring that rounding makes of them.
            let ring: Vec<C64> = cluster.iter().flat_map(|&member| [values[member], nearest(values[member])]).collect();
            for &member in &cluster {
                let width = ring.iter().map(|other| (other - values[member]).norm()).fold(0.0, f64::max);
                errors[member] =
                    (2.0 * width).min(cluster.len() as f64 * first_order[member]).max(units * f64::EPSILON);
            }
        }
    }
    (0..size)
        .map(|index| Sensitivity { value: values[index], condition: conditions[index], error: errors[index] })
        .collect()
}

/// The groups of sensitive eigenvalues that rounding could make meet.
fn clusters(values: &[C64], first_order: &[f64], conditions: &[f64]) -> Vec<Vec<usize>> {
    let mut alone: Vec<usize> = (0..values.len()).filter(|&index| conditions[index] > 1e3).collect();
    let mut clusters = Vec::new();
    while let Some(first) = alone.pop() {
        let (mut cluster, mut next) = (vec![first], 0);
        while let Some(&member) = cluster.get(next) {
            let meets = |other: &mut usize| {
                (values[*other] - values[member]).norm() < 10.0 * first_order[*other].min(first_order[member])
            };
            cluster.extend(alone.extract_if(.., meets));
            next += 1;
        }
        if cluster.len() > 1 {
            clusters.push(cluster);
        }
    }
    clusters
}
