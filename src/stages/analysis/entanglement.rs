use crate::engine::{Estimate, Resolved, Work};
use crate::physics::analysis::entanglement::{concurrence, negativity};
use crate::pipeline::{Expr, Reference};
use crate::stages::products::columns::{PERIOD, SUCCESS, T};
use crate::stages::products::{Input, Series, States};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Field, Plot, Schema, cells};

/// The entanglement between some subsystems and the rest, for pure or mixed states.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct EntanglementStage {
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage, in a system with `dimensions`.
    from: Reference,
    /// The subsystems on one side, counted from 0.
    #[schemars(extend("default" = [0]))]
    part: Option<Expr>,
}

const NEGATIVITY: Field = Field::value("negativity", "(‖ρ^Γ‖₁ − 1)/2, where Γ transposes the part; ½ for a Bell state");

static OF_TWO_QUBITS: Schema = Schema::analysis(
    "entanglement",
    "one row to a sample",
    &[T, PERIOD, NEGATIVITY, Field::value("concurrence", "from 0 to 1; only two qubits have this column"), SUCCESS],
)
.plotted(Plot::in_time("negativity"));
static OF_OTHERS: Schema = Schema { fields: &[T, PERIOD, NEGATIVITY, SUCCESS], ..OF_TWO_QUBITS };

impl Stage for EntanglementStage {
    type Output = Series;

    const KIND: &'static str = "entanglement";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&OF_TWO_QUBITS];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let states: Input<States> = r.input_of_any_size("from", self.from)?;
        let (part, subsystems) = (r.subsystems("part", self.part, states.system)?, states.system.subsystems);
        if part.len() == subsystems.sizes().len() {
            let problem = problem!("`part` is the whole system, which leaves no rest"; "leave a subsystem out");
            return Err(problem.at(r.place_of("part")));
        }
        let are_two_qubits = subsystems.sizes() == [2, 2];
        let schema = if are_two_qubits { &OF_TWO_QUBITS } else { &OF_OTHERS };
        let estimate = states.decomposing() + Estimate::rows(schema, states.times.len() as f64);
        let series = states.series(Vec::new());
        let task = move |work: &mut Work| {
            let (mut table, mut headline) = (work.table(schema)?, String::new());
            states.measure(
                work,
                |sample| negativity(&sample.density, subsystems, &part),
                |sample, negativity| {
                    let (t, period, success) = (sample.t, sample.period, sample.logs.success.exp());
                    headline = format!("negativity {} {}", approximately(negativity, 5), sample.when());
                    match are_two_qubits {
                        true => {
                            table.row(cells![t, period, negativity, concurrence(&sample.density.matrix()), success])
                        }
                        false => table.row(cells![t, period, negativity, success]),
                    }
                },
            )?;
            work.headline(headline);
            table.finish()
        };
        Ok((series, Resolved::new(&[schema], estimate, task)))
    }
}
