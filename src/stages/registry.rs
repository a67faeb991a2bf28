//! Every kind of stage, in the order of the reference.

use super::analysis::{
    branches, data, entanglement, entropy, equation, expect, fidelity, process, readout, reduce, spectrum,
    superoperator, wigner,
};
use super::evolution::{correlation, ensemble, evolve, steady};
use super::output::{command, figure};
use super::stage::{Kind, kind};
use super::synthesis::{decompose, design, drive, environment, gauge, modulate, target};

pub static KINDS: &[Kind] = &[
    kind::<target::TargetStage>(),
    kind::<decompose::DecomposeStage>(),
    kind::<modulate::ModulateStage>(),
    kind::<gauge::GaugeStage>(),
    kind::<drive::DriveStage>(),
    kind::<design::DesignStage>(),
    kind::<environment::EnvironmentStage>(),
    kind::<evolve::EvolveStage>(),
    kind::<ensemble::EnsembleStage>(),
    kind::<steady::SteadyStage>(),
    kind::<correlation::CorrelationStage>(),
    kind::<fidelity::FidelityStage>(),
    kind::<expect::ExpectStage>(),
    kind::<reduce::ReduceStage>(),
    kind::<entropy::EntropyStage>(),
    kind::<entanglement::EntanglementStage>(),
    kind::<wigner::WignerStage>(),
    kind::<spectrum::SpectrumStage>(),
    kind::<branches::BranchesStage>(),
    kind::<process::ProcessStage>(),
    kind::<superoperator::SuperoperatorStage>(),
    kind::<readout::ReadoutStage>(),
    kind::<equation::EquationStage>(),
    kind::<data::DataStage>(),
    kind::<figure::FigureStage>(),
    kind::<command::CommandStage>(),
];
