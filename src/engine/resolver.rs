//! What a stage resolves its fields with. Whatever it records here, and nothing else, makes its key.

use super::plan::Input;
use super::store::{Description, Digest};
use super::{KindInfo, Node, Nodes, PerNode, Plan, PlannedStage, Refinement, Resolved, StageId};
use crate::pipeline::expr::{self, Context, Factoring, Notes, Origin, Syntax, Term, Value};
use crate::pipeline::{Attachment, Axis, Expr, Reference, Scope, Spanned};
use crate::support::error::{Problem, Result, Span, problem};
use crate::support::limits::{Limit, Limits};
use crate::table::Schema;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Resolver<'a, P> {
    plan: &'a Plan,
    /// Of the nodes that are resolved already.
    products: &'a PerNode<P>,
    id: StageId,
    stage: &'a PlannedStage,
    /// The place on each of the stage's axes.
    places: Vec<usize>,
    point: Vec<f64>,
    names: Vec<(&'a str, Value)>,
    description: Description,
    written: Vec<(String, Expr)>,
    inputs: Vec<Input>,
    warnings: Vec<String>,
    pub left_alone: Vec<String>,
    /// That of its first input, unless the stage sets it.
    pub counts_in_t: bool,
    factorings: Vec<Factoring>,
    unused: RefCell<Vec<(String, Problem)>>,
    work: f64,
}

/// All the sweep points of an input.
pub struct Gathered<'a, P> {
    pub name: &'a str,
    /// What follows the `/` in the reference.
    pub part: Option<&'a str>,
    pub span: Span,
    /// The swept names that its tables have a column for, and their places in the scope.
    pub swept: Vec<&'a Axis>,
    pub axes: &'a [usize],
    /// Those of any of its sweep points.
    pub tables: Vec<&'static Schema>,
    pub kind: &'static KindInfo,
    pub nodes: &'a [Node],
    pub products: &'a [P],
    all_nodes: &'a PerNode<Node>,
    all_products: &'a PerNode<P>,
}

impl<'a, P> Gathered<'a, P> {
    /// One of its sweep points, then that one's first input, and so on.
    pub fn lineage(&self, point: usize) -> impl Iterator<Item = (&'a Node, &'a P)> + use<'a, P> {
        let (nodes, products) = (self.all_nodes, self.all_products);
        std::iter::successors(Some((&self.nodes[point], &self.products[point])), move |(node, _)| {
            node.input_nodes().next().map(|input| (&nodes[input], &products[input]))
        })
    }
}

/// An input at one sweep point.
pub struct Supplier<'a, P> {
    pub name: &'a str,
    pub kind: &'static KindInfo,
    /// Of the reference to it.
    pub span: Span,
    pub product: &'a P,
}

impl<'a, P> Resolver<'a, P> {
    /// `index` counts the stage's sweep points.
    pub(super) fn new(plan: &'a Plan, products: &'a PerNode<P>, id: StageId, index: usize) -> Self {
        let (stage, places) = (&plan.stages[id], plan.places(id, index));
        let point: Vec<f64> = plan.axes(id).zip(&places).map(|(axis, &place)| axis.values[place]).collect();
        let names =
            plan.swept_names(id).into_iter().zip(point.iter().map(|&value| Value::Scalar(value.into()))).collect();
        let description = Description {
            kind: stage.kind.name.to_owned(),
            version: stage.kind.version,
            backend: crate::linalg::BACKEND.to_owned(),
            fields: BTreeMap::new(),
            inputs: BTreeMap::new(),
        };
        let (written, inputs, warnings, factorings) = Default::default();
        Self {
            plan,
            products,
            id,
            stage,
            places,
            point,
            names,
            description,
            written,
            inputs,
            warnings,
            left_alone: Vec::new(),
            counts_in_t: false,
            factorings,
            unused: RefCell::default(),
            work: 0.0,
        }
    }

    pub(super) fn within_stage(&self, problem: Problem) -> Problem {
        let name = &self.stage.name.text;
        match self.point.is_empty() {
            true => problem.within(format!("stage `{name}`")),
            false => problem.within(format!("stage `{name}` at {}", self.plan.point_label(self.id, &self.point))),
        }
    }

