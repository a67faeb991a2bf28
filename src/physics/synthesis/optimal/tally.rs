//! Counts the rounds of a design and their work, and reports its progress.

pub struct Tally<'a> {
    pub rounds: usize,
    /// In the units of `Propagator::cost`.
    left: f64,
    least_error: f64,
    progress: &'a dyn Fn(usize, f64),
}

impl<'a> Tally<'a> {
    pub fn new(budget: f64, progress: &'a dyn Fn(usize, f64)) -> Self {
        Self { rounds: 0, left: budget, least_error: f64::MAX, progress }
    }

    /// One trial drive has been played.
    pub fn round(&mut self, cost: f64, error: f64) {
        self.rounds += 1;
        self.least_error = self.least_error.min(error);
        self.charge(cost);
        (self.progress)(self.rounds, self.least_error);
    }

    pub fn charge(&mut self, cost: f64) {
        self.left -= cost;
    }

    /// Leaves at least this much.
    pub fn allow(&mut self, budget: f64) {
        self.left = self.left.max(budget);
    }

    pub fn left(&self) -> f64 {
        self.left
    }
}
