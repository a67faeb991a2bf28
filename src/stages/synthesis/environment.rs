use crate::engine::{Estimate, Resolved, Work};
use crate::physics::model::hermitian::{is_exactly_hermitian, is_hermitian};
use crate::physics::model::system::System;
use crate::physics::model::{Checks, Imperfections};
use crate::pipeline::expr::{Context, Function, Operation, Term};
use crate::pipeline::{Expr, Named, Reference, Spanned};
use crate::stages::fields::{CHECK_CHANNEL, CheckFields, Sign, Steps};
use crate::stages::products::recipe::DriveRecipe;
use crate::stages::products::sums::MOST_CHANNELS;
use crate::stages::products::surroundings::{ChannelRecipe, NamedChannel, Surroundings};
use crate::stages::products::{Drive, Generator, Input, Target, blocks, records};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::limits::Limits;
use crate::table::{Field, Schema, Type, cells};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// A drive or a target as a laboratory has it: with losses, detectors that miss jumps, checks, wrong amplitudes, and
/// noise of finite bandwidth. It stands wherever a drive can.
#[derive(Deserialize, JsonSchema)]
pub struct EnvironmentStage {
    /// A `drive`, `design` or `target` stage, or another environment.
    from: Reference,
    /// Lindblad channels by name, each with C = √rate·operator.
    #[serde(default)]
    channels: Named<Channel>,
    /// A projective measurement at fixed intervals. Postselection keeps the runs that pass every one.
    checks: Option<CheckFields>,
    /// From a drive: the share of its own jumps that is detected. Classical noise has 0.
    #[schemars(extend("default" = Imperfections::NONE.efficiency))]
    efficiency: Option<Expr>,
    /// From a drive: factors on what is played.
    gain: Option<Gain>,
    /// From a drive: τ, for noise with ⟨ξ(t)ξ(0)⟩ = exp(−|t|/τ)/2τ. Only noise ensembles can have it; 0 is white noise.
    #[schemars(extend("default" = Imperfections::NONE.correlation_time))]
    correlation_time: Option<Expr>,
}

#[derive(Deserialize, JsonSchema)]
struct Channel {
    /// It need not be Hermitian, and may use `t`. In a cavity, in the rotating frame.
    operator: Expr,
    /// In the inverse unit of `t`, for every λ. It may use `t`.
    #[schemars(extend("default" = DEFAULT_RATE))]
    rate: Option<Expr>,
    /// The share of its jumps that is detected.
    #[schemars(extend("default" = DEFAULT_EFFICIENCY))]
    efficiency: Option<Expr>,
}

const DEFAULT_RATE: f64 = 1.0;
const DEFAULT_EFFICIENCY: f64 = 0.0;

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
struct Gain {
    /// On H(t), but for a design's `drift`.
    #[schemars(extend("default" = Imperfections::NONE.hamiltonian_gain))]
    hamiltonian: Option<Expr>,
    /// On H′(t), so that the damping goes as its square.
    #[schemars(extend("default" = Imperfections::NONE.noise_gain))]
    noise: Option<Expr>,
}

static CHANNELS: Schema = Schema::new(
    "channels",
    "one row to a channel that this stage adds",
    &[
        Field::note("channel", Type::Utf8, "its name").yielding(),
        Field::value("rate", "its rate; at t = 0, if it changes").yielding(),
        Field::value("efficiency", "the share of its jumps that is detected").yielding(),
    ],
);

impl Stage for EnvironmentStage {
    type Output = Drive;

    const KIND: &'static str = "environment";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&CHANNELS];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Generator> = r.input_of_any_size("from", self.from)?;
        let (mut drive, ideal) = match Generator::clone(&input) {
            Generator::Drive(drive) => (drive, None),
            Generator::Target(target) => as_drive(r, target.clone()).map(|drive| (drive, Some(target)))?,
        };
        let (system, inner) = (drive.system, input.with(drive.clone()));
        let imperfections = self.imperfections(r, &drive)?;
        let listed = self.channels(r, &drive)?;
        let added: Vec<NamedChannel> = listed.iter().filter(|channel| channel.recipe.rate > 0.0).cloned().collect();

