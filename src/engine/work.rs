//! What a running stage sees: its inputs in the cache, and a folder for its results.

use super::plan::Input;
use super::progress::Counter;
use super::store::owner::{self, Scratch};
use super::store::{Description, Entry, Remarks, Stored};
use super::{Node, NodeId, Nodes, Session};
use crate::support::error::{OnPath, Result, problem};
use crate::table::{Schema, Writer};
use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

pub struct Work<'a> {
    pub session: &'a Session<'a>,
    pub(super) id: NodeId,
    pub(super) is_forced: bool,
    pub(super) trajectories_computed: u64,
    folder: Scratch,
    /// Files for later stages to read, which are not among the results.
    internal: Vec<String>,
    remarks: Remarks,
}

impl<'a> Work<'a> {
    pub(super) fn new(session: &'a Session<'a>, id: NodeId, is_forced: bool) -> Result<Self> {
        let folder = session.store.scratch()?;
        Ok(Self {
            session,
            id,
            is_forced,
            trajectories_computed: 0,
            folder,
            internal: Vec::new(),
            remarks: Remarks::default(),
        })
    }

    /// Runs a node and commits its result. Returns how many trajectories that took.
    pub(super) fn execute(session: &'a Session<'a>, id: NodeId, is_forced: bool) -> Result<u64> {
        let started = Instant::now();
        let mut work = Self::new(session, id, is_forced)?;
        let node = work.node();
        crate::support::panics::contained(|| (node.resolved.task)(&mut work)).unwrap_or_else(|cause| {
            Err(problem!("internal error: {cause}"; "this is a fault in sfe; please report it with the pipeline"))
        })?;
        let files: Vec<String> = node.resolved.outputs().chain(work.internal.drain(..)).collect();
        let (remarks, consumed) = (std::mem::take(&mut work.remarks), session.consumed(id)?);
        let entry = Entry { remarks, consumed, ..work.entry(node.description.clone(), started) };
        session.keep(id, session.store.commit(work.folder, &files, entry, is_forced)?);
        Ok(work.trajectories_computed)
    }

    pub(super) fn entry(&self, description: Description, started: Instant) -> Entry {
        Entry {
            description,
            files: Default::default(),
            consumed: Vec::new(),
            remarks: Remarks::default(),
            seconds: started.elapsed().as_secs_f64(),
            created: owner::now(),
            origin: format!("{}: {}", self.session.pipeline, self.session.plan.label(self.id)),
        }
    }

    pub(super) fn node(&self) -> &'a Node {
        &self.session.plan.nodes[self.id]
    }

    /// The nodes of an input, for a stage that gathers.
    pub fn nodes(&self, role: &str) -> Nodes {
        let is_wanted = |input: &&Input| input.role == role;
        self.node().inputs.iter().find(is_wanted).expect("a role that was resolved").nodes
    }

    pub fn input(&self, role: &str) -> Result<&'a Stored> {
        self.session.stored(self.nodes(role).first())
    }

    /// Something of about `bytes` that follows from an input alone, made once for all the stages that read it.
    pub fn derived<T: Any + Send + Sync>(
        &self,
        role: &str,
        bytes: f64,
        make: impl FnOnce(&Stored) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.session.memo.get(self.node().description.inputs[role], bytes, || make(self.input(role)?))
    }

    /// Where the result of this name must be when the stage ends.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn table(&self, schema: &'static Schema) -> Result<Writer> {
        Writer::create(&self.path(&schema.file()), schema, self.session.plan.provenance(&[self.id], false))
    }

    /// A table whose rows begin with a value for each swept name that the stage `spans`.
    pub fn swept_table(&self, schema: &'static Schema) -> Result<Writer> {
        let plan = self.session.plan;
        let swept = plan.swept_columns(self.node().stage);
        Writer::with_swept(&self.path(&schema.file()), &swept, schema, plan.provenance(&[self.id], false))
    }

    /// Writes a table of one row.
    pub fn single_row(&self, schema: &'static Schema, cells: &[crate::table::Cell]) -> Result<()> {
        let mut table = self.table(schema)?;
        table.row(cells)?;
        table.finish()
    }

    pub fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        std::fs::write(self.path(name), bytes).on("write", &self.path(name))
    }

    /// Stores a record for later stages, which is not among the results.
    pub fn store_record(&mut self, name: &str, record: &impl serde::Serialize) -> Result<()> {
        self.internal.push(name.to_owned());
        self.write(name, &crate::engine::store::to_json(record))
    }

    /// Shows the progress of a search.
    pub fn rounds(&self) -> Counter {
        self.session.progress.rounds(self.session.plan.label(self.id))
    }

    /// Should give the figure and the remedy.
    pub fn warn(&mut self, warning: String) {
        self.remarks.warnings.push(warning);
    }

    /// Of several, the first is named.
    pub fn solved_by(&mut self, solver: &str) {
        self.remarks.solver.get_or_insert_with(|| solver.to_owned());
    }

    /// Of several, the greatest is kept.
    pub fn measured_error(&mut self, error: f64) {
        self.remarks.error_estimate = Some(self.remarks.error_estimate.unwrap_or(0.0).max(error));
    }

    /// The one line that a user most wants from this result.
    pub fn headline(&mut self, headline: String) {
        self.remarks.headline = Some(headline);
    }
}
