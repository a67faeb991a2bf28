//! The fields of `method: optimal`, and its table.

use super::advice::{Adviser, fewest_steps};
use super::beams::Beams;
use super::truncation::{Truncation, fullest, truncate};
use crate::engine::{Estimate, Work};
use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::decompose;
use crate::physics::synthesis::Modulation;
use crate::physics::synthesis::cavity::{Price, Transform, price, reaches_cutoff};
use crate::physics::synthesis::gauge::Rule;
use crate::physics::synthesis::optimal::levels::{acted_on, are_allowed, closure, restricted};
use crate::physics::synthesis::optimal::{
    self, DEFAULT_RESOLUTION, DEFAULT_TOLERANCE, Design, Figures, HIGHEST_LEVEL, MOST_LEVELS, Request, Shortfall,
    TOLERANCE_WITH_CARRIER, ample_resolution,
};
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::fields::Sign;
use crate::stages::products::Target;
use crate::stages::products::recipe::{Designed, WavesRecipe};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, counted, number, rounded};
use crate::table::{Field, Schema, Type, cells};
use std::sync::Arc;

/// Raise it when the contents of an optimal drive's entry change. Unlike the stage's version it enters the keys of
/// optimal drives alone, so the paper's drives keep their ensembles.
const REVISION: u32 = 2;

/// The numbers of beams to advise. The dimer needs 32, and finer spots and higher levels need more.
const BEAM_COUNTS: [usize; 9] = [16, 24, 32, 48, 64, 96, 128, 256, 512];

/// The share by which the ripples of beams may exceed the `height` in silence: the accuracy of the table's `height`.
const RIPPLE: f64 = 0.01;

pub static DESIGN: Schema = Schema::new(
    "design",
    "optimal: one row; with `beams`, of the drive that they make",
    &[
        Field::value("error", "of one period's propagator on the chosen levels, leakage included").yielding(),
        Field::note("rounds", Type::Int64, "how many times a trial drive was played").yielding(),
        Field::value("height", "the greatest V₋ + c").yielding(),
        Field::value("span", "the greatest difference of V₊ between two places at one time").yielding(),
        Field::note("harmonic", Type::Int64, "the highest harmonic of ω in either potential").yielding(),
        Field::value("growth", "the rate at which the slowest outside mode gains on the slowest wanted one").yielding(),
        Field::value("mean_gauge", "c̄: postselection costs a factor exp(−2c̄t/λ)").yielding(),
        Field::value("limit", "the least c̄ that any drive could have on these levels").yielding(),
        Field::value("fourier_gauge", "the c̄ of the paper's drive, without `beams`").yielding(),
    ],
);

pub struct Fields {
    pub levels: Option<Expr>,
    pub height: Option<Expr>,
    pub resolution: Option<Expr>,
    pub tolerance: Option<Expr>,
    pub growth: Option<Expr>,
    pub carrier: Option<Expr>,
}

/// A request that can be met.
pub struct Specification {
    request: Request,
    /// The height and the gauge of the paper's drive for the same target.
    paper: Price,
    adviser: Adviser,
}

impl Fields {
    /// `steps` is the stage's field, which advice may have to raise.
    pub fn resolve(&self, r: &mut Resolver, target: &Target, steps: Option<Expr>) -> Result<Specification> {
        let steps = steps.map(|steps| r.unrecorded_whole("steps", steps, 1)).transpose()?;
        let adviser = Adviser::new(target, steps.map(|steps| steps as usize), &self.written());
        if target.ramp.is_some() {
            let problem = problem!("`method: optimal` needs a target that does not depend on `t`";
                                   "{}; or chain constant targets with `initial: {{stage: …}}`", adviser.fourier);
            return Err(problem.at(r.place_of("method")));
        }
        r.record("revision", REVISION.to_string());
        r.charge(1e8)?;
        let (request, paper) = match self.fullest_levels(r, target) {
            Some(levels) => {
                let (request, paper) = self.request(r, target.system, &target.matrix, levels)?;
                let ample = ample_resolution(&request.levels, target.system.lambda);
                (if self.resolution.is_none() { optimal::at_resolution(&request, ample) } else { request }, paper)
            }
            None => {
                let levels = self.chosen_levels(r, target, &adviser)?;
                self.request(r, target.system, &target.matrix, levels)?
            }
        };
        optimal::check(&request).map_err(|refusal| {
            let (field, problem) = adviser.explain(&request, refusal);
            problem.at(r.place_of(field))
        })?;
        // The margin lets the cap itself be written, which rounding may put a little above.
        if self.height.is_some()
            && let Some(cap) = optimal::height_cap(&request).filter(|cap| request.height > cap * (1.0 + 1e-3))
        {
            r.warn(format!(
                "`height` is {}, but is capped at {} for this target, since taller spots would gain next to nothing. \
                 Every height above the cap gives the same drive, so use `height: {1}`",
                number(request.height),
                approximately(cap, 4)
            ));
        }
        Ok(Specification { request, paper, adviser })
    }