        let bare = Surroundings {
            imperfections: Imperfections::NONE,
            channels: Vec::new(),
            checks: None,
            is_ideal: false,
            is_hermitian: true,
        };
        let mut surroundings = drive.surroundings.as_deref().cloned().unwrap_or(bare);
        surroundings.imperfections = surroundings.imperfections.and(imperfections);
        surroundings.channels.extend(added.iter().cloned());
        let checks = self.checks(r, &drive)?;
        surroundings.checks = surroundings.checks.or(checks.clone());
        check_names(r, &surroundings)?;
        let repeating: Vec<_> =
            surroundings.channels.iter().filter(|channel| channel.recipe.operator.surely_repeats()).collect();
        let steps = r.steps_for_channels(Steps { count: drive.steps, wanted: drive.wanted_steps }, &repeating, 1.0)?;
        (drive.steps, drive.wanted_steps) = (steps.count, steps.wanted);
        r.record("steps", drive.steps.to_string());
        drive.jumps_per_period *= imperfections.noise_gain.powi(2);
        for channel in &added {
            let jump = channel.recipe.jump();
            drive.jumps_per_period += blocks::jumps_of_channel(|t| jump.whole(t), system);
            drive.is_static &= jump.is_constant();
        }
        if let Some(checks) = &checks {
            drive.jumps_per_period += blocks::jumps_of_checks(checks.interval, system);
        }
        r.note_ladders(system, || added.iter().flat_map(|channel| channel.recipe.operator.patterns(1.0)).collect());
        drive.surroundings = Some(Arc::new(surroundings));

        let task = move |work: &mut Work| {
            let mut table = work.table(&CHANNELS)?;
            for NamedChannel { name, recipe, changing_rate, .. } in &listed {
                let first = changing_rate.as_ref().map(|rate| rate.at(0.0, &Context::new(None, &Limits::NONE))?.real());
                table.row(cells![name.as_str(), first.transpose()?.unwrap_or(recipe.rate), recipe.efficiency])?;
            }
            table.finish()?;
            let inner = match &ideal {
                // A loss may be as weak as rounding, so an evolution keeps all of it.
                Some(target) => DriveRecipe::Ideal {
                    target: target.operator(),
                    is_hermitian: target.snapshots().iter().all(is_exactly_hermitian),
                },
                None => inner.read(work)?,
            };
            let channels = added.iter().map(|channel| channel.recipe.clone()).collect();
            records::store(
                work,
                &DriveRecipe::Surrounded { inner: Box::new(inner), imperfections, channels, checks: checks.clone() },
            )
        };
        Ok((drive, Resolved::new(Self::TABLES, Estimate::work(1e-3, 0.0), task)))
    }
}

/// A target with the steps that its trajectories and its one-period map take.
fn as_drive(r: &mut Resolver, target: Arc<Target>) -> Result<Drive> {
    let (system, periods, operator) = (target.system, target.periods(), target.operator());
    let [real, imaginary] = operator.parts();
    let steps = r.steps_for(None, [(&real, &real), (&imaginary, &imaginary)], periods.unwrap_or(1.0), 0)?;
    let surroundings = Surroundings {
        imperfections: Imperfections::NONE,
        channels: Vec::new(),
        checks: None,
        is_ideal: true,
        is_hermitian: target.snapshots().iter().all(is_hermitian),
    };
    Ok(Drive {
        wanted_steps: steps.wanted,
        target: Some(target),
        periods,
        is_static: operator.is_constant(),
        surroundings: Some(Arc::new(surroundings)),
        ..Drive::new(system, steps.count)
    })
}

/// Failed checks take a name and a number in the table of jumps.
fn check_names(r: &Resolver, Surroundings { checks, channels, .. }: &Surroundings) -> Result<()> {
    let problem = if checks.is_none() {
        return Ok(());
    } else if channels.iter().any(|channel| channel.name == CHECK_CHANNEL) {
        problem!("a channel is called `{CHECK_CHANNEL}`, so the table of jumps could not tell it from the `checks`";
                 "give that channel another name")
    } else if channels.len() == MOST_CHANNELS {
        problem!("with the `checks` there are more than {MOST_CHANNELS} channels"; "use fewer")
    } else {
        return Ok(());
    };
    Err(problem.at(r.place_of("checks")))
}

