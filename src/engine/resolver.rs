//! What a stage resolves its fields with. Whatever it records here, and nothing else, makes its key.

use super::plan::Input;
use super::store::{Description, Digest};
use super::{Node, Plan, PlannedStage, Refinement};
use crate::physics::model::system::System;
use crate::pipeline::expr::{self, Context, Origin, Term, Value};
use crate::pipeline::{Attachment, Expr, Reference, Spanned};
use crate::support::error::{Problem, Result, Span, problem};
use crate::support::limits::{Limit, Limits};
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Resolver<'a> {
    plan: &'a Plan,
    stage: &'a PlannedStage,
    /// The place on each of the stage's axes.
    places: Vec<usize>,
    names: Vec<(&'a str, Value)>,
    description: Description,
    written: Vec<(String, Expr)>,
    inputs: Vec<Input>,
    work: f64,
}

/// All the sweep points of an input.
pub struct Gathered<'a> {
    pub name: &'a str,
    /// What follows the `/` in the reference.
    pub part: Option<&'a str>,
    pub span: Span,
    pub swept: Vec<(&'a str, &'a [f64])>,
    pub nodes: &'a [Node],
}

impl<'a> Resolver<'a> {
    /// The node, and the work that resolving it took.
    pub(super) fn resolve(plan: &'a Plan, place: usize, mut index: usize) -> Result<(Node, f64)> {
        let stage = &plan.stages[place];
        let axes = || stage.axes.iter().map(|&axis| &plan.scope.axes[axis]);
        let mut places = vec![0; stage.axes.len()];
        for (place, axis) in places.iter_mut().zip(axes()).rev() {
            (*place, index) = (index % axis.values.len(), index / axis.values.len());
        }
        let point: Vec<f64> = axes().zip(&places).map(|(axis, &place)| axis.values[place]).collect();
        let names =
            plan.swept_names(place).into_iter().zip(point.iter().map(|&value| Value::Scalar(value.into()))).collect();
        let description = Description {
            kind: stage.kind.name.to_owned(),
            version: stage.kind.version,
            backend: crate::linalg::BACKEND.to_owned(),
            fields: BTreeMap::new(),
            inputs: BTreeMap::new(),
        };
        let mut resolver =
            Self { plan, stage, places, names, description, written: Vec::new(), inputs: Vec::new(), work: 0.0 };
        let resolved = (stage.fields)(&mut resolver).and_then(|resolved| {
            plan.source.limits.check(Limit::MemoryBytes, resolved.estimate.memory).map(|()| resolved)
        });
        let resolved = resolved.map_err(|problem| match point.is_empty() {
            true => problem.within(format!("stage `{}`", stage.name.text)),
            false => problem.within(format!("stage `{}` at {}", stage.name.text, plan.point_label(place, &point))),
        })?;
        let Self { description, written, inputs, work, .. } = resolver;
        Ok((Node { stage: place, point, key: description.key(), description, written, inputs, resolved }, work))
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

    /// Refuses a field that is written but has no meaning `because` of the others.
    pub fn refuse(&self, fields: &[&str], because: &str) -> Result<()> {
        match fields.iter().find(|field| self.stage.written.get(field).is_some_and(|node| !node.is_null())) {
            Some(field) => Err(problem!("`{field}` does not apply {because}"; "remove it").at(self.place_of(field))),
            None => Ok(()),
        }
    }

    /// Puts a problem at a field's expression.
    pub fn blame(&self, field: &str, expr: Expr, problem: Problem) -> Problem {
        problem.within(format!("`{field}`")).at(self.stage.collected[expr].syntax.span)
    }

    /// Makes a name known to the expressions that are evaluated from here on.
    pub fn define(&mut self, name: &'a str, value: Value) {
        self.names.push((name, value));
    }

    /// Binds an expression and converts it. The caller records the result.
    pub fn evaluate<T>(
        &mut self,
        field: &str,
        expr: Expr,
        system: Option<System>,
        convert: impl FnOnce(Term, &Context) -> Result<T>,
    ) -> Result<T> {
        let context = Context::new(system, self.limits());
        let term = self.plan.scope.bind(&self.stage.collected[expr].syntax, &self.plan.source, &self.names, &context);
        let value =
            term.and_then(|term| convert(term, &context)).and_then(|value| self.charge(context.work()).map(|()| value));
        self.written.push((field.to_owned(), expr));
        value.map_err(|problem| self.blame(field, expr, problem))
    }

    /// The number in a field that may also be text, and so was not read as an expression.
    pub fn number_in(&self, word: &Spanned) -> Result<f64> {
        let syntax = expr::parse(&word.text, Origin::Within(word.span), self.limits())?;
        self.plan.scope.constant(&syntax, &self.plan.source)?.real().map_err(|problem| problem.at(word.span))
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

    /// An input at this sweep point, which must be of one of these kinds.
    pub fn input(&mut self, role: &str, Reference(reference): Reference, kinds: &[&str]) -> Result<&'a Node> {
        let place = self.stage.inputs[reference];
        let input = &self.plan.stages[place];
        if !kinds.contains(&input.kind.name) {
            let wanted = kinds.join("` or `");
            let problem = problem!("`{role}` needs a stage of kind `{wanted}`, but `{}` is of kind `{}`",
                                   input.name.text, input.kind.name;
                                   "name a stage of kind `{wanted}`");
            return Err(problem.at(self.stage.collected.references[reference].span));
        }
        let shared = self.stage.axes.iter().zip(&self.places).filter(|(axis, _)| input.axes.contains(axis));
        let node = input.nodes.start
            + shared.fold(0, |index, (&axis, place)| index * self.plan.scope.axes[axis].values.len() + place);
        self.description.inputs.insert(role.to_owned(), self.plan.nodes[node].key);
        self.inputs.push(Input { role: role.to_owned(), stage: place, nodes: node..node + 1 });
        Ok(&self.plan.nodes[node])
    }

    /// Looks at an input of a stage that gathers. It becomes one through `take`.
    pub fn inspect(&self, Reference(reference): Reference) -> Gathered<'a> {
        let input = &self.plan.stages[self.stage.inputs[reference]];
        let word = &self.stage.collected.references[reference];
        let axes = input.axes.iter().map(|&axis| &self.plan.scope.axes[axis]);
        Gathered {
            name: &input.name.text,
            part: word.text.split_once('/').map(|(_, part)| part),
            span: word.span,
            swept: axes.map(|axis| (axis.name.text.as_str(), &axis.values[..])).collect(),
            nodes: &self.plan.nodes[input.nodes.clone()],
        }
    }

    /// Takes all sweep points of an input. Their names and values are in the key, since they become columns.
    pub fn take(&mut self, role: &str, reference: Reference) {
        let (stage, input) = (self.stage.inputs[reference.0], self.inspect(reference));
        let keys: Vec<Digest> = input.nodes.iter().map(|node| node.key).collect();
        let key = if input.swept.is_empty() { keys[0] } else { Digest::of_json(&(input.swept, keys)) };
        self.description.inputs.insert(role.to_owned(), key);
        self.inputs.push(Input { role: role.to_owned(), stage, nodes: self.plan.stages[stage].nodes.clone() });
    }
}
