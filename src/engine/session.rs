//! What the stages of one run share.

use super::memo::Memo;
use super::moment::in_one_unit;
use super::store::runs::{Lease, Record};
use super::store::{Digest, Store, Stored};
use super::{NodeId, Outcomes, PerNode, Plan, PlannedStage, Progress, StageId};
use crate::support::error::{OnPath, Result, problem};
use crate::support::platform;
use crate::table::{self, Schema};
use std::path::Path;
use std::sync::OnceLock;

pub struct Session<'a> {
    pub plan: &'a Plan,
    pub store: &'a Store,
    pub progress: Progress,
    pub pool: &'a rayon::ThreadPool,
    /// The pipeline file's full path, which names it to the cache.
    pub pipeline: String,
    pub(super) memo: Memo,
    stored: PerNode<OnceLock<Box<Stored>>>,
    lease: Option<Lease>,
}

impl<'a> Session<'a> {
    pub fn new(plan: &'a Plan, store: &'a Store, pool: &'a rayon::ThreadPool, progress: Progress) -> Self {
        let path = &plan.source.path;
        let pipeline =
            path.canonicalize().or_else(|_| std::path::absolute(path)).as_ref().unwrap_or(path).display().to_string();
        let stored = plan.nodes.map(|_| OnceLock::new());
        Self { plan, store, progress, pool, pipeline, memo: Memo::default(), stored, lease: None }
    }

    /// Tells the cache which entries this run uses. It comes before any is looked up, so that `gc` spares them.
    pub fn take_lease(&mut self) -> Result<()> {
        let plan = self.plan;
        let points = |(place, stage): (StageId, &PlannedStage)| {
            let points =
                stage.nodes.of(&plan.nodes).iter().map(|node| (plan.point_label(place, &node.point), node.key));
            (stage.name.text.clone(), points.collect())
        };
        let record = Record {
            pipeline: self.pipeline.clone(),
            params: plan.scope.snapshot(&plan.source),
            stages: plan.selected_stages().map(points).collect(),
            families: plan.selected_nodes().filter_map(|node| plan.nodes[node].family).collect(),
            is_refined: plan.selection.refinement.doubled().is_some(),
        };
        self.store.prepare()?;
        self.lease = Some(Lease::take(self.store, &record)?);
        Ok(())
    }

    pub(super) fn renew_lease(&self) {
        if let Some(lease) = &self.lease {
            lease.renew();
        }
    }

    pub(super) fn keep(&self, node: NodeId, stored: Box<Stored>) {
        _ = self.stored[node].set(stored);
    }

    /// A node's result, whether it was computed here, earlier or on another machine.
    pub fn stored(&self, node: NodeId) -> Result<&Stored> {
        if self.stored[node].get().is_none()
            && let Some(stored) = self.store.find_anew(self.plan.nodes[node].key)
        {
            self.keep(node, stored);
        }
        let gone = || {
            problem!("the result of {} is not in the cache {}",
                               self.plan.label(node), self.store.root.display();
                               "run again, with a cache that every machine can see")
        };
        self.stored[node].get().map(Box::as_ref).ok_or_else(gone)
    }

    /// A node's inputs whose keys do not settle their contents.
    pub(super) fn varying_inputs(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.plan.nodes[node].input_nodes().filter(|&input| self.plan.nodes[input].resolved.may_vary)
    }

    /// What those inputs hold now.
    pub(super) fn consumed(&self, node: NodeId) -> Result<Vec<Digest>> {
        let digests = self.varying_inputs(node).map(|input| Ok(Digest::of_json(&self.stored(input)?.entry.files)));
        let mut digests: Vec<Digest> = digests.collect::<Result<_>>()?;
        digests.sort();
        digests.dedup();
        Ok(digests)
    }

    /// A node's result, if it has one.
    pub fn result(&self, node: NodeId, outcomes: &Outcomes) -> Option<&Stored> {
        outcomes[node].is_done().then(|| self.stored(node).ok())?
    }

    /// Those from checking it, and then those of its result.
    pub fn warnings(&self, node: NodeId, outcomes: &Outcomes) -> Vec<String> {
        let stored = self.result(node, outcomes).map_or(&[][..], |stored| &stored.entry.remarks.warnings);
        let stored = stored.iter().map(|warning| in_one_unit(warning, self.plan.nodes[node].counts_in_t));
        self.plan.nodes[node].warnings.iter().cloned().chain(stored).collect()
    }

    /// The name of its solver, and the error that was measured.
    pub fn solver(&self, node: NodeId, outcomes: &Outcomes) -> (Option<String>, Option<f64>) {
        let remarks = self.result(node, outcomes).map(|stored| &stored.entry.remarks);
        remarks.map_or((None, None), |remarks| (remarks.solver.clone(), remarks.error_estimate))
    }

    pub fn headline(&self, node: NodeId, outcomes: &Outcomes) -> Option<String> {
        let stored = self.result(node, outcomes)?.entry.remarks.headline.as_ref()?;
        Some(in_one_unit(stored, self.plan.nodes[node].counts_in_t))
    }

    /// Whether `export` gives the very bytes of the cached table: it has no sweep points to join, and is in today's form.
    pub fn exports_a_copy(&self, node: NodeId, table: &Schema) -> bool {
        self.plan.stages[self.plan.nodes[node].stage].axes.is_empty()
            && self.stored(node).is_ok_and(|stored| !table::has_old_footer(&stored.folder.join(table.file())))
    }

    /// Writes one table of these nodes of a stage as one file, with a column for each swept name.
    pub fn export(&self, nodes: &[NodeId], table: &Schema, path: &Path) -> Result<()> {
        let stage = self.plan.nodes[nodes[0]].stage;
        if self.exports_a_copy(nodes[0], table) {
            return self.copy(nodes[0], &table.file(), path);
        }
        let writers = nodes.iter().filter(|&&node| self.plan.nodes[node].resolved.writes(table));
        let parts = writers.map(|&node| Ok((self.plan.point_cells(node), self.stored(node)?.open(&table.file())?)));
        table::concatenate(path, &self.plan.swept_columns(stage), table, self.plan.provenance(nodes, true), parts)
    }

    /// A copy and never a link, so that editing it cannot harm the cache.
    pub fn copy(&self, node: NodeId, name: &str, path: &Path) -> Result<()> {
        let mut file = self.stored(node)?.open(name)?;
        let is_executable = file.metadata().is_ok_and(|file| platform::is_executable(&file));
        let copied =
            platform::create_file(path, is_executable).and_then(|mut copy| std::io::copy(&mut file, &mut copy));
        copied.on("write", path).map(drop)
    }
}