impl EnvironmentStage {
    fn checks(&self, r: &mut Resolver, drive: &Drive) -> Result<Option<Checks>> {
        match &self.checks {
            Some(_) if drive.checks().is_some() => {
                let problem = problem!("this is `from` an environment that has `checks` already";
                                       "give them once; for both conditions at once, `keep` the product of their projectors");
                Err(problem.at(r.place_of("checks")))
            }
            Some(fields) => {
                r.require_small(drive.system, "checks", "a check")?;
                fields.resolve(r, drive.system).map(Some)
            }
            None => Ok(None),
        }
    }

    fn imperfections(&self, r: &mut Resolver, drive: &Drive) -> Result<Imperfections> {
        if drive.is_ideal() {
            r.refuse(
                &["efficiency", "gain", "correlation_time"],
                "to a target, which has no drive; make this `from` a drive",
            )?;
        }
        let (none, gain) = (Imperfections::NONE, self.gain.unwrap_or_default());
        let imperfections = Imperfections {
            efficiency: r.real("efficiency", (self.efficiency, none.efficiency), Sign::Share)?,
            hamiltonian_gain: r.real("gain.hamiltonian", (gain.hamiltonian, none.hamiltonian_gain), Sign::Any)?,
            noise_gain: r.real("gain.noise", (gain.noise, none.noise_gain), Sign::Any)?,
            correlation_time: r.real(
                "correlation_time",
                (self.correlation_time, none.correlation_time),
                Sign::NotNegative,
            )?,
        };
        if drive.imperfections().correlation_time > 0.0 {
            r.refuse(&["correlation_time"], "to an environment that has one already")?;
        }
        Ok(imperfections)
    }

    /// Sorted by name, so that the order in which they were written does not matter.
    fn channels(&self, r: &mut Resolver, drive: &Drive) -> Result<Vec<NamedChannel>> {
        let mut channels = Vec::new();
        for (Spanned { text: name, span }, channel) in &self.channels.0 {
            if name.is_empty() || name == "drive" || drive.channels().iter().any(|known| known.name == *name) {
                let problem = problem!("a channel cannot be called `{name}`, since the table of jumps could not tell it from another";
                                       "give it a name of its own");
                return Err(problem.at(*span));
            } else if channels.len() + drive.channels().len() == MOST_CHANNELS {
                return Err(problem!("there are more than {MOST_CHANNELS} channels"; "use fewer").at(*span));
            }
            channels.push(channel.resolve(r, name, drive.system, drive.periods.unwrap_or(1.0))?);
        }
        channels.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(channels)
    }
}

impl Channel {
    fn resolve(&self, r: &mut Resolver, name: &str, system: System, periods: f64) -> Result<NamedChannel> {
        let mut written = r.changing(&format!("channels.{name}.operator"), self.operator, system, periods)?;
        let field = format!("channels.{name}.rate");
        let changing_rate = self.rate.map(|expr| r.changing_rate(&field, expr, system, periods)).transpose()?.flatten();
        let rate = match &changing_rate {
            Some(rate) => {
                // Rounding may take a rate that touches zero below it, and its root would then be imaginary.
                let root = Term::Call(Function::Re, vec![Term::Call(Function::Sqrt, vec![rate.clone()])]);
                written.operator.term = Term::Chain(Box::new(root), vec![(Operation::Multiply, written.operator.term)]);
                1.0
            }
            None => r.real(&field, (self.rate, DEFAULT_RATE), Sign::NotNegative)?,
        };
        let recipe = ChannelRecipe {
            operator: written.operator.clone(),
            rate,
            efficiency: r.real(
                &format!("channels.{name}.efficiency"),
                (self.efficiency, DEFAULT_EFFICIENCY),
                Sign::Share,
            )?,
        };
        Ok(NamedChannel { name: name.to_owned(), written, recipe, changing_rate })
    }
}
