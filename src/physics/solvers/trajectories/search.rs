//! Where a state's squared norm will fall below a threshold. The guesses decide how long the search takes, and never
//! what it finds.

/// After so many guesses, every other one halves what is left.
const PATIENCE: u32 = 12;

/// A step of the period, and the squared norm on reaching it.
#[derive(Clone, Copy)]
pub struct Point {
    pub step: usize,
    pub weight: f64,
}

#[derive(Clone, Copy)]
pub struct Search {
    /// Where the state is.
    pub here: Point,
    /// A later point that is below the threshold.
    beyond: Option<Point>,
    /// The point that was found last, and the nearest that was known then.
    latest: [Point; 2],
    guesses: u32,
}

impl Search {
    pub fn new(here: Point) -> Self {
        Self { here, beyond: None, latest: [here; 2], guesses: 0 }
    }

    #[inline]
    fn note(&mut self, point: Point) {
        let distance = |other: &Point| other.step.abs_diff(point.step);
        let nearest = self.beyond.filter(|beyond| distance(beyond) < distance(&self.here)).unwrap_or(self.here);
        (self.latest, self.guesses) = ([point, nearest], self.guesses + 1);
    }

    /// The state has moved there.
    #[inline]
    pub fn reach(&mut self, point: Point) {
        if let Some(beyond) = self.beyond {
            self.note(point);
            // Rounding may let it pass the point that was below the threshold.
            self.beyond = (beyond.step > point.step).then_some(beyond);
        }
        self.here = point;
    }

    pub fn overshoot(&mut self, point: Point) {
        self.note(point);
        self.beyond = Some(point);
    }

    /// Whether the very next step is known to cross the threshold.
    #[inline]
    pub fn has_ended(&self) -> bool {
        self.beyond.is_some_and(|beyond| beyond.step == self.here.step + 1)
    }

    /// The step to make for, which is `end` until the threshold is known to come before that. Then it is the last step
    /// above it, by the secant of the norm's logarithm.
    #[inline]
    pub fn goal(&self, end: usize, threshold: impl Fn() -> f64) -> usize {
        let Some(beyond) = self.beyond else { return end };
        let ([point, other], first) = (self.latest, self.here.step + 1);
        if beyond.step <= first + 1 {
            return first;
        }
        let share = (threshold() / point.weight).ln() / (other.weight / point.weight).ln();
        let guess = point.step as f64 + share * (other.step as f64 - point.step as f64);
        if !guess.is_finite() || (self.guesses >= PATIENCE && self.guesses % 2 == 1) {
            return first.midpoint(beyond.step);
        }
        (guess as usize).clamp(first, beyond.step - 1)
    }
}
