//! Every stage at every sweep point, checked and keyed.

use super::store::{Description, Digest};
use super::{Id, NodeId, Nodes, PerNode, PerStage, Resolved, StageId};
use crate::pipeline::expr::{Factoring, Mention};
use crate::pipeline::{Axis, Collected, Expr, Scope, Source, Spanned, Yaml};
use crate::support::error::{Problem, Result};
use crate::table::{Cell, Schema, Type};
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// What is fixed for a kind of stage.
pub struct KindInfo {
    pub name: &'static str,
    pub version: u32,
    /// Every table that it may write.
    pub tables: &'static [&'static Schema],
    /// It runs once, on all the sweep points of its inputs.
    pub gathers: bool,
    /// The name of what later stages can take from it.
    pub product: &'static str,
    /// The JSON Schema of its fields.
    pub schema: fn(&mut schemars::SchemaGenerator) -> schemars::Schema,
}

/// Factors on every cutoff and every count of steps.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Refinement {
    pub cutoff: usize,
    pub steps: usize,
}

impl Refinement {
    /// What `sfe converge` has refined, if anything.
    pub fn doubled(self) -> Option<&'static str> {
        match self {
            Self { cutoff: 1, steps: 1 } => None,
            Self { steps: 1, .. } => Some("cutoff"),
            _ => Some("steps"),
        }
    }
}

impl Default for Refinement {
    fn default() -> Self {
        Self { cutoff: 1, steps: 1 }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Selection {
    /// These stages and what they need; all, if there are none.
    pub stages: Vec<String>,
    pub refinement: Refinement,
    /// For a pipeline that has been checked whole: no other stage is planned, and these swept names keep only these
    /// of their values.
    pub part: Option<Part>,
}

/// For each swept name, some places in its list of values.
pub type Part = BTreeMap<String, BTreeSet<usize>>;

/// Names a node alike in a whole plan and in a part of it.
#[derive(Serialize, Deserialize)]
pub struct Address {
    pub stage: String,
    /// For each swept name that it depends on, the place in the whole list of values.
    pub places: BTreeMap<String, usize>,
}

pub struct Plan {
    pub source: Arc<Source>,
    pub selection: Selection,
    pub scope: Scope,
    /// Each after its inputs.
    pub stages: PerStage<PlannedStage>,
    pub nodes: PerNode<Node>,
    /// Whether each stage is selected. All are planned, since a mistake anywhere should show before any work.
    pub selected: PerStage<bool>,
}

pub struct PlannedStage {
    pub name: Spanned,
    pub kind: &'static KindInfo,
    pub collected: Collected,
    pub(super) written: Yaml,
    pub(super) uses: BTreeSet<Mention>,
    /// The stage behind each of its references.
    pub inputs: Vec<StageId>,
    /// The swept names that it depends on, as places in the scope.
    pub axes: Vec<usize>,
    /// Its sweep points, with the last name running fastest.
    pub nodes: Nodes,
}

/// One stage at one sweep point.
pub struct Node {
    pub stage: StageId,
    /// One of the `values` of each of the stage's axes.
    pub point: Vec<f64>,
    pub description: Description,
    pub key: Digest,
    /// If it is computed in blocks: what all the nodes that share those have in common.
    pub family: Option<Digest>,
    /// The expression behind each field that was written and not defaulted.
    pub written: Vec<(String, Expr)>,
    pub inputs: Vec<Input>,
    /// Found while it was checked. They follow its spelling and not its key, and so are never stored.
    pub warnings: Vec<String>,
    /// Warnings of what a refinement could not change.
    pub left_alone: Vec<String>,
    /// Its length was given in the unit of `t`, and so it is reported and drawn in that, and not in periods.
    pub counts_in_t: bool,
    /// Of its own expressions and its inputs'.
    pub(super) factorings: Vec<Factoring>,
    /// Fields that are written but have no meaning with the words of this sweep point.
    pub(super) unused: Vec<(String, Problem)>,
    pub resolved: Resolved,
}

pub struct Input {
    pub role: String,
    pub stage: StageId,
    pub nodes: Nodes,
}

impl Node {
    pub fn input_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.inputs.iter().flat_map(|input| input.nodes.iter())
    }

    /// Files it under another description.
    pub(super) fn describe(&mut self, description: Description) {
        self.key = description.key();
        self.family = self.resolved.split.as_ref().map(|split| split.family(&description));
        self.description = description;
    }
}

pub(super) fn stage_named(stages: &PerStage<PlannedStage>, name: &str) -> Result<StageId> {
    let found = stages.ids().find(|&stage| stages[stage].name.text == name);
    found.ok_or_else(|| Problem::unknown("stage", name, stages.iter().map(|stage| &stage.name.text)))
}

impl Plan {
    pub fn stage_named(&self, name: &str) -> Result<StageId> {
        stage_named(&self.stages, name)
    }

    /// The places that are left of a swept name's values, unless all are.
    fn kept(&self, name: &str) -> Option<&BTreeSet<usize>> {
        self.selection.part.as_ref()?.get(name)
    }

    /// Where one of a stage's sweep points lies on each of its axes. The last axis runs fastest.
    pub(super) fn places(&self, stage: StageId, mut point: usize) -> Vec<usize> {
        let axes = &self.stages[stage].axes;
        let mut places = vec![0; axes.len()];
        for (place, &axis) in places.iter_mut().zip(axes).rev() {
            let count = self.scope.axes[axis].values.len();
            (*place, point) = (point % count, point / count);
        }
        places
    }

