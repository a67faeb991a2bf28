//! The fields `beams` and `band`, and their table.

use crate::engine::Work;
use crate::physics::model::system::System;
use crate::physics::synthesis::cavity::beams::Spacing;
use crate::pipeline::Expr;
use crate::stages::Resolver;
use crate::stages::fields::Sign;
use crate::stages::products::recipe::WavesRecipe;
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, counted};
use crate::table::{Field, Schema, cells};

/// The share of the drive's mean that beams may miss without a warning. It costs an infidelity of about 1e-4 once the
/// target has turned by a radian, which is about what the rotating wave costs the paper's example.
const MEAN_TOLERANCE: f64 = 0.01;

/// The greatest `k√λ`. The finest spots of an optimal drive fall below rounding at 172.
const GREATEST_BAND: f64 = 200.0;

pub static BEAMS: Schema = Schema::new(
    "beams",
    "with `beams`: one row",
    &[
        Field::value("spacing", "Δk: the wave numbers are Δk, 2Δk, …, and the potentials repeat in x after 2π/Δk").yielding(),
        Field::value(
            "error",
            "the share by which the means of V₊ and V₋ miss those of the whole lattice, on the target's levels and out of them",
        ).yielding(),
    ],
);

#[derive(Clone, Copy)]
pub struct Beams {
    pub count: usize,
    /// The highest `k√λ`, if it is given.
    band: Option<f64>,
}

impl Beams {
    pub fn resolve(r: &mut Resolver, count: Option<Expr>, band: Option<Expr>, system: System) -> Result<Option<Self>> {
        let Some(count) = count else { return r.refuse(&["band"], "without `beams`").map(|()| None) };
        r.refuse(&["k"], "beside `beams`, whose wave numbers the `lattice` table lists; `band` sets the highest")?;
        let count = r.whole("beams", count, 1)? as usize;
        r.afford("beams", 1e5 * count as f64)?;
        let band =
            band.map(|band| r.real("band", band, Sign::Positive)).transpose()?.map(|band| band * system.lambda.sqrt());
        if band.is_some_and(|band| band > GREATEST_BAND) {
            let problem =
                problem!("`band` reaches beyond {GREATEST_BAND}/√λ, where no potential has anything"; "lower it");
            return Err(problem.at(r.place_of("band")));
        }
        Ok(Some(Self { count, band }))
    }

    pub fn has_band(self) -> bool {
        self.band.is_some()
    }

    /// Puts the beams into a recipe whose target is on so many levels, and returns their wave numbers.
    pub fn choose(self, work: &mut Work, recipe: &mut WavesRecipe, levels: usize) -> Result<Vec<f64>> {
        let (fit, count) = (recipe.modulation().fit(levels).expect("a cavity"), self.count);
        let spacing = self.band.map_or_else(|| fit.best(count), |band| Spacing { count, step: band / count as f64 });
        let (error, length) = (fit.error(spacing), recipe.system.lambda.sqrt());
        work.single_row(&BEAMS, cells![spacing.step / length, error])?;
        if error > MEAN_TOLERANCE {
            work.warn(format!(
                "with {}, the drive's mean misses its target by a share of {}. Later stages simulate what those beams \
                 make. Raise `beams`{} to come nearer",
                counted(count, "beam"),
                approximately(error, 2),
                if self.has_band() { " and leave out `band`" } else { "" }
            ));
        }
        recipe.beams = Some(spacing);
        Ok(spacing.kappas().into_iter().map(|kappa| kappa / length).collect())
    }
}
