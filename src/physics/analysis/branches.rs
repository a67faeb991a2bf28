//! Following eigenvalues from one value of a parameter to the next.
//!
//! Each branch is extended along its last slope, and the new eigenvalues are shared out so that Σ|found − expected|² is
//! least. That carries branches through a crossing, and is blind to a shift of the whole spectrum. Eigenvectors
//! overrule it where they leave no doubt.

use crate::linalg::{C64, Matrix, dagger, mul};

/// An eigenvector is recognised by an overlap above the first, if it has none above the second with any other.
const RECOGNISED: [f64; 2] = [0.9, 0.5];
/// One that has such a likely successor does not go on as an eigenvector that it overlaps by less than this.
const FOREIGN: f64 = 0.1;
/// Eigenvectors that mix by less than this lie in different sectors of a symmetry.
const UNMIXED: f64 = 1e-7;
/// In radians, how far the line between two eigenvalues may turn in a step. At π/2, both pairings are equally good.
const SURE_TURN: f64 = 0.9;

/// The spectrum at one value of the parameter.
pub struct Slice {
    pub parameter: f64,
    pub levels: Vec<Level>,
    /// Unit right eigenvectors, as columns.
    pub vectors: Matrix,
    /// The real parts are known only up to multiples of this.
    pub zone: Option<C64>,
}

#[derive(Clone, Copy)]
pub struct Level {
    pub value: C64,
    /// From rounding.
    pub error: f64,
    /// Whether an ambiguity about it is worth telling.
    pub matters: bool,
}

/// Where a branch stands.
#[derive(Clone, Copy)]
pub struct Branch {
    /// Of its eigenvalue in the last slice.
    pub index: usize,
    /// With the multiple of the zone that makes it continuous.
    pub level: Level,
    slope: C64,
}

pub struct Follower {
    pub branches: Vec<Branch>,
    parameter: f64,
    /// A column for each branch.
    vectors: Matrix,
}

/// The two sides of one step, by branch.
struct Step<'a> {
    old: &'a [Branch],
    new: &'a [Branch],
    expected: &'a [C64],
    old_vectors: &'a Matrix,
    /// Of each old eigenvector with the new ones, which are in the slice's order.
    overlaps: &'a Matrix,
    recognised: &'a [Option<usize>],
    zone: Option<C64>,
    /// The size of the spectrum.
    scale: f64,
}

/// The copy of a value, among those a zone apart, that is nearest to another.
pub fn nearest_copy(value: C64, to: C64, zone: Option<C64>) -> C64 {
    zone.map_or(value, |zone| value + zone * ((to - value) / zone).re.round())
}

impl Follower {
    pub fn new(slice: Slice) -> Self {
        let branch = |(index, &level)| Branch { index, level, slope: C64::default() };
        let branches = slice.levels.iter().enumerate().map(branch).collect();
        Self { branches, parameter: slice.parameter, vectors: slice.vectors }
    }

    /// Moves on to the next slice. Returns two branches that may have been confused, if there are any.
    pub fn advance(&mut self, slice: &Slice) -> Option<[usize; 2]> {
        let (count, stride) = (self.branches.len(), slice.parameter - self.parameter);
        let expected: Vec<C64> = self.branches.iter().map(|old| old.level.value + old.slope * stride).collect();
        let overlaps = mul(&dagger(&self.vectors), &slice.vectors);
        let recognised = recognise(&overlaps);
        let found = |branch: usize, index: usize| nearest_copy(slice.levels[index].value, expected[branch], slice.zone);
        let values = slice.levels.iter().map(|level| level.value).chain(expected.iter().copied());
        let scale = values.map(|value| value.norm()).fold(f64::MIN_POSITIVE, f64::max);

        let mut costs = Vec::new();
        for branch in 0..count {
            let has_partner = overlaps.row(branch).iter().any(|overlap| overlap.norm() > RECOGNISED[1]);
            let cost = |index: usize| {
                let is_ruled_out = recognised[branch].is_some_and(|partner| partner != index)
                    || (has_partner && overlaps[[branch, index]].norm() < FOREIGN);
                // No squared distance exceeds 4.
                ((found(branch, index) - expected[branch]) / scale).norm_sqr() + if is_ruled_out { 16.0 } else { 0.0 }
            };
            costs.push((0..count).map(cost).collect());
        }
        let mut new = Vec::new();
        for (branch, index) in assign(&costs).into_iter().enumerate() {
            let level = Level { value: found(branch, index), ..slice.levels[index] };
            new.push(Branch { index, level, slope: (level.value - self.branches[branch].level.value) / stride });
        }

        let step = Step {
            old: &self.branches,
            new: &new,
            expected: &expected,
            old_vectors: &self.vectors,
            overlaps: &overlaps,
            recognised: &recognised,
            zone: slice.zone,
            scale,
        };
        let ambiguity = step.ambiguity();
        // The eigenvectors of a multiple eigenvalue are any basis of its space, so the earlier ones tell more.
        let simple: Vec<usize> =
            (0..count).filter(|&a| (0..count).all(|b| a == b || !step.coincide(step.new, a, b))).collect();
        for branch in simple {
            self.vectors.column_mut(branch).assign(&slice.vectors.column(new[branch].index));
        }
        (self.branches, self.parameter) = (new, slice.parameter);
        ambiguity
    }
}

/// For each old eigenvector, the new one that it plainly is.
fn recognise(overlaps: &Matrix) -> Vec<Option<usize>> {
    let is_likely = |overlap: &&C64| overlap.norm() > RECOGNISED[1];
    let partner = |row: usize| {
        let column = overlaps.row(row).iter().position(|overlap| overlap.norm() > RECOGNISED[0])?;
        let likely = overlaps.row(row).iter().chain(overlaps.column(column)).filter(is_likely).count();
        (likely == 2).then_some(column)
    };
    (0..overlaps.nrows()).map(partner).collect()
}

