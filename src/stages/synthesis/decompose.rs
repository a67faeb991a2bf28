use crate::engine::{Resolved, Work};
use crate::physics::model::target::{Parts, decompose};
use crate::pipeline::Reference;
use crate::stages::products::columns::{matrix_estimate, matrix_table, write_matrix};
use crate::stages::products::recipe::PartsRecipe;
use crate::stages::products::{Decomposition, Input, Target, records};
use crate::stages::{Resolver, Stage};
use crate::support::error::Result;
use crate::table::Schema;
use std::sync::Arc;

/// Splits the target into Hermitian parts, H_T = H_R − i H_I. For a target that changes, the tables hold them at t = 0.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct DecomposeStage {
    /// A `target` stage.
    from: Reference,
}

static REAL: Schema = matrix_table("real_part", "H_R = (H_T + H_T†)/2");
static IMAGINARY: Schema = matrix_table("imaginary_part", "H_I = (H_T† − H_T)/2i");

impl Stage for DecomposeStage {
    type Output = Decomposition;

    const KIND: &'static str = "decompose";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&REAL, &IMAGINARY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let target: Input<Arc<Target>> = r.input_of_any_size("from", self.from)?;
        let (system, output) = (target.system, Decomposition(Arc::clone(&target)));
        let task = move |work: &mut Work| {
            let Parts { real, imaginary } = decompose(&target.read(work)?);
            let parts = Parts { real: real.trimmed(system.dimension), imaginary: imaginary.trimmed(system.dimension) };
            write_matrix(work, &REAL, &parts.real.square(system.dimension), system)?;
            write_matrix(work, &IMAGINARY, &parts.imaginary.square(system.dimension), system)?;
            records::store(work, &PartsRecipe { system, parts })
        };
        let each = matrix_estimate(&REAL, system);
        Ok((output, Resolved::new(Self::TABLES, each + each, task)))
    }
}