    fn written(&self) -> Vec<&'static str> {
        let Self { levels, height, resolution, tolerance, growth, .. } = self;
        let fields = [
            ("levels", levels),
            ("height", height),
            ("resolution", resolution),
            ("tolerance", tolerance),
            ("growth", growth),
        ];
        fields.into_iter().filter(|(_, expr)| expr.is_some()).map(|(name, _)| name).collect()
    }

    /// What the fields ask for this target on these levels, and the price of the paper's drive for it.
    fn request(
        &self,
        r: &mut Resolver,
        system: System,
        target: &Padded,
        levels: Vec<usize>,
    ) -> Result<(Request, Price)> {
        let paper = price_of_fourier(system, target, levels[levels.len() - 1] + 1);
        let carrier = self.carrier.map_or(Ok(0.0), |expr| r.carrier(expr, system))?;
        let usual = if carrier > 0.0 { TOLERANCE_WITH_CARRIER } else { DEFAULT_TOLERANCE };
        let request = Request {
            target: restricted(target, &levels),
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
            tolerance: r.real("tolerance", (self.tolerance, usual), Sign::Positive)?,
            growth: self.growth.map(|expr| r.real("growth", expr, Sign::Any)).transpose()?,
            carrier,
        };
        Ok((request, paper))
    }

    /// For a target that was made from states with too many levels, unless the user has chosen some.
    fn fullest_levels(&self, r: &mut Resolver, target: &Target) -> Option<Vec<usize>> {
        let kets = target
            .kets
            .as_ref()
            .filter(|_| self.levels.is_none() && !are_allowed(&(0..target.levels).collect::<Vec<_>>()))?;
        let (levels, lost) = fullest(kets)?;
        r.record("levels", format!("{levels:?}, the fullest"));
        if lost > 1e-12 {
            r.warn(format!(
                "an optimal drive takes at most {MOST_LEVELS} levels, so it makes the target on the levels {levels:?} alone. \
                 They leave out a share of {} of its states, which costs an infidelity of about {}. A `design` stage needs no \
                 such cut",
                approximately(lost, 2),
                approximately(1.0 - (1.0 - lost).sqrt(), 2)
            ));
        }
        Some(levels)
    }

    fn chosen_levels(&self, r: &mut Resolver, target: &Target, adviser: &Adviser) -> Result<Vec<usize>> {
        let cutoff = target.system.dimension;
        let levels = r.indices("levels", self.levels, target.levels.max(2), true)?;
        let top = levels[levels.len() - 1];
        let reason = if top >= cutoff {
            format!("level {top} lies beyond the cutoff of {cutoff}, which must be well above every level")
        } else if !are_allowed(&levels) {
            format!(
                "an optimal drive takes at most {MOST_LEVELS} levels, and none above level {HIGHEST_LEVEL}, but here are \
                 {} up to level {top}",
                levels.len()
            )
        } else if let Some(outside) = closure(&target.matrix, &levels).iter().find(|level| !levels.contains(level)) {
            format!("the target leads out of the levels {levels:?}, to level {outside}")
        } else {
            return Ok(levels);
        };
        let help = self.other_levels(r, target, adviser, &levels)?;
        Err(problem!("{reason}"; "{help}").at(r.place_of("levels")))
    }

    /// Advice for levels that were refused. It names every change that the new levels need, up to a trial design.
    fn other_levels(&self, r: &mut Resolver, target: &Target, adviser: &Adviser, refused: &[usize]) -> Result<String> {
        let system = target.system;
        let within: Vec<usize> = refused.iter().copied().filter(|&level| level < system.dimension).collect();
        let mut choices = vec![closure(&target.matrix, &within), acted_on(&target.matrix)];
        choices.dedup();
        for levels in choices {
            if let Some(advice) = self.tried_on(r, system, &target.matrix, levels, adviser)? {
                return Ok(advice);
            }
        }
        if let Some(Truncation { matrix, levels, advice: cut }) =
            truncate(target, within.last().map_or(0, |top| top + 1))
            && let Some(advice) = self.tried_on(r, system, &matrix, levels, adviser)?
        {
            return Ok(format!("{cut}, and {advice}; or {}", adviser.fourier));
        }
        Ok(adviser.fourier.clone())
    }

    /// How to get a design for this target on these levels, if there is a way.
    fn tried_on(
        &self,
        r: &mut Resolver,
        system: System,
        target: &Padded,
        mut levels: Vec<usize>,
        adviser: &Adviser,
    ) -> Result<Option<String>> {
        // On one level alone a drive would have nothing to do.
        if let [only] = levels[..] {
            levels = closure(target, &[0, only.max(1)]);
        }
        if levels.is_empty() || !are_allowed(&levels) {
            return Ok(None);
        }
        let (request, _) = self.request(r, system, target, levels)?;
        let ample = optimal::at_resolution(&request, ample_resolution(&request.levels, system.lambda));
        // High levels succeed far more often with spots as fine as their own waves.
        let wants_finer = self.resolution.is_none()
            && optimal::height_cap(&request).is_some()
            && ample.resolution < request.resolution;
        let remedy = optimal::nearest_working(if wants_finer { &ample } else { &request });
        Ok(remedy.map(|remedy| adviser.follow(&request, &remedy, true)))
    }
}

