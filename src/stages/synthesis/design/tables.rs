//! A design's waveforms and figures.

use crate::engine::Work;
use crate::physics::synthesis::design::Design;
use crate::physics::synthesis::design::pulses::{Hardware, peak, waves};
use crate::stages::products::columns::{PERIOD, T};
use crate::support::error::Result;
use crate::support::text::approximately;
use crate::table::{Field, Plot, Role, Schema, Type, cells};

const CONTROL: Field =
    Field::new("control", Type::Utf8, Role::Key, "the name of a control, or of a line of noise").yielding();

pub static PULSES: Schema = Schema::new(
    "pulses",
    "what a waveform generator plays: one cycle at equal intervals, without its end",
    &[T, PERIOD, CONTROL, Field::value("value", "u(t); or v(t), which multiplies the white noise").yielding()],
)
.plotted(Plot::in_time("value"));
pub static HARMONICS: Schema = Schema::new(
    "harmonics",
    "the same exactly: Σ cos·cos(jΩt) + sin·sin(jΩt), with Ω = 2π/cycle",
    &[
        CONTROL,
        Field::index("harmonic", "j, from 0").yielding(),
        Field::value("cos", "the cosine's coefficient").yielding(),
        Field::value("sin", "the sine's").yielding(),
    ],
);
pub static DESIGN: Schema = Schema::new(
    "design",
    "one row, as measured by the solvers, and in a cavity on more levels than shaped it",
    &[
        Field::value("error", "‖K P/s − G P‖ over ‖G P‖₂, for one cycle").yielding(),
        Field::value("robust_error", "the greatest over the `robust` ranges; without any, the `error`").yielding(),
        Field::value("s", "|s| in K P = s·G P").yielding(),
        Field::value("limit", "1/‖G P‖₂, which no |s| can pass").yielding(),
        Field::value("peak", "the greatest waveform, as a share of its limit").yielding(),
        Field::value("cycle", "the time after which the waveforms repeat").yielding(),
    ],
);

/// Of each line, as a share of its limit.
pub fn peaks(design: &Design, limits: impl Iterator<Item = f64>) -> Vec<f64> {
    design.coefficients.rows().into_iter().zip(limits).map(|(row, limit)| (peak(row) / limit).min(1.0)).collect()
}

/// With so many `samples` to a cycle.
pub fn write_waveforms(
    work: &Work,
    hardware: &Hardware,
    names: &[String],
    design: &Design,
    samples: usize,
) -> Result<()> {
    let (cycle, count) = (hardware.cycle, design.coefficients.ncols() / 2);
    let lines = || names.iter().zip(design.coefficients.rows());
    let mut table = work.table(&HARMONICS)?;
    for (name, row) in lines() {
        for harmonic in 0..=count {
            table.row(cells![
                name.as_str(),
                harmonic,
                row[harmonic],
                if harmonic > 0 { row[count + harmonic] } else { 0.0 }
            ])?;
        }
    }
    table.finish()?;

    let (mut table, periods) = (work.table(&PULSES)?, cycle / hardware.system.period);
    for share in (0..samples).map(|sample| sample as f64 / samples as f64) {
        let waves = waves(count, share);
        for (name, row) in lines() {
            table.row(cells![share * cycle, share * periods, name.as_str(), row.dot(&waves)])?;
        }
    }
    table.finish()
}

/// `robust_error` is absent unless the design is robust.
pub fn write_figures(
    work: &mut Work,
    hardware: &Hardware,
    design: &Design,
    robust_error: Option<f64>,
    log_limit: f64,
) -> Result<()> {
    let (error, share, limit) = (design.miss.error, design.miss.factor, log_limit.exp().min(f64::MAX));
    let greatest = peaks(design, hardware.lines.iter().map(|line| line.limit)).into_iter().fold(0.0, f64::max);
    work.single_row(
        &DESIGN,
        cells![error, robust_error.unwrap_or(error), share * limit, limit, greatest, hardware.cycle],
    )?;
    let range =
        robust_error.map_or(String::new(), |error| format!(", and up to {} off its centre", approximately(error, 2)));
    // |s|² is the success only as far as K P is s·G P.
    let success = match error < 0.1 {
        true => format!("; a cycle succeeds with {} of the limit", approximately(share * share, 5)),
        false => String::new(),
    };
    work.headline(format!("error {}{range}{success}", approximately(error, 2)));
    Ok(())
}
