//! The fields of `method: optimal`, its refusals, and its table.

use crate::engine::{Estimate, Work};
use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::decompose;
use crate::physics::synthesis::cavity::{Price, Transform, price, reaches_cutoff};
use crate::physics::synthesis::optimal::levels::{acted_on, closure, restricted};
use crate::physics::synthesis::optimal::{
    self, DEFAULT_RESOLUTION, DEFAULT_TOLERANCE, Design, HIGHEST_LEVEL, MOST_LEVELS, Refusal, Request, ample_resolution,
};
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::fields::Sign;
use crate::stages::products::Target;
use crate::stages::products::recipe::Designed;
use crate::support::error::{Problem, Result, problem};
use crate::support::text::{approximately, number, rounded};
use crate::table::{Field, Schema, Type, cells};
use std::sync::Arc;

pub static DESIGN: Schema = Schema::new(
    "design",
    "optimal: one row",
    &[
        Field::value("error", "of one period's propagator on the chosen levels, leakage included").yielding(),
        Field::note("rounds", Type::Int64, "how many times a trial drive was played").yielding(),
        Field::value("height", "the greatest V₋ + c").yielding(),
        Field::value("span", "the greatest difference of V₊ between two places at one time").yielding(),
        Field::note("harmonic", Type::Int64, "the highest harmonic of ω in either potential").yielding(),
        Field::value("growth", "the rate at which the slowest outside mode gains on the slowest wanted one").yielding(),
        Field::value("mean_gauge", "c̄: postselection costs a factor exp(−2c̄t/λ)").yielding(),
        Field::value("limit", "the least c̄ that any drive could have on these levels").yielding(),
        Field::value("fourier_gauge", "the c̄ of the paper's drive").yielding(),
    ],
);

pub struct Fields {
    pub levels: Option<Expr>,
    pub height: Option<Expr>,
    pub resolution: Option<Expr>,
    pub tolerance: Option<Expr>,
    pub growth: Option<Expr>,
}

/// A request that can be met.
pub struct Order {
    request: Request,
    /// Of the paper's drive.
    paper: Price,
}

impl Fields {
    pub fn resolve(&self, r: &mut Resolver, target: &Target) -> Result<Order> {
        let (system, levels) = (target.system, self.chosen_levels(r, target)?);
        r.charge(1e8)?;
        let paper = price_of_fourier(target, levels[levels.len() - 1] + 1);
        let request = Request {
            target: restricted(&target.matrix, &levels),
            levels,
            lambda: system.lambda,
            period: system.period,
            // Rounded, so that its last bits cannot change the key.
            height: r.real("height", (self.height, rounded(paper.height, 4)), Sign::NotNegative)?,
            resolution: r.real(
                "resolution",
                (self.resolution, DEFAULT_RESOLUTION * system.lambda.sqrt()),
                Sign::Positive,
            )?,
            tolerance: r.real("tolerance", (self.tolerance, DEFAULT_TOLERANCE), Sign::Positive)?,
            growth: self.growth.map(|expr| r.real("growth", expr, Sign::Any)).transpose()?,
        };
        optimal::check(&request).map_err(|refusal| {
            let (field, problem) = explain(&request, refusal);
            problem.at(r.place_of(field))
        })?;
        Ok(Order { request, paper })
    }

    fn chosen_levels(&self, r: &mut Resolver, target: &Target) -> Result<Vec<usize>> {
        let cutoff = target.system.dimension;
        let levels = r.indices("levels", self.levels, target.levels.max(2), true)?;
        let (closed, top) = (closure(&target.matrix, &levels), levels[levels.len() - 1]);
        let fits = |levels: &[usize]| levels.len() <= MOST_LEVELS && levels.iter().all(|&level| level <= HIGHEST_LEVEL);
        let cut = format!(
            "cut the target, or the state that it purifies, with project(…, {MOST_LEVELS}); or use `method: fourier`"
        );
        let problem = if top >= cutoff {
            problem!("level {top} lies beyond the cutoff of {cutoff}"; "raise `cutoff` well above it")
        } else if !fits(&levels) {
            let fewer = acted_on(&target.matrix);
            let help = if fits(&fewer) && fewer.len() > 1 { format!("use `levels: {fewer:?}`") } else { cut };
            problem!("an optimal drive takes at most {MOST_LEVELS} levels, and none above level {HIGHEST_LEVEL}, but \
                      here are {} up to level {top}", levels.len(); "{help}")
        } else if let Some(outside) = closed.iter().find(|level| !levels.contains(level)) {
            let help = if fits(&closed) { format!("use `levels: {closed:?}`") } else { cut };
            problem!("the target leads out of the levels {levels:?}, to level {outside}"; "{help}")
        } else {
            return Ok(levels);
        };
        Err(problem.at(r.place_of("levels")))
    }
}

/// The paper has no drive for a target that runs on into the cutoff, so that is taken on its first `levels`.
fn price_of_fourier(target: &Target, levels: usize) -> Price {
    let (system, mut damping) = (target.system, decompose(&target.matrix).imaginary);
    if reaches_cutoff(&target.matrix, system.dimension) {
        damping = Padded::with_zeros(damping.dense(levels));
    }
    price(&Transform::new(&damping.map(|z| z * system.lambda), system.lambda))
}

