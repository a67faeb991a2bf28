//! Means with their standard errors.

/// A running mean and sum of squared deviations (Chan's update), which do not cancel when the spread is small.
#[derive(Clone, Copy, Default, Debug)]
pub struct Moments {
    pub count: f64,
    pub mean: f64,
    pub deviations: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64, count: f64) {
        self.merge(Self { count, mean: value, deviations: 0.0 });
    }

    pub fn merge(&mut self, other: Self) {
        if other.count == 0.0 {
            return;
        }
        let share = other.count / (self.count + other.count);
        let gap = other.mean - self.mean;
        self.deviations += other.deviations + gap * gap * self.count * share;
        self.mean += gap * share;
        self.count += other.count;
    }

    /// The standard error of the mean; zero for a single trajectory, which shows no spread.
    pub fn stderr(&self) -> f64 {
        (self.deviations / (self.count * (self.count - 1.0).max(1.0))).sqrt()
    }
}
