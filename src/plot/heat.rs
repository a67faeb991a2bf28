//! A heat map as pixels, sampled through its axes so that uneven grids and log axes come out right.

use super::Heat;
use super::scale::Scale;

/// Fewer nodes than this are drawn as cells, even of a field that is smooth.
const SMOOTH_FROM: usize = 33;

/// The nodes of one axis of a map, as logarithms on a log axis.
pub struct Nodes {
    places: Vec<f64>,
    /// How many before those cannot be shown.
    hidden: usize,
    is_log: bool,
    pub is_smooth: bool,
}

impl Nodes {
    /// `axis` is 0 across and 1 up.
    pub fn new(heat: &Heat, axis: usize, is_log: bool) -> Self {
        let values = [&heat.xs, &heat.ys][axis];
        let hidden = values.partition_point(|&value| is_log && value <= 0.0);
        let places: Vec<f64> =
            values[hidden..].iter().map(|&value| if is_log { value.log10() } else { value }).collect();
        Self { is_smooth: !heat.is_discrete[axis] && places.len() >= SMOOTH_FROM, places, hidden, is_log }
    }

    /// To its ends if it is smooth, and else half a cell further.
    fn reach(&self) -> Option<[f64; 2]> {
        match self.places[..] {
            [] => None,
            [only] => Some([only - 0.5, only + 0.5]),
            [first, .., last] if self.is_smooth => Some([first, last]),
            [first, second, ..] => {
                let (before, last) = (self.places[self.places.len() - 2], self.places[self.places.len() - 1]);
                Some([first - (second - first) / 2.0, last + (last - before) / 2.0])
            }
        }
    }

    /// The values at its two edges.
    pub fn extent(&self) -> impl Iterator<Item = f64> + use<> {
        let is_log = self.is_log;
        self.reach().into_iter().flatten().map(move |place| if is_log { 10.0_f64.powf(place) } else { place })
    }

    /// The two nodes around a value, and the weight of each.
    fn locate(&self, value: f64) -> Option<[(usize, f64); 2]> {
        let (nodes, [low, high]) = (&self.places, self.reach()?);
        let place = if self.is_log { value.log10() } else { value };
        let above = nodes.partition_point(|&node| node < place).min(nodes.len() - 1);
        let below = above.saturating_sub(1);
        let share =
            if above == below { 0.0 } else { ((place - nodes[below]) / (nodes[above] - nodes[below])).clamp(0.0, 1.0) };
        let share = if self.is_smooth { share } else { share.round() };
        (low..=high).contains(&place).then_some([(self.hidden + below, 1.0 - share), (self.hidden + above, share)])
    }
}

/// RGB rows from the top.
pub fn pixels(heat: &Heat, x: &Scale, y: &Scale, [width, height]: [usize; 2]) -> Vec<u8> {
    let (xs, ys) = (Nodes::new(heat, 0, x.is_log), Nodes::new(heat, 1, y.is_log));
    let shares: Vec<f64> = heat.values.iter().map(|&value| heat.shading.share(value)).collect();
    let centre = |index: usize, count: usize| (index as f64 + 0.5) / count as f64;
    let columns: Vec<_> = (0..width).map(|column| xs.locate(x.value(centre(column, width)))).collect();
    let color = |across: [(usize, f64); 2], up: [(usize, f64); 2]| {
        let corners = across.into_iter().flat_map(|(i, a)| up.map(|(j, b)| (shares[i * heat.ys.len() + j], a * b)));
        let share: f64 = corners.filter(|(_, weight)| *weight > 0.0).map(|(share, weight)| share * weight).sum();
        (!share.is_nan()).then(|| heat.shading.color(share).0)
    };
    let row = |row: usize| {
        let up = ys.locate(y.value(1.0 - centre(row, height)));
        columns
            .iter()
            .flat_map(move |across| across.zip(up).and_then(|(across, up)| color(across, up)).unwrap_or([235; 3]))
    };
    (0..height).flat_map(row).collect()
}
