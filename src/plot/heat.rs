//! A heat map as pixels, sampled through its axes so that uneven grids and log axes come out right.

use super::scale::Scale;
use super::{Color, Heat};

/// Fewer nodes than this are drawn as cells, and more as a smooth field.
const SMOOTH_FROM: usize = 33;

/// How far a grid reaches: to its ends if it is smooth, and else half a cell further.
pub fn extent(nodes: &[f64]) -> [f64; 2] {
    match *nodes {
        [first, .., last] if nodes.len() >= SMOOTH_FROM => [first, last],
        [first, second, ..] => {
            let (before, last) = (nodes[nodes.len() - 2], nodes[nodes.len() - 1]);
            [first - (second - first) / 2.0, last + (last - before) / 2.0]
        }
        _ => [nodes[0] - 0.5, nodes[0] + 0.5],
    }
}

/// The two nodes around a value, and the weight of each.
fn locate(nodes: &[f64], value: f64) -> Option<[(usize, f64); 2]> {
    let [low, high] = extent(nodes);
    let above = nodes.partition_point(|&node| node < value).min(nodes.len() - 1);
    let below = above.saturating_sub(1);
    let share =
        if above == below { 0.0 } else { ((value - nodes[below]) / (nodes[above] - nodes[below])).clamp(0.0, 1.0) };
    let share = if nodes.len() >= SMOOTH_FROM { share } else { share.round() };
    (low..=high).contains(&value).then_some([(below, 1.0 - share), (above, share)])
}

/// RGB rows from the top.
pub fn pixels(heat: &Heat, x: &Scale, y: &Scale, [width, height]: [usize; 2]) -> Vec<u8> {
    let centre = |index: usize, count: usize| (index as f64 + 0.5) / count as f64;
    let columns: Vec<_> = (0..width).map(|column| locate(&heat.xs, x.value(centre(column, width)))).collect();
    let color = |across: [(usize, f64); 2], up: [(usize, f64); 2]| {
        let corners =
            across.into_iter().flat_map(|(i, a)| up.map(|(j, b)| (heat.values[i * heat.ys.len() + j], a * b)));
        let value: f64 = corners.filter(|(_, weight)| *weight > 0.0).map(|(value, weight)| value * weight).sum();
        value.is_finite().then(|| Color::diverging(value / heat.limit).0)
    };
    let row = |row: usize| {
        let up = locate(&heat.ys, y.value(1.0 - centre(row, height)));
        columns
            .iter()
            .flat_map(move |across| across.zip(up).and_then(|(across, up)| color(across, up)).unwrap_or([235; 3]))
    };
    (0..height).flat_map(row).collect()
}
