//! Cutting time into cells, until interval bounds show that none hides a feature of a function.

use super::Term;
use super::interval::{Interval, enclose};
use crate::linalg::C64;
use std::collections::VecDeque;

/// Within one cell, a function moves by at most this share of its greatest size.
const RESOLUTION: f64 = 0.2;

/// Cells stop at this share of their distance from `t = 0`, as they must at a jump or a pole.
pub const FINEST: f64 = 1e-11;

/// The same where a jump is to be found as well as a float can say.
pub const LAST_DIGITS: f64 = 2e-15;

/// The cells that one search may halve, which takes about a tenth of a second.
const MOST_CELLS: usize = 400_000;

pub fn is_finest(cell: Interval, finest: f64, end: f64) -> bool {
    cell.high - cell.low < finest * cell.high.max(end / 1e3)
}

/// One shape's cells, in rising order.
pub struct Cells {
    /// Each with the shape's value in its middle.
    pub cells: Vec<(Interval, C64)>,
    /// The shape's greatest modulus.
    size: f64,
    pub is_complete: bool,
}

impl Cells {
    /// Within these rising stretches. So many shapes share the work that is allowed.
    pub fn new(shape: &Term, stretches: &[Interval], finest: f64, shapes: usize) -> Self {
        let end = stretches.last().map_or(0.0, |last| last.high);
        let (mut found, mut halved) = (Self { cells: Vec::new(), size: 0.0, is_complete: true }, 0);
        // Wide cells first, so that the shape's size is known before the narrow ones are judged.
        let mut waiting: VecDeque<Interval> = stretches.iter().copied().collect();
        while let Some(cell) = waiting.pop_front() {
            let middle = cell.low.midpoint(cell.high);
            let [value, bounds] = [Interval::at(middle), cell].map(|time| enclose(shape, time).expect("a number"));
            found.size = found.size.max(Some(value.corner().norm()).filter(|size| size.is_finite()).unwrap_or(0.0));
            let is_resolved = bounds.width() <= RESOLUTION * found.size || is_finest(cell, finest, end);
            if is_resolved || halved * shapes >= MOST_CELLS {
                found.is_complete &= is_resolved;
                found.cells.push((cell, value.corner()));
            } else {
                halved += 1;
                waiting.extend([Interval { high: middle, ..cell }, Interval { low: middle, ..cell }]);
            }
        }
        found.cells.sort_by(|a, b| a.0.low.total_cmp(&b.0.low));
        found
    }

    /// The cells that a pulse needs. Neighbours with one value are joined, since bounds can be far too wide, as those of
    /// `sin(t)/t` are. Then wide cells are cut towards narrow ones, since a pulse's low tail would be lost in them.
    pub fn graded(&self) -> Vec<[f64; 2]> {
        let mut graded = Vec::new();
        for stretch in self.cells.chunk_by(|a, b| a.0.high == b.0.low) {
            let (mut edges, mut level) = (vec![stretch[0].0.low], stretch[0].1);
            for &(cell, value) in stretch {
                if (value - level).norm() > RESOLUTION / 2.0 * self.size {
                    edges.push(cell.low);
                    level = value;
                }
            }
            if edges.len() == 1 {
                continue;
            }
            edges.push(stretch[stretch.len() - 1].0.high);
            for (index, cell) in edges.windows(2).enumerate() {
                let before = if index > 0 { cell[0] - edges[index - 1] } else { f64::INFINITY };
                let after = edges.get(index + 2).map_or(f64::INFINITY, |next| next - cell[1]);
                halve_towards([cell[0], cell[1]], [before, after], &mut graded);
            }
        }
        graded
    }
}

/// Until no part is three times as wide as the neighbour, of these widths, that it touches.
fn halve_towards([start, end]: [f64; 2], [before, after]: [f64; 2], parts: &mut Vec<[f64; 2]>) {
    if end - start < 3.0 * before.min(after) {
        return parts.push([start, end]);
    }
    halve_towards([start, start.midpoint(end)], [before, f64::INFINITY], parts);
    halve_towards([start.midpoint(end), end], [f64::INFINITY, after], parts);
}
