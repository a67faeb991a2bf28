use crate::engine::{Resolved, Work};
use crate::linalg::{ONE, Padded, identity, norm, resize};
use crate::physics::analysis::process;
use crate::physics::model::system::System;
use crate::physics::solvers::ideal::{self, Entries};
use crate::physics::solvers::no_jump;
use crate::physics::solvers::powers::RESOLVED;
use crate::physics::solvers::rounding::Watched;
use crate::pipeline::{Expr, Reference};
use crate::stages::products::columns::{matrix_estimate, matrix_table, write_matrix};
use crate::stages::products::rounding::RoundingWatch;
use crate::stages::products::states::probability;
use crate::stages::products::{Drive, Input};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, bail, problem};
use crate::support::text::approximately;
use crate::table::{Field, Pairing, Schema, Type, cells};

/// How well a drive makes a gate G. With K the no-jump propagator on the first `levels` states, the fidelity is
/// |Tr G†K| / √(Tr G†G · Tr K†K).
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct ProcessStage {
    /// A `drive` stage.
    from: Reference,
    /// How long, in periods. By default those of the target's `gate`, or else 1.
    periods: Option<Expr>,
    /// The gate G. By default the target's own evolution, exp(−i H_T t).
    to: Option<Expr>,
    /// How many of the first levels to compare. By default those that `to`, or else the target, acts on.
    levels: Option<Expr>,
}

static OPERATOR: Schema = Schema { pairing: Pairing::ByKeys, ..matrix_table("operator", "K") };
static SUMMARY: Schema = Schema::analysis(
    "summary",
    "one row",
    &[
        Field::value("fidelity", "from 0 to 1"),
        Field::value("success_min", "the least success probability over inputs: K's least squared singular value"),
        Field::value("success_max", "the greatest"),
        Field::note("log_success_min", Type::Float64, "the natural logarithm of `success_min`"),
        Field::note("log_success_max", Type::Float64, "that of `success_max`"),
    ],
);

impl Stage for ProcessStage {
    type Output = ();

    const KIND: &'static str = "process";
    const VERSION: u32 = 2;
    const TABLES: &'static [&'static Schema] = &[&OPERATOR, &SUMMARY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        let system = drive.system;
        let usual = drive.target.as_ref().and_then(|target| target.gate_periods).unwrap_or(1.0);
        let periods = r.duration("periods", (self.periods, usual), Some(drive.steps))?;
        r.check_repeats(&drive, periods)?;
        let written = match self.to {
            Some(expr) if system.is_cavity => Some(Padded { block: r.gate("to", expr, system)?, rest: ONE }),
            // With `levels`, a gate on just those is whole even in a larger system.
            Some(expr) => Some(r.operator("to", expr, System { is_cavity: self.levels.is_some(), ..system })?),
            None => None,
        };
        let own_levels = written.as_ref().filter(|_| system.is_cavity).map_or(drive.levels(), Padded::size);
        let levels = r.levels(self.levels, own_levels, system)?;
        let written = written.map(|gate| gate.dense(levels));
        drive.doubt_about("the compared levels", &identity(levels)).into_iter().for_each(|doubt| r.warn(doubt));
        if written.as_ref().is_some_and(|gate| norm(gate) == 0.0) {
            return Err(
                problem!("the gate is zero on the first {levels} levels"; "give one that is not").at(r.place_of("to"))
            );
        } else if written.is_none() && drive.target.is_none() {
            bail!("a drive that was given directly has no target to compare with"; "give the gate as `to`");
        }
        let estimate = drive.stepping() + matrix_estimate(&OPERATOR, levels);
        let task = move |work: &mut Work| {
            let mut rounding = RoundingWatch::default();
            let gate = written.clone().or_else(|| {
                let target = &drive.target.as_ref()?.matrix;
                let size = levels.max(target.size());
                let columns = resize(&identity(levels), size, levels);
                let end = ideal::evolve(
                    target.dense(size),
                    &(columns / (levels as f64).sqrt()),
                    [periods * system.period].into(),
                    Entries::Written,
                )
                .last()?;
                rounding.add(periods, end.error);
                Some(resize(&end.state.matrix, levels, levels))
            });
            let steps = (periods * drive.steps as f64).round() as u64;
            let Watched { state: mut made, error } = no_jump::propagator(&*drive.solver(work)?, levels, steps);
            rounding.add(periods, error);
            rounding.report(work, "the propagator");
            made.matrix = resize(&made.matrix, levels, levels);
            let process::Quality { fidelity, log_success: [least, most] } =
                process::quality(&made, &gate.expect("`to` or a target"));
            work.headline(format!(
                "gate fidelity {}, with probability {} to {}",
                approximately(fidelity, 7),
                probability(least),
                probability(most)
            ));
            if least - most < 2.0 * RESOLVED.ln() {
                work.warn(format!(
                    "`success_min` is below {} of `success_max`, where rounding decides it; read it as an upper \
                     bound. Use fewer `periods` to resolve it",
                    approximately(RESOLVED * RESOLVED, 1)
                ));
            }
            work.single_row(&SUMMARY, cells![fidelity, least.exp(), most.exp(), least, most])?;
            write_matrix(work, &OPERATOR, &made.true_size())
        };
        Ok(((), Resolved::new(Self::TABLES, estimate, task)))
    }
}
