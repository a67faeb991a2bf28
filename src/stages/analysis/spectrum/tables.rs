//! A spectrum's tables, and its warnings.

use crate::engine::Work;
use crate::linalg::C64;
use crate::physics::analysis::spectrum::{self, Mode, Trouble};
use crate::physics::solvers::NOTICEABLE;
use crate::stages::products::columns::{IM, RE, matrix_table, write_entries};
use crate::stages::products::records::key::complex;
use crate::stages::products::rounding::digits_that_hold;
use crate::support::error::Result;
use crate::support::text::{approximately, rounded};
use crate::table::{Field, Mark, Pairing, Plot, Schema, Type, cells};

pub static EIGENVALUES: Schema = Schema {
    name: "eigenvalues",
    meaning: "those with `weight` above ½ first, or an optimal drive's own, then by rising real and imaginary part; a Liouvillian's by falling real part",
    fields: &[
        Field::index("index", "the eigenvalue's number, from 0"),
        RE,
        IM,
        Field::note(
            "condition",
            Type::Float64,
            "‖l‖‖r‖/|l†r|: 1 for a normal matrix, and up to 1e12 at an exceptional point or under the skin effect",
        ),
        Field::note("overlap", Type::Float64, "the greatest overlap of its eigenvector with another"),
        Field::note(
            "coalesced",
            Type::Boolean,
            "whether `condition` exceeds 1e6 because eigenvalues meet, and not by the skin effect",
        ),
        Field::note("weight", Type::Float64, "the eigenvector's population in the levels that the target acts on"),
        Field::note(
            "resolved",
            Type::Boolean,
            "false where rounding decides it: fewer than four digits hold, or a drive damps the mode by 1e12 in a period",
        ),
        Field::note(
            "error",
            Type::Float64,
            "how far rounding may have moved the eigenvalue; the stage's `error_estimate` has that of a drive's steps",
        )
        .yielding(),
    ],
    pairing: Pairing::Nearest("weight"),
    plot: Some(Plot::new(Mark::Points, "re", "im")),
    lists_events: false,
};
pub static EIGENVECTORS: Schema = matrix_table(
    "eigenvectors",
    "unit right eigenvectors; `col` is the eigenvalue's `index`. A Liouvillian's have ρ_nm in the row n·size + m",
);

pub enum Order {
    ByLevels,
    /// Under an optimal drive, other modes too have much of their weight in the chosen levels.
    ChosenFirst,
    SlowestFirst,
}

pub fn write(work: &mut Work, mut modes: Vec<Mode>, levels: &[usize], order: Order) -> Result<()> {
    let weight = |mode: &Mode| levels.iter().map(|&level| mode.vector[[level, 0]].norm_sqr()).sum::<f64>().min(1.0);
    match order {
        Order::ByLevels => {
            spectrum::sort_by_energy(&mut modes);
            modes.sort_by_key(|mode| weight(mode) <= 0.5);
        }
        Order::ChosenFirst => {
            let mut weights: Vec<f64> = modes.iter().map(weight).collect();
            weights.sort_by(|a, b| b.total_cmp(a));
            spectrum::sort_by_energy(&mut modes);
            modes.sort_by_key(|mode| weight(mode) < weights[levels.len().min(weights.len()) - 1]);
        }
        Order::SlowestFirst => spectrum::sort_slowest_first(&mut modes),
    }
    let mut table = work.table(&EIGENVALUES)?;
    for (index, mode) in modes.iter().enumerate() {
        table.row(cells![
            index,
            mode.value.re,
            mode.value.im,
            mode.condition,
            mode.overlap,
            mode.trouble == Some(Trouble::Coalesced),
            weight(mode),
            mode.is_resolved,
            mode.error
        ])?;
    }
    table.finish()?;
    let greatest = modes.iter().map(|mode| mode.condition).fold(1.0, f64::max);
    work.headline(format!("greatest condition number {}", approximately(greatest, 3)));
    for warning in warnings(&modes) {
        work.warn(warning);
    }
    let mut table = work.table(&EIGENVECTORS)?;
    write_entries(&mut table, &[], (modes[0].vector.nrows(), modes.len()), |row, whole| {
        whole.iter_mut().zip(&modes).for_each(|(entry, mode)| *entry = mode.vector[[row, 0]]);
    })?;
    table.finish()
}

fn warnings(modes: &[Mode]) -> Vec<String> {
    let size = modes.iter().map(|mode| mode.value.norm()).fold(f64::MIN_POSITIVE, f64::max);
    let mut warnings = Vec::new();
    for trouble in [Trouble::Damped, Trouble::Coalesced, Trouble::FarFromNormal] {
        let troubled = || modes.iter().filter(|mode| mode.trouble == Some(trouble));
        let Some(worst) = troubled().max_by(|a, b| a.condition.total_cmp(&b.condition)) else { continue };
        let (count, error) = (troubled().count(), troubled().map(|mode| mode.error).fold(0.0, f64::max));
        let shown = approximately(error, 1);
        warnings.push(match trouble {
            Trouble::Damped => format!(
                "{count} of the eigenvalues are rounding noise: those modes decay by 1e12 or so in a period, or in the \
                 time after which any checks repeat. Keep the rows that are `resolved`, or weaken the target, or shorten \
                 that time"
            ),
            Trouble::Coalesced => format!(
                "eigenvectors coalesce near E = {}, as at an exceptional point: the condition number is {}. Those \
                 eigenvalues hold to about {shown}, as `error` says. Do not use the eigenvectors as a basis",
                complex(C64::new(rounded(worst.value.re, 3), rounded(worst.value.im, 3))),
                approximately(worst.condition, 3)
            ),
            Trouble::FarFromNormal => format!(
                "rounding may move {count} of the eigenvalues by up to {shown}, so that {}: the matrix is far from \
                 normal, as under a skin effect that no rescaling of the levels removes. Go by `error` and `resolved`, \
                 or use fewer levels",
                digits_that_hold(error / size)
            ),
        });
    }
    let blurred: Vec<f64> = modes
        .iter()
        .filter(|mode| mode.trouble.is_none())
        .map(|mode| mode.vector_error)
        .filter(|&error| error > NOTICEABLE)
        .collect();
    if !blurred.is_empty() {
        warnings.push(format!(
            "the skin effect magnifies the rounding in {} of the eigenvectors, so that {}. The eigenvalues are not \
             affected. Use fewer levels",
            blurred.len(),
            digits_that_hold(blurred.iter().copied().fold(0.0, f64::max))
        ));
    }
    warnings
}
