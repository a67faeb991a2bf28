//! The kinds of stage, one to a file, and what they share.

mod analysis;
mod evolution;
mod fields;
mod output;
mod products;
pub mod reference;
mod synthesis;

use crate::engine::Kind;
use analysis::{expect, fidelity, process, readout, spectrum, superoperator, wigner};
use evolution::{ensemble, evolve};
use output::{command, figure};
use synthesis::{decompose, drive, gauge, modulate, target};

pub static KINDS: &[Kind] = &[
    Kind::of::<target::Target>(),
    Kind::of::<decompose::Decompose>(),
    Kind::of::<modulate::Modulate>(),
    Kind::of::<gauge::Gauge>(),
    Kind::of::<drive::Drive>(),
    Kind::of::<evolve::Evolve>(),
    Kind::of::<ensemble::Ensemble>(),
    Kind::of::<fidelity::Fidelity>(),
    Kind::of::<expect::Expect>(),
    Kind::of::<wigner::Wigner>(),
    Kind::of::<spectrum::Spectrum>(),
    Kind::of::<process::Process>(),
    Kind::of::<superoperator::Superoperator>(),
    Kind::of::<readout::Readout>(),
    Kind::of::<figure::Figure>(),
    Kind::of::<command::Command>(),
];