impl Step<'_> {
    fn gap(&self, side: &[Branch], a: usize, b: usize) -> C64 {
        nearest_copy(side[a].level.value - side[b].level.value, C64::default(), self.zone)
    }

    fn coincide(&self, side: &[Branch], a: usize, b: usize) -> bool {
        self.gap(side, a, b).norm() <= 4.0 * (side[a].level.error + side[b].level.error) + 1e-12 * self.scale
    }

    fn ambiguity(&self) -> Option<[usize; 2]> {
        let count = self.new.len();
        let misses: Vec<C64> = self.new.iter().zip(self.expected).map(|(new, value)| new.level.value - value).collect();
        let shift = misses.iter().sum::<C64>() / count as f64;
        let matters = |branch: &usize| self.old[*branch].level.matters || self.new[*branch].level.matters;
        for a in (0..count).filter(matters) {
            for b in (0..count).filter(matters).filter(|&b| b != a) {
                // Where two branches meet, both ways of going on are continuous.
                if self.coincide(self.old, a, b) || self.coincide(self.new, a, b) {
                    continue;
                }
                let (before, after) = (self.gap(self.old, a, b), self.gap(self.new, a, b));
                let is_straight = (misses[a] - misses[b]).norm() <= 1e-9 * (after - before).norm();
                let turns = !is_straight && (after / before).arg().abs() > SURE_TURN;
                // A close companion has the same miss, and is no rival.
                let miss = if misses[a].norm() < (misses[a] - shift).norm() { misses[a] } else { misses[a] - shift };
                let has_rival = self.recognised[a] != Some(self.new[a].index)
                    && after.norm() > miss.norm()
                    && (miss - after).norm() < 1.5 * miss.norm();
                if (turns || has_rival) && self.mix(a, b) {
                    return Some([a.min(b), a.max(b)]);
                }
            }
        }
        None
    }

    /// Whether either new eigenvector has a part along the other's old one. Branches that do not mix really cross.
    fn mix(&self, a: usize, b: usize) -> bool {
        let (first, second) = (self.old_vectors.column(a), self.old_vectors.column(b));
        let skew: C64 = first.iter().zip(second).map(|(first, second)| first.conj() * second).sum();
        // Its components along the two old ones, up to a common factor.
        let parts = |branch: usize| {
            let [on_a, on_b] = [a, b].map(|old| self.overlaps[[old, self.new[branch].index]]);
            [(on_a - skew * on_b).norm(), (on_b - skew.conj() * on_a).norm()]
        };
        let ([own_a, stray_a], [stray_b, own_b]) = (parts(a), parts(b));
        stray_a >= UNMIXED * own_a || stray_b >= UNMIXED * own_b
    }
}

/// A column for each row, with the least total cost: the Hungarian method, by shortest augmenting paths.
fn assign(costs: &[Vec<f64>]) -> Vec<usize> {
    let count = costs.len();
    let (mut row_prices, mut column_prices) = (vec![0.0; count], vec![0.0; count + 1]);
    // The extra column holds the row that is being placed.
    let mut owners: Vec<Option<usize>> = vec![None; count + 1];
    for new_row in 0..count {
        owners[count] = Some(new_row);
        let (mut slack, mut previous) = (vec![f64::INFINITY; count], vec![count; count]);
        let (mut is_reached, mut column) = (vec![false; count + 1], count);
        while let Some(row) = owners[column] {
            is_reached[column] = true;
            let mut nearest: Option<usize> = None;
            for other in (0..count).filter(|&other| !is_reached[other]) {
                let reduced = costs[row][other] - row_prices[row] - column_prices[other];
                if reduced < slack[other] {
                    (slack[other], previous[other]) = (reduced, column);
                }
                if nearest.is_none_or(|nearest| slack[other] < slack[nearest]) {
                    nearest = Some(other);
                }
            }
            column = nearest.expect("a free column for each row");
            let least = slack[column];
            for other in 0..=count {
                match owners[other].filter(|_| is_reached[other]) {
                    Some(owner) => {
                        row_prices[owner] += least;
                        column_prices[other] -= least;
                    }
                    None => slack[other] -= least,
                }
            }
        }
        while column != count {
            owners[column] = owners[previous[column]];
            column = previous[column];
        }
    }
    let mut columns = vec![0; count];
    for (column, owner) in owners[..count].iter().enumerate() {
        columns[owner.expect("a row for each column")] = column;
    }
    columns
}

#[test]
fn the_assignment_is_the_cheapest_of_all_permutations() {
    fn cheapest(costs: &[Vec<f64>], taken: u32) -> f64 {
        let Some((row, rest)) = costs.split_first() else { return 0.0 };
        let free = (0..row.len()).filter(|column| taken >> column & 1 == 0);
        free.map(|column| row[column] + cheapest(rest, taken | 1 << column)).fold(f64::INFINITY, f64::min)
    }
    for seed in 0..50 {
        let cost = |row: u32, column: u32| f64::from(seed * 97 + row * 13 + column * column * (row + 3)).sin().abs();
        let costs: Vec<Vec<f64>> = (0..6).map(|row| (0..6).map(|column| cost(row, column)).collect()).collect();
        let total: f64 = assign(&costs).iter().zip(&costs).map(|(&column, row)| row[column]).sum();
        assert!((total - cheapest(&costs, 0)).abs() < 1e-12);
    }
}