    /// A stage's node at such places.
    pub(super) fn node_in(&self, stage: StageId, places: impl IntoIterator<Item = usize>) -> NodeId {
        let mut point = 0;
        for (axis, place) in self.axes(stage).zip(places) {
            point = point * axis.values.len() + place;
        }
        self.stages[stage].nodes.nth(point)
    }

    pub fn address(&self, node: NodeId) -> Address {
        let (stage, mut places) = (self.nodes[node].stage, BTreeMap::new());
        let point = node.index() - self.stages[stage].nodes.first().index();
        for (axis, own) in self.axes(stage).zip(self.places(stage, point)) {
            let name = &axis.name.text;
            places.insert(name.clone(), self.kept(name).and_then(|kept| kept.iter().nth(own).copied()).unwrap_or(own));
        }
        Address { stage: self.stages[stage].name.text.clone(), places }
    }

    pub fn node_at(&self, address: &Address) -> Option<NodeId> {
        let (stage, mut places) =
            (self.stages.ids().find(|&id| self.stages[id].name.text == address.stage)?, Vec::new());
        for axis in self.axes(stage) {
            let place = *address.places.get(&axis.name.text)?;
            places.push(match self.kept(&axis.name.text) {
                Some(kept) => kept.iter().position(|&own| own == place)?,
                None => place,
            });
        }
        Some(self.node_in(stage, places))
    }

    pub fn swept_names(&self, stage: StageId) -> Vec<&str> {
        self.stages[stage].axes.iter().map(|&axis| self.scope.axes[axis].name.text.as_str()).collect()
    }

    pub fn axes(&self, stage: StageId) -> impl Iterator<Item = &Axis> {
        self.stages[stage].axes.iter().map(|&axis| &self.scope.axes[axis])
    }

    /// The axes that its tables have a column for, as places in the scope.
    pub fn column_axes(&self, stage: StageId) -> &[usize] {
        let spans = &self.nodes[self.stages[stage].nodes.first()].resolved.spans;
        if spans.is_empty() { &self.stages[stage].axes } else { spans }
    }

    /// The names and types of those columns.
    pub fn swept_columns(&self, stage: StageId) -> Vec<(&str, Type)> {
        let axes = self.column_axes(stage).iter().map(|&axis| &self.scope.axes[axis]);
        axes.map(|axis| (axis.name.text.as_str(), axis.column_type())).collect()
    }

    /// The tables that it writes at any sweep point. With swept words, they may differ from point to point.
    pub fn tables(&self, stage: StageId) -> Vec<&'static Schema> {
        let mut tables: Vec<&'static Schema> = Vec::new();
        for &table in self.stages[stage].nodes.of(&self.nodes).iter().flat_map(|node| &node.resolved.tables) {
            if tables.iter().all(|known| known.name != table.name) {
                tables.push(table);
            }
        }
        tables
    }

    /// `gamma=0.5, start=|1>`
    pub fn point_label(&self, stage: StageId, point: &[f64]) -> String {
        let pairs =
            self.axes(stage).zip(point).map(|(axis, &value)| format!("{}={}", axis.name.text, axis.show(value)));
        pairs.collect::<Vec<_>>().join(", ")
    }

    pub fn point_cells(&self, node: NodeId) -> Vec<Cell<'_>> {
        let Node { stage, point, .. } = &self.nodes[node];
        self.axes(*stage).zip(point).map(|(axis, &value)| axis.cell(value)).collect()
    }

    /// `decay [gamma=0.5]`
    pub fn label(&self, node: NodeId) -> String {
        let Node { stage, point, .. } = &self.nodes[node];
        let name = &self.stages[*stage].name.text;
        if point.is_empty() { name.clone() } else { format!("{name} [{}]", self.point_label(*stage, point)) }
    }

    pub fn point_json(&self, node: NodeId) -> serde_json::Map<String, serde_json::Value> {
        let Node { stage, point, .. } = &self.nodes[node];
        self.axes(*stage).zip(point).map(|(axis, &value)| (axis.name.text.clone(), axis.json(value))).collect()
    }

    /// What stands in the footer of a table of these nodes of one stage. It holds nothing that is not in their keys
    /// but the version of sfe and, if `swept`, their points.
    pub fn provenance(&self, nodes: &[NodeId], swept: bool) -> String {
        // Every read of a table goes through its whole footer, and pyarrow refuses one of 100 MB.
        const MOST_BYTES: usize = 1_000_000;
        let point = |&index: &NodeId| {
            let Node { key, description, .. } = &self.nodes[index];
            let point = if swept { self.point_json(index) } else { Default::default() };
            json!({"point": point, "key": key, "fields": description.fields, "inputs": description.inputs})
        };
        let Description { kind, version, backend, .. } = &self.nodes[nodes[0]].description;
        let mut footer = json!({"version": crate::VERSION, "kind": kind, "stage_version": version, "backend": backend});
        let (mut points, mut bytes) = (Vec::new(), 0);
        for point in nodes.iter().map(point) {
            bytes += point.to_string().len();
            if bytes > MOST_BYTES {
                footer["points_in"] = "../manifest.json".into();
                return footer.to_string();
            }
            points.push(point);
        }
        footer["points"] = points.into();
        footer.to_string()
    }

    pub fn selected_stages(&self) -> impl Iterator<Item = (StageId, &PlannedStage)> {
        self.stages.with_ids().filter(|(id, _)| self.selected[*id])
    }

    pub fn selected_nodes(&self) -> impl Iterator<Item = NodeId> {
        self.selected_stages().flat_map(|(_, stage)| stage.nodes.iter())
    }
}
