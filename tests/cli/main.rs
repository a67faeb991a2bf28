//! Tests through the real `sfe` binary.

mod analyses;
mod cache;
mod command;
mod conformance;
mod cutoff;
mod documents;
mod factors;
mod faults;
mod figures;
mod input;
mod keys;
mod laboratory;
mod loading;
mod optimal;
mod pipelines;
mod pulses;
mod releases;
mod results;
mod reuse;
mod rounding;
mod slurm;
mod support;
mod warnings;