/// The paper has no drive for a target that runs on into the cutoff, so that is taken on its first `levels`.
fn price_of_fourier(system: System, target: &Padded, levels: usize) -> Price {
    let mut damping = decompose(target).imaginary;
    if reaches_cutoff(target, system.dimension) {
        damping = Padded::with_zeros(damping.dense(levels));
    }
    price(&Transform::new(&damping.map(|z| z * system.lambda), system.lambda))
}

impl Specification {
    pub fn levels(&self) -> &[usize] {
        &self.request.levels
    }

    pub fn carrier(&self) -> f64 {
        self.request.carrier
    }

    pub fn harmonics(&self) -> usize {
        optimal::highest_harmonic(&self.request)
    }

    pub fn fewest_steps(&self, system: System) -> usize {
        fewest_steps(&self.request, system)
    }

    pub fn default_steps(&self, system: System) -> usize {
        optimal::default_steps(&self.request).max(self.fewest_steps(system).next_power_of_two())
    }

    /// The `k√λ` beyond which both potentials are below 1e-8.
    pub fn band(&self) -> f64 {
        let [plus, minus] = optimal::spot_widths(&self.request);
        (6.1 / plus.min(minus)).ceil()
    }

    /// The points to a unit of `x/√λ` that hold the `band`.
    pub fn points_per_unit(&self) -> usize {
        ((self.band() / std::f64::consts::PI).ceil() as usize).next_multiple_of(4)
    }

    pub fn estimate(&self) -> Estimate {
        Estimate::work(0.3 * self.levels().len() as f64, 2e8)
    }

    pub fn design(&self, work: &mut Work) -> Result<Design> {
        let (request, counter) = (&self.request, work.rounds());
        let design = optimal::design(request, &|round, error| {
            counter.tell(&format!("round {round}, error {}", approximately(error, 2)));
        });
        design.map_err(|refusal| self.adviser.explain(request, refusal).1)
    }

    /// What later stages need of a design.
    pub fn product(&self, design: &Design) -> Designed {
        let potentials = [design.hamiltonian.clone(), design.lowered_damping()].map(Arc::new);
        Designed { potentials, levels: self.request.levels.clone(), error: design.figures.error }
    }