    /// The node, and the work that resolving it took.
    pub(super) fn finish(self, resolved: Resolved) -> Result<(Node, f64)> {
        self.limits()
            .check(Limit::MemoryBytes, resolved.estimate.memory)
            .map_err(|problem| self.within_stage(problem))?;
        let Self {
            id,
            point,
            description,
            written,
            inputs,
            warnings,
            left_alone,
            counts_in_t,
            factorings,
            unused,
            work,
            ..
        } = self;
        let unused = unused.into_inner();
        let (key, family) = (description.key(), resolved.split.as_ref().map(|split| split.family(&description)));
        Ok((
            Node {
                stage: id,
                point,
                key,
                family,
                description,
                written,
                inputs,
                warnings,
                left_alone,
                counts_in_t,
                factorings,
                unused,
                resolved,
            },
            work,
        ))
    }

    /// The sweep point's value on an axis of the scope that the stage depends on.
    pub(super) fn value_on(&self, axis: usize) -> f64 {
        self.point[self.stage.axes.iter().position(|&own| own == axis).expect("an axis of the stage")]
    }

    pub fn scope(&self) -> &'a Scope {
        &self.plan.scope
    }

    pub fn limits(&self) -> &'a Limits {
        &self.plan.source.limits
    }

    pub fn refinement(&self) -> Refinement {
        self.plan.selection.refinement
    }

    /// Where a field stands; where the stage does, if it is not written.
    pub fn place_of(&self, field: &str) -> Span {
        self.stage.written.get(field).map_or(self.stage.name.span, |node| node.span)
    }

    /// Refuses a field that is written but has no meaning `because` of the others. Where a word is swept, the field
    /// needs a meaning at some of the points only, and the caller must ignore it at this one.
    pub fn refuse(&self, fields: &[&str], because: &str) -> Result<()> {
        for field in fields.iter().filter(|field| self.stage.written.get(field).is_some_and(|node| !node.is_null())) {
            let problem = problem!("`{field}` does not apply {because}"; "remove it").at(self.place_of(field));
            if !self.stage.axes.iter().any(|&axis| self.gives_words(axis)) {
                return Err(problem);
            }
            self.unused.borrow_mut().push(((*field).to_owned(), problem));
        }
        Ok(())
    }

    /// Whether this stage or any other takes a word from that axis.
    fn gives_words(&self, axis: usize) -> bool {
        self.plan.stages.iter().any(|stage| stage.collected.swept_words.contains(&axis))
    }

    /// Puts a problem at a field's expression.
    pub fn blame(&self, field: &str, expr: Expr, problem: Problem) -> Problem {
        problem.within(format!("`{field}`")).at(self.stage.collected[expr].syntax.span)
    }

    /// Makes a name known to the expressions that are evaluated from here on.
    pub fn define(&mut self, name: &'a str, value: Value) {
        self.names.push((name, value));
    }

    /// Binds an expression and converts it. The caller records the result, and judges what was noticed on the way.
    pub fn evaluate<T>(
        &mut self,
        field: &str,
        expr: Expr,
        context: Context,
        convert: impl Fn(Term, &Context) -> Result<T>,
    ) -> Result<(T, Notes)> {
        let syntax = &self.stage.collected[expr].syntax;
        let attempt = |context: &Context| {
            convert(self.plan.scope.bind(syntax, &self.plan.source, &self.names, context)?, context)
        };
        let (mut value, mut context) = (attempt(&context), context);
        while value.is_err()
            && let Some(next) = context.next_reading()
        {
            // If no reading fits, the complaint about the likeliest stands.
            (value, context) = (attempt(&next).or(value), next);
        }
        let value = value.and_then(|value| self.charge(context.work()).map(|()| value));
        self.written.push((field.to_owned(), expr));
        let value = value.map_err(|problem| self.blame(field, expr, problem))?;
        let notes = std::mem::take(&mut *context.notes());
        self.add_factorings(&notes.factorings);
        if let Some(warning) = notes.factorings.iter().find_map(|factoring| factoring.warning(&self.factorings)) {
            self.warn(format!("`{field}`: {warning}"));
        }
        Ok((value, notes))
    }

    fn add_factorings(&mut self, factorings: &[Factoring]) {
        for factoring in factorings {
            if !self.factorings.contains(factoring) {
                self.factorings.push(factoring.clone());
            }
        }
    }

    /// Should give the figure, the cause and the remedy.
    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// The number in a field that may also be text, and so was not read as an expression.
    pub fn number_in(&self, word: &Spanned) -> Result<f64> {
        let syntax = expr::parse(&word.text, Origin::Within(word.span), self.limits())?;
        self.constant(&syntax)?.real().map_err(|problem| problem.at(word.span))
    }

    /// The value of an expression that needs no sweep point and no system.
    pub fn constant(&self, syntax: &Syntax) -> Result<Value> {
        self.plan.scope.constant(syntax, &self.plan.source)
    }

    /// Counts work towards the plan's total, before it is done.
    pub fn charge(&mut self, work: f64) -> Result<()> {
        self.work += work;
        self.limits().check(Limit::TotalWork, self.work)
    }

    /// Puts a field into the key. `value` must be the same text for the same value, and only for it.
    pub fn record(&mut self, field: &str, value: impl Into<String>) {
        self.description.fields.insert(field.to_owned(), value.into());
    }

    /// A file beside the pipeline, whose contents go into the key.
    pub fn attachment(&mut self, field: &str, path: &str) -> Result<Arc<Attachment>> {
        let file = self.plan.source.attachment(path)?;
        self.record(field, format!("contents {}", Digest::of(&file.bytes)));
        Ok(file)
    }

    /// Takes an input at this sweep point.
    pub fn take_one(&mut self, role: &str, Reference(reference): Reference) -> Supplier<'a, P> {
        let id = self.stage.inputs[reference];
        let input = &self.plan.stages[id];
        let shared = self.stage.axes.iter().zip(&self.places).filter(|(axis, _)| input.axes.contains(axis));
        let node = self.plan.node_in(id, shared.map(|(_, &place)| place));
        self.add_factorings(&self.plan.nodes[node].factorings);
        self.counts_in_t |= self.inputs.is_empty() && self.plan.nodes[node].counts_in_t;
        self.description.inputs.insert(role.to_owned(), self.plan.nodes[node].key);
        self.inputs.push(Input { role: role.to_owned(), stage: id, nodes: Nodes::new(node, 1) });
        let span = self.stage.collected.references[reference].span;
        Supplier { name: &input.name.text, kind: input.kind, span, product: &self.products[node] }
    }

    /// Looks at an input of a stage that gathers. It becomes one through `take_all`.
    pub fn inspect(&self, Reference(reference): Reference) -> Gathered<'a, P> {
        let id = self.stage.inputs[reference];
        let input = &self.plan.stages[id];
        let word = &self.stage.collected.references[reference];
        let axes = self.plan.column_axes(id);
        Gathered {
            name: &input.name.text,
            part: word.text.split_once('/').map(|(_, part)| part),
            span: word.span,
            swept: axes.iter().map(|&axis| &self.plan.scope.axes[axis]).collect(),
            axes,
            tables: self.plan.tables(id),
            kind: input.kind,
            nodes: input.nodes.of(&self.plan.nodes),
            products: input.nodes.of(self.products),
            all_nodes: &self.plan.nodes,
            all_products: self.products,
        }
    }

    /// Takes all sweep points of an input. Their names and values are in the key, since they become columns.
    pub fn take_all(&mut self, role: &str, reference: Reference) {
        let (stage, input) = (self.stage.inputs[reference.0], self.inspect(reference));
        let keys: Vec<Digest> = input.nodes.iter().map(|node| node.key).collect();
        let values = |axis: &Axis| axis.values.iter().map(|&value| axis.json(value)).collect::<Vec<_>>();
        let swept: Vec<_> = input.swept.iter().map(|axis| (&axis.name.text, values(axis))).collect();
        let key = if swept.is_empty() { keys[0] } else { Digest::of_json(&(swept, keys)) };
        self.description.inputs.insert(role.to_owned(), key);
        self.inputs.push(Input { role: role.to_owned(), stage, nodes: self.plan.stages[stage].nodes });
    }
}
