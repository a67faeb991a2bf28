//! What a finished design may lack, and a nearby request whose design does not lack it.

use super::advice::{at_resolution, round_up, usable_height};
use super::request::{DEFAULT_TOLERANCE, Figures, Remedy, Request, ample_resolution};
use super::try_design;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Shortfall {
    /// The error is above the tolerance.
    Error,
    /// The growth is above its limit.
    Growth,
    /// `c̄` is above this value.
    Gauge(f64),
}

impl Shortfall {
    pub fn is_found_in(self, request: &Request, figures: &Figures) -> bool {
        match self {
            Self::Error => figures.error > request.tolerance,
            Self::Growth => request.growth.is_some_and(|limit| figures.growth > limit),
            Self::Gauge(limit) => figures.mean_gauge > limit,
        }
    }

    /// Each candidate is designed in full, so this takes as long as a few designs. `figures` are those of `request`.
    pub fn remedy(self, request: &Request, figures: &Figures) -> Option<Remedy> {
        self.candidates(request, figures).into_iter().find(|Remedy { request: nearby, .. }| {
            try_design(nearby).is_some_and(|design| {
                !self.is_found_in(nearby, &design.figures)
                    && design.figures.error <= nearby.tolerance.max(figures.error)
            })
        })
    }

    /// The mildest first.
    fn candidates(self, request: &Request, figures: &Figures) -> Vec<Remedy> {
        let ample = ample_resolution(&request.levels, request.lambda);
        // Without damping there are no spots to make taller, finer or coarser.
        let has_spots = figures.height > 0.0;
        let mut candidates = Vec::new();
        if self == Self::Error {
            // Below the default tolerance it is the grid and rounding that stall a design, and not the drive's strength.
            if figures.error > DEFAULT_TOLERANCE {
                if has_spots && request.resolution < 0.9 * ample {
                    candidates.push(at_resolution(request, ample).into());
                }
                for slowdown in [3.0, 10.0] {
                    let weaker = Request { target: &request.target / slowdown, ..request.clone() };
                    let height = usable_height(&weaker, round_up(request.height / slowdown));
                    candidates.push(Remedy { slowdown, request: Request { height, ..weaker } });
                }
            }
            // A looser tolerance also allows fewer harmonics, so it needs room above the error.
            candidates.push(Request { tolerance: round_up(10.0 * figures.error), ..request.clone() }.into());
        } else if has_spots {
            let finer = at_resolution(request, ample.min(0.7 * request.resolution));
            let height = usable_height(request, round_up(3.0 * request.height));
            let can_rise = height > request.height;
            candidates.push(
                if self == Self::Growth && can_rise { Request { height, ..request.clone() } } else { finer.clone() }
                    .into(),
            );
            if can_rise {
                candidates.push(Request { height, ..finer }.into());
            }
        }
        candidates
    }
}
