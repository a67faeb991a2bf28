//! An ensemble: its mean states, and the traces that it keeps.

use super::States;
use super::columns::{NAME, PERIOD, T, TRAJECTORY};
use crate::table::{Field, Mark, Plot, Schema, Type};

#[derive(Clone)]
pub struct Trajectories {
    pub states: States,
    /// The names of the observables.
    pub observed: Vec<String>,
    pub traces: Traces,
}

#[derive(Clone, Copy)]
pub struct Traces {
    pub kept: u64,
    /// They come with their record of jumps, and with the table `no_jump`.
    pub have_jumps: bool,
    /// They are a weighted ensemble's, and so no fair sample of all runs.
    pub all_jump: bool,
}

const VALUE: Field = Field::value("value", "the expectation value");

pub static TRACES: Schema = Schema::new(
    "traces",
    "the observables on each kept trajectory",
    &[
        TRAJECTORY,
        T,
        PERIOD,
        NAME,
        VALUE,
        Field::note("jumped", Type::Boolean, "whether it has jumped by this time, detected or not, or failed a check"),
        Field::note("ever_jumped", Type::Boolean, "whether it has jumped by the end"),
    ],
)
.plotted(Plot::new(Mark::Traces, "period", "value").ranked(2));
pub static NO_JUMP: Schema =
    Schema::analysis("no_jump", "kraus: the observables on a trajectory without jumps", &[T, PERIOD, NAME, VALUE])
        .plotted(Plot::in_time("value").ranked(3));
