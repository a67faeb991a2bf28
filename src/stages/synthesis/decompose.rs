use crate::engine::{Resolved, Resolver, Stage};
use crate::physics::model::target::decompose;
use crate::pipeline::Reference;
use crate::stages::products::columns::{MATRIX, matrix_estimate, table, write_matrix};
use crate::stages::products::recipe;
use crate::support::error::Result;
use crate::table::Schema;

/// Splits the target into Hermitian parts, H_T = H_R − i H_I.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct Decompose {
    /// A `target` stage.
    from: Reference,
}

static REAL: Schema = table("real_part", "H_R = (H_T + H_T†)/2", MATRIX);
static IMAGINARY: Schema = table("imaginary_part", "H_I = (H_T† − H_T)/2i", MATRIX);

impl Stage for Decompose {
    const KIND: &'static str = "decompose";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&REAL, &IMAGINARY];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let shape = r.shape("from", self.from, &["target"])?;
        let each = matrix_estimate(&REAL, shape.system.dimension);
        Ok(Resolved::new(shape, Self::TABLES, each + each, |work| {
            let (system, target) = recipe::target(work)?;
            let parts = decompose(&target).map(|part| part.trimmed(system.dimension));
            for (schema, part) in Self::TABLES.iter().zip(&parts) {
                write_matrix(work, schema, &part.dense(system.dimension))?;
            }
            work.hand_on(recipe::FILE, &(system, parts))
        }))
    }
}
