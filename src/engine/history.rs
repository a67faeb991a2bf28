//! Explains a missing result by comparing its description with that of an earlier run, and so on up the DAG.

use super::plan::Input;
use super::reason::{Cause, Change, Reason, Values};
use super::store::runs::Listed;
use super::store::{Description, Digest, Lookup, Store};
use super::{Node, NodeId, Plan};
use crate::pipeline::expr::{Array, Mention};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// How many earlier runs are consulted.
const MOST_RUNS: usize = 4;

/// Causes beyond this are dropped, so that a figure of a large new sweep is explained quickly.
const MOST_CAUSES: usize = 100;

struct Run {
    params: BTreeMap<String, String>,
    /// By stage, and then sweep point.
    keys: HashMap<String, HashMap<String, Digest>>,
}

/// One node, against what it was in one of the runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Comparison {
    node: NodeId,
    run: usize,
    old: Digest,
}

pub struct History<'a> {
    plan: &'a Plan,
    store: &'a Store,
    params: BTreeMap<String, String>,
    /// The newest first.
    runs: Vec<Run>,
    /// Nothing stands for an old entry that has left the cache.
    compared: HashMap<Comparison, Option<Vec<Cause>>>,
}

fn own(change: Change) -> Cause {
    Cause { change, stage: None }
}

impl<'a> History<'a> {
    pub fn new(plan: &'a Plan, store: &'a Store, earlier: &[Listed]) -> Self {
        let mut runs = Vec::new();
        for record in earlier.iter().filter_map(Listed::read).filter(|record| !record.is_refined).take(MOST_RUNS) {
            let keys = record.stages.into_iter().map(|(stage, points)| (stage, points.into_iter().collect()));
            runs.push(Run { params: record.params, keys: keys.collect() });
        }
        Self { plan, store, params: plan.scope.snapshot(&plan.source), runs, compared: HashMap::new() }
    }

    pub fn reason(&mut self, node: NodeId) -> Reason {
        if let Some(doubled) = self.plan.selection.refinement.doubled() {
            return Reason::Refined(doubled);
        }
        let mut was_planned = false;
        for run in 0..self.runs.len() {
            let Some(old) = self.key_in(run, node) else { continue };
            was_planned = true;
            if old == self.plan.nodes[node].key {
                return Reason::Missing;
            } else if let Some(causes) = self.causes(Comparison { node, run, old }) {
                return Reason::Changed(causes);
            }
        }
        let is_known = self.runs.iter().any(|run| run.keys.contains_key(self.stage_name(node)));
        match self.point(node) {
            point if is_known && !was_planned && !point.is_empty() => {
                Reason::Changed(vec![own(Change::NewPoint(point))])
            }
            _ => Reason::New,
        }
    }

