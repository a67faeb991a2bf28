//! The kinds of stage, one to a file, and what they share.

mod columns;
mod command;
mod decompose;
mod drive;
mod ensemble;
mod evolve;
mod expect;
mod fidelity;
mod fields;
mod figure;
mod gauge;
mod modulate;
mod process;
mod readout;
mod recipe;
pub mod reference;
mod schedule;
mod shape;
mod spectrum;
mod states;
mod sums;
mod superoperator;
mod system;
mod target;
mod timed;
mod wigner;

use crate::engine::Kind;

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