/// With the field to blame.
fn explain(request: &Request, refusal: Refusal) -> (&'static str, Problem) {
    let (height, resolution) = (number(request.height), approximately(request.resolution, 4));
    match refusal {
        Refusal::TooLow { height: enough, resolution: finer } => {
            let or = finer.map_or(String::new(), |finer| format!(", or `resolution: {}`", number(finer)));
            (
                "height",
                problem!("a height of {height} is too low to make this target's damping at a resolution of {resolution}";
                                "use `height: {}`{or}", number(enough)),
            )
        }
        Refusal::TooCoarse { resolution: finer, height: enough } => {
            let with = enough.map_or(String::new(), |enough| format!(" with `height: {}`", number(enough)));
            (
                "resolution",
                problem!("a resolution of {resolution} is too coarse to tell these levels apart";
                                    "use `resolution: {}`{with}", number(finer)),
            )
        }
        Refusal::TooFine { resolution: finest } => (
            "resolution",
            problem!("a resolution of {resolution} is finer than a design can hold";
                                    "use `resolution: {}` or more", number(finest)),
        ),
        Refusal::TooStrong { factor, height, resolution } => (
            "from",
            problem!("the target is too strong to be made within one period";
                              "multiply it by {} and run for more periods, with `height: {}` and `resolution: {}`",
                              number(factor), number(height), number(resolution)),
        ),
        Refusal::TooManyLevels | Refusal::Malformed => {
            ("from", problem!("the target's rates, λ and ω are too extreme to design with"; "use units nearer to 1"))
        }
    }
}

impl Order {
    pub fn levels(&self) -> &[usize] {
        &self.request.levels
    }

    pub fn harmonics(&self) -> usize {
        optimal::highest_harmonic(&self.request)
    }

    /// For the waveform's table to hold every harmonic, and for the simulation not to alias them.
    pub fn fewest_steps(&self, system: System) -> usize {
        self.harmonics() + system.dimension.max(self.harmonics() + 1)
    }

    pub fn default_steps(&self, system: System) -> usize {
        optimal::default_steps(&self.request).max(self.fewest_steps(system).next_power_of_two())
    }

    /// The `k√λ` beyond which both potentials are below 1e-8.
    pub fn band(&self) -> f64 {
        let [plus, minus] = optimal::spot_widths(&self.request);
        (6.1 / plus.min(minus)).ceil()
    }

    /// Of `x/√λ`: enough to hold that band.
    pub fn points_per_unit(&self) -> usize {
        ((self.band() / std::f64::consts::PI).ceil() as usize).next_multiple_of(4)
    }

    pub fn estimate(&self) -> Estimate {
        Estimate::work(0.3 * self.levels().len() as f64, 2e8)
    }

    pub fn design(&self, work: &mut Work) -> Result<Designed> {
        let (request, counter) = (&self.request, work.rounds());
        let design = optimal::design(request, &|round, error| {
            counter.tell(&format!("round {round}, error {}", approximately(error, 2)));
        });
        let design = design.map_err(|refusal| explain(request, refusal).1)?;
        let Design { error, rounds, height, span, harmonic, growth, mean_gauge, least_gauge, .. } = design;
        let paper = self.paper.mean_gauge;
        work.single_row(
            &DESIGN,
            cells![error, rounds, height, span, harmonic, growth, mean_gauge, least_gauge, paper],
        )?;
        // Against the drive's own scale, rounding is noise.
        let shown = |gauge: f64| approximately(if gauge.abs() < 1e-9 * (height + span) { 0.0 } else { gauge }, 3);
        work.headline(format!(
            "error {}; mean c = {} (limit {}, the paper's drive {})",
            approximately(error, 2),
            shown(mean_gauge),
            shown(least_gauge),
            shown(paper)
        ));
        for warning in self.doubts(&design) {
            work.warn(warning);
        }
        let potentials = [design.hamiltonian.clone(), design.lowered_damping()].map(Arc::new);
        Ok(Designed { potentials, levels: request.levels.clone(), error })
    }

    fn doubts(&self, design: &Design) -> Vec<String> {
        let (request, mut doubts) = (&self.request, Vec::new());
        if design.error > request.tolerance {
            doubts.push(format!(
                "the design stalled at an error of {} in a period, above the `tolerance` of {}, and the best drive that \
                 was found is kept. Weaken the target and run for more periods, or try another `resolution`",
                approximately(design.error, 2),
                number(request.tolerance)
            ));
        }
        if let Some(limit) = request.growth.filter(|&limit| design.growth > limit) {
            doubts.push(format!(
                "`growth` is {}, and could not be kept under {}. Allow a greater `height`",
                approximately(design.growth, 2),
                number(limit)
            ));
        }
        if design.mean_gauge - self.paper.mean_gauge > 0.02 * self.paper.height + 1e-9 * design.span
            && design.height > 0.0
            && self.paper.height > 0.0
        {
            let finer = ample_resolution(&request.levels, request.lambda).min(0.7 * request.resolution);
            doubts.push(format!(
                "this drive succeeds less often than the paper's: its mean c is {}, against {}. Try `resolution: {}`, \
                 a greater `height`, or fewer `levels`",
                approximately(design.mean_gauge, 3),
                approximately(self.paper.mean_gauge, 3),
                approximately(finer, 2)
            ));
        }
        doubts
    }
}