    /// Writes the table, the headline and the warnings of the drive that `recipe` plays, with its `beams` if it has any.
    pub fn report(&self, work: &mut Work, design: &Design, recipe: &WavesRecipe, beams: Option<Beams>) -> Result<()> {
        let figures = if beams.is_some() { self.evaluate(design, &recipe.modulation()) } else { design.figures };
        let Figures { error, height, span, growth, mean_gauge } = figures;
        let (Design { rounds, harmonic, least_gauge, .. }, paper) = (design, self.paper.mean_gauge);
        work.single_row(
            &DESIGN,
            cells![error, *rounds, height, span, *harmonic, growth, mean_gauge, *least_gauge, paper],
        )?;
        // Against the drive's own scale, rounding is noise.
        let shown = |gauge: f64| approximately(if gauge.abs() < 1e-9 * (height + span) { 0.0 } else { gauge }, 3);
        work.headline(format!(
            "error {}; mean c = {} (limit {}, the paper's drive {})",
            approximately(error, 2),
            shown(mean_gauge),
            shown(*least_gauge),
            shown(paper)
        ));
        for shortfall in self.shortfalls(&design.figures) {
            let warning = self.adviser.warning(&self.request, &design.figures, shortfall, paper);
            work.warn(if beams.is_some() { format!("even without `beams`, {warning}") } else { warning });
        }
        if let Some(beams) = beams.filter(|_| self.falls_short(design, &figures)) {
            work.warn(self.too_few_beams(design, &figures, recipe, beams));
        }
        Ok(())
    }

    /// The figures of the design as `modulation` plays it, under the default gauge.
    fn evaluate(&self, design: &Design, modulation: &Modulation) -> Figures {
        let potentials = modulation.potentials().expect("a cavity");
        let least = Rule { is_playable: true, is_constant: false, margin: 0.0 }.apply(modulation);
        optimal::evaluate(&self.request, design, potentials, least.mean())
    }

    fn shortfalls(&self, figures: &Figures) -> Vec<Shortfall> {
        let mut possible = vec![Shortfall::Error, Shortfall::Growth];
        if figures.height > 0.0 && self.paper.height > 0.0 {
            // A fiftieth of the height is too little a difference to be worth a warning.
            possible.push(Shortfall::Gauge(self.paper.mean_gauge + 0.02 * self.paper.height + 1e-9 * figures.span));
        }
        possible.retain(|shortfall| shortfall.is_found_in(&self.request, figures));
        possible
    }

    /// Whether beams with these figures miss what the design itself meets, or double an error that it does not.
    fn falls_short(&self, design: &Design, figures: &Figures) -> bool {
        let kind = std::mem::discriminant::<Shortfall>;
        let own: Vec<_> = self.shortfalls(&design.figures).iter().map(kind).collect();
        self.shortfalls(figures).iter().any(|shortfall| !own.contains(&kind(shortfall)))
            || figures.error > self.request.tolerance.max(2.0 * design.figures.error)
            || figures.height > (1.0 + RIPPLE) * self.request.height
    }

    fn too_few_beams(&self, design: &Design, figures: &Figures, recipe: &WavesRecipe, beams: Beams) -> String {
        let listed = |figures: &Figures| {
            let [error, gauge, height, growth] = [figures.error, figures.mean_gauge, figures.height, figures.growth]
                .map(|figure| approximately(figure, 3));
            format!("error {error}, mean c {gauge}, height {height} and growth {growth}")
        };
        let whole = || {
            let (parts, form) = (recipe.parts.clone(), recipe.form.clone());
            WavesRecipe { parts, form, beams: None, ..*recipe }.modulation()
        };
        let fit = whole().fit(self.levels()[self.levels().len() - 1] + 1).expect("a cavity");
        // With a `band`, that may be all that is wrong, so fewer beams may do.
        let enough = (BEAM_COUNTS.into_iter().filter(|&count| count > beams.count || beams.has_band()))
            .find(|&count| !self.falls_short(design, &self.evaluate(design, &whole().with_beams(fit.best(count)))));
        let advice = match (enough, beams.has_band()) {
            (Some(count), false) => format!("use `beams: {count}`"),
            (Some(count), true) => format!("use `beams: {count}` without `band`"),
            (None, false) => "do without `beams`".to_owned(),
            (None, true) => "do without `beams` and `band`".to_owned(),
        };
        format!(
            "with {}, this drive falls short of its design: it has {}, where the whole lattice has {}. To mend that, {advice}",
            counted(beams.count, "beam"),
            listed(figures),
            listed(&design.figures)
        )
    }
}
