//! What the expressions of a model say about how it changes. Two step sizes can agree and both be blind, as 256 and 512
//! steps are to cos 1024t, so steps start from these.

#[derive(Clone, Default)]
pub struct Features {
    /// The times at which an operator jumps or has a corner.
    pub breaks: Vec<f64>,
    /// The start and the end of cells that resolve each pulse. Each is about a tenth of the pulse, or of its distance.
    pub cells: Vec<[f64; 2]>,
    /// The greatest angular frequency of a plain sine, cosine or phase.
    pub frequency: f64,
}

/// Of the fastest frequency, in one step. Products such as `LρL` have up to four times that frequency, and still get two
/// steps to their cycle.
const RADIANS: f64 = std::f64::consts::FRAC_PI_4;

impl Features {
    pub fn add(&mut self, other: Self) {
        self.breaks.extend(other.breaks);
        self.cells.extend(other.cells);
        self.frequency = self.frequency.max(other.frequency);
    }

    /// Those of one period, in every period up to `end`.
    pub fn repeated(self, period: f64, end: f64) -> Self {
        let mut all = Self { frequency: self.frequency, ..Self::default() };
        if self.breaks.is_empty() && self.cells.is_empty() {
            return all;
        }
        for start in (0..(end / period).ceil() as usize).map(|count| count as f64 * period) {
            all.breaks.extend(self.breaks.iter().map(|t| start + t));
            all.cells.extend(self.cells.iter().map(|cell| cell.map(|t| start + t)));
        }
        all
    }

    /// The longest step that follows the fastest frequency.
    pub fn longest_for_frequency(&self) -> f64 {
        RADIANS / self.frequency
    }

    /// The longest of equal steps that miss nothing.
    pub fn longest_step(&self) -> f64 {
        self.cells.iter().map(|[start, end]| end - start).fold(self.longest_for_frequency(), f64::min)
    }

    /// Where steps of this length must end, so that none passes over a break or a pulse.
    pub fn cuts(&self, dt: f64) -> Vec<f64> {
        let narrow = self.cells.iter().filter(|[start, end]| end - start < dt * (1.0 - 1e-9));
        narrow.flatten().chain(&self.breaks).copied().collect()
    }
}
