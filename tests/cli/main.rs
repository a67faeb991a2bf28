//! Tests through the real `sfe` binary.

mod analyses;
mod cache;
mod command;
mod conformance;
mod documents;
mod faults;
mod figures;
mod input;
mod keys;
mod laboratory;
mod pipelines;
mod releases;
mod results;
mod reuse;
mod slurm;
mod support;
mod warnings;
