//! A diagonal similarity `B = D⁻¹AD` that makes a matrix as nearly normal as such a one can.
//!
//! With `D = diag(eˣ)`, the squared norm `Σ |a_jk|² exp(2x_k − 2x_j)` is convex in `x`, and its Hessian is the Laplacian
//! of a graph. Newton's method goes all the way to the minimum, where sweeps over the rows creep along a chain.

use super::{Matrix, ZERO};
use petgraph::graph::DiGraph;
use std::ops::Range;

/// Scales that differ by less than this in their logarithm gain too little to be worth the rounding.
const WORTHWHILE: f64 = 3.0;

pub struct Balanced {
    pub matrix: Matrix,
    /// The original level of each of its levels, and `x` there. `D` itself may be too large for a float.
    pub levels: Vec<usize>,
    pub logs: Vec<f64>,
    /// The matrix is block triangular, so its eigenvalues are those of these blocks.
    pub blocks: Vec<Range<usize>>,
}

/// An entry off the diagonal, by the logarithm of its size.
struct Link {
    row: usize,
    col: usize,
    log: f64,
}

impl Balanced {
    pub fn unchanged(a: &Matrix) -> Self {
        let size = a.nrows();
        Self {
            matrix: a.clone(),
            levels: (0..size).collect(),
            logs: vec![0.0; size],
            blocks: std::iter::once(0..size).collect(),
        }
    }

    pub fn new(a: &Matrix) -> Self {
        let (mut levels, mut logs, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
        for group in groups(a) {
            let mut own = minimum(&links(a, &group), group.len());
            // One-way links could be scaled away altogether, so they are only kept from growing.
            let mut excess = f64::NEG_INFINITY;
            for (&row, row_log) in levels.iter().zip(&logs) {
                for (_, col_log) in group.iter().zip(&own).filter(|(col, _)| a[[row, **col]] != ZERO) {
                    excess = excess.max(col_log - row_log);
                }
            }
            if excess.is_finite() {
                own.iter_mut().for_each(|log| *log -= excess);
            }
            blocks.push(levels.len()..levels.len() + group.len());
            levels.extend(group);
            logs.extend(own);
        }
        let matrix = Matrix::from_shape_fn(a.dim(), |(row, col)| match a[[levels[row], levels[col]]] {
            ZERO => ZERO,
            // In two halves, since the entry may be tiny and its factor too large for a float.
            entry => entry * ((logs[col] - logs[row]) / 2.0).exp() * ((logs[col] - logs[row]) / 2.0).exp(),
        });
        Self { matrix, levels, logs, blocks }
    }
}

/// The sets of levels that all lead to one another, in an order that makes the matrix block triangular.
fn groups(a: &Matrix) -> Vec<Vec<usize>> {
    let filled = || a.indexed_iter().filter(|(_, entry)| **entry != ZERO).map(|(place, _)| place);
    if filled().all(|(row, col)| a[[col, row]] != ZERO) {
        return vec![(0..a.nrows()).collect()];
    }
    let mut graph = DiGraph::<(), ()>::new();
    (0..a.nrows()).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(filled().map(|(row, col)| (row as u32, col as u32)));
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for group in petgraph::algo::kosaraju_scc(&graph).into_iter().rev() {
        let mut group: Vec<usize> = group.into_iter().map(|level| level.index()).collect();
        group.sort_unstable();
        groups.push(group);
    }
    groups
}

fn links(a: &Matrix, levels: &[usize]) -> Vec<Link> {
    let mut links = Vec::new();
    for row in 0..levels.len() {
        for col in (0..levels.len()).filter(|&col| col != row && a[[levels[row], levels[col]]] != ZERO) {
            links.push(Link { row, col, log: a[[levels[row], levels[col]]].norm().ln() });
        }
    }
    let greatest = links.iter().map(|link| link.log).fold(f64::NEG_INFINITY, f64::max);
    links.iter_mut().for_each(|link| link.log -= greatest);
    links
}

fn weight(link: &Link, logs: &[f64]) -> f64 {
    (2.0 * (link.log + logs[link.col] - logs[link.row])).exp()
}

fn spread(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max) - values.iter().copied().fold(f64::INFINITY, f64::min)
}

fn minimum(links: &[Link], size: usize) -> Vec<f64> {
    let mut logs = vec![0.0; size];
    let squared_norm = |logs: &[f64]| links.iter().map(|link| weight(link, logs)).sum::<f64>();
    for _ in 0..200 {
        let step = newton_step(links, &logs);
        if spread(&step) < 0.01 {
            break;
        }
        let moved = |length: f64| logs.iter().zip(&step).map(|(log, step)| log + length * step).collect::<Vec<_>>();
        // Far from the minimum of an exponential, Newton's step is much too short.
        let (mut length, now) = (1.0, squared_norm(&logs));
        while squared_norm(&moved(2.0 * length)) < squared_norm(&moved(length)) {
            length *= 2.0;
        }
        while length > 1e-3 && squared_norm(&moved(length)) > now * (1.0 + 1e-12) {
            length /= 2.0;
        }
        if length <= 1e-3 {
            break;
        }
        logs = moved(length);
    }
    if spread(&logs) < WORTHWHILE { vec![0.0; size] } else { logs }
}

/// Solves the Laplacian as a network of conductances, one node after another. That subtracts nothing, so weak links keep
/// their digits, and it passes over zeros, so a chain is cheap.
fn newton_step(links: &[Link], logs: &[f64]) -> Vec<f64> {
    let size = logs.len();
    // For each node, its conductances to the later ones.
    let mut conductances: Vec<Vec<f64>> = vec![Vec::new(); size];
    let (mut currents, mut ground) = (vec![0.0; size], vec![f64::MIN_POSITIVE; size]);
    for link in links {
        let (weight, first, last) = (weight(link, logs), link.row.min(link.col), link.row.max(link.col));
        let later = &mut conductances[first];
        later.resize(later.len().max(last - first), 0.0);
        later[last - first - 1] += 2.0 * weight;
        currents[link.row] += weight;
        currents[link.col] -= weight;
        // A slight leak fixes the constant, and keeps rounding from steering the weakest links.
        ground[link.row] += 1e-12 * weight;
        ground[link.col] += 1e-12 * weight;
    }
    let mut totals = vec![0.0; size];
    for node in 0..size {
        let (own, others) = conductances[node..].split_first_mut().expect("a node");
        totals[node] = ground[node] + own.iter().sum::<f64>();
        for offset in (0..own.len()).filter(|&offset| own[offset] > 0.0) {
            let (share, neighbour) = (own[offset] / totals[node], node + 1 + offset);
            currents[neighbour] += share * currents[node];
            ground[neighbour] += share * ground[node];
            let (theirs, further) = (&mut others[offset], &own[offset + 1..]);
            theirs.resize(theirs.len().max(further.len()), 0.0);
            theirs.iter_mut().zip(further).for_each(|(conductance, own)| *conductance += share * own);
        }
    }
    let mut step = vec![0.0; size];
    for node in (0..size).rev() {
        let inflow: f64 =
            conductances[node].iter().zip(&step[node + 1..]).map(|(conductance, step)| conductance * step).sum();
        step[node] = (currents[node] + inflow) / totals[node];
    }
    step
}
