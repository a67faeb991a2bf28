//! Counts the rounds of a design and their work, and reports its progress.

pub struct Budget<'a> {
    pub rounds: usize,
    /// The work that is left, in the units of `Propagator::cost`.
    left: f64,
    least_error: f64,
    progress: &'a dyn Fn(usize, f64),
}

impl<'a> Budget<'a> {
    pub fn new(work: f64, progress: &'a dyn Fn(usize, f64)) -> Self {
        Self { rounds: 0, left: work, least_error: f64::MAX, progress }
    }

    /// Counts one propagation of a trial drive.
    pub fn round(&mut self, cost: f64, error: f64) {
        self.rounds += 1;
        self.least_error = self.least_error.min(error);
        self.charge(cost);
        (self.progress)(self.rounds, self.least_error);
    }

    pub fn charge(&mut self, cost: f64) {
        self.left -= cost;
    }

    /// Tops the budget up, so that at least this much work is left.
    pub fn allow(&mut self, work: f64) {
        self.left = self.left.max(work);
    }

    pub fn left(&self) -> f64 {
        self.left
    }
}