    fn stage_name(&self, node: NodeId) -> &'a str {
        &self.plan.stages[self.plan.nodes[node].stage].name.text
    }

    fn point(&self, node: NodeId) -> String {
        self.plan.point_label(self.plan.nodes[node].stage, &self.plan.nodes[node].point)
    }

    fn key_in(&self, run: usize, node: NodeId) -> Option<Digest> {
        self.runs[run].keys.get(self.stage_name(node))?.get(&self.point(node)).copied()
    }

    fn causes(&mut self, comparison: Comparison) -> Option<Vec<Cause>> {
        if !self.compared.contains_key(&comparison) {
            let causes = match self.store.peek(comparison.old) {
                Lookup::Found(stored) => Some(self.differences(comparison, &stored.entry.description)),
                _ => None,
            };
            self.compared.insert(comparison, causes);
        }
        self.compared[&comparison].clone()
    }

    fn differences(&mut self, Comparison { node, run, .. }: Comparison, old: &Description) -> Vec<Cause> {
        let node = &self.plan.nodes[node];
        let new = &node.description;
        if let Some(kind) = Values::compare("kind", Some(&old.kind), Some(&new.kind)) {
            return vec![own(Change::Field(kind))];
        }
        let [old_version, new_version] = [old.version, new.version].map(|version| version.to_string());
        let mut changes = Vec::new();
        changes.extend(Values::compare("stage version", Some(&old_version), Some(&new_version)).map(Change::Field));
        changes.extend(Values::compare("back end", Some(&old.backend), Some(&new.backend)).map(Change::Backend));
        for field in new.fields.keys().chain(old.fields.keys()).collect::<BTreeSet<_>>() {
            changes.extend(self.field_changes(node, field, old, run));
        }
        let mut found: Vec<Cause> = changes.into_iter().map(own).collect();
        for input in node.inputs.iter().filter(|input| old.inputs.get(&input.role) != new.inputs.get(&input.role)) {
            found.extend(self.input_causes(input, old.inputs.get(&input.role).copied(), run));
        }
        let mut causes = distinct(found);
        if causes.is_empty() {
            causes.push(own(Change::InputRemoved));
        }
        causes
    }

    fn field_changes(&self, node: &Node, field: &str, old: &Description, run: usize) -> Vec<Change> {
        let (stage, new) = (&self.plan.stages[node.stage], &node.description);
        let Some(changed) = Values::compare(field, old.fields.get(field), new.fields.get(field)) else {
            return Vec::new();
        };
        // A default follows its input, whose change is the real cause.
        if old.inputs != new.inputs && stage.written.get(field.split('.').next().unwrap_or(field)).is_none() {
            return Vec::new();
        }
        // A changed parameter says it in the user's own terms.
        let mut uses = BTreeSet::new();
        for (_, expr) in node.written.iter().filter(|(name, _)| name == field) {
            _ = self.plan.scope.uses(&stage.collected[*expr].syntax, &self.plan.source, &mut uses);
        }
        let mut changes = Vec::new();
        for Mention::Name(name) | Mention::File(Array { path: name, .. }) in &uses {
            if let Some(old) = self.runs[run].params.get(name) {
                changes.extend(Values::compare(name, Some(old), self.params.get(name)).map(Change::Parameter));
            }
        }
        if changes.is_empty() { vec![Change::Field(changed)] } else { changes }
    }

    /// `old` is what stood under the input's role: a key, or for a whole sweep the digest of its keys.
    fn input_causes(&mut self, input: &Input, old: Option<Digest>, run: usize) -> Vec<Cause> {
        let name = &self.plan.stages[input.stage].name.text;
        let rewired = |old: Option<String>| {
            vec![own(Change::Field(Values { name: input.role.clone(), old, new: Some(name.clone()) }))]
        };
        let Some(old) = old else { return rewired(None) };
        let has_old = |points: &HashMap<String, Digest>| points.values().any(|key| *key == old);
        let keys = &self.runs[run].keys;
        if self.key_in(run, input.nodes.first()) != Some(old)
            && let Some(other) =
                keys.iter().filter(|(stage, points)| *stage != name && has_old(points)).map(|(stage, _)| stage).min()
        {
            return rewired(Some(other.clone()));
        }
        let within = |change: Change| Cause { change, stage: Some(name.clone()) };
        let mut causes = Vec::new();
        for node in input.nodes.iter() {
            match self.key_in(run, node) {
                None if !self.runs[run].keys.contains_key(name) => return rewired(None),
                None if self.plan.nodes[node].point.is_empty() => causes.push(within(Change::Sweep)),
                None => causes.push(own(Change::NewPoint(self.point(node)))),
                Some(old) if old == self.plan.nodes[node].key => {}
                Some(old) => {
                    for cause in self.causes(Comparison { node, run, old }).unwrap_or(vec![own(Change::Unknown)]) {
                        let is_global =
                            matches!(cause.change, Change::Parameter(_) | Change::Backend(_) | Change::NewPoint(_));
                        causes.push(if is_global || cause.stage.is_some() { cause } else { within(cause.change) });
                    }
                }
            }
        }
        if causes.is_empty() { vec![within(Change::Sweep)] } else { causes }
    }
}

fn distinct(causes: Vec<Cause>) -> Vec<Cause> {
    let mut kept = Vec::new();
    for cause in causes {
        if kept.len() < MOST_CAUSES && !kept.contains(&cause) {
            kept.push(cause);
        }
    }
    kept
}
