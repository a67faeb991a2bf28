//! What is cached, what must run, and why.

use super::store::runs::{self, Record};
use super::store::{Description, Digest, Lookup, Store, Stored};
use super::{Node, Plan, Session};
use crate::pipeline::expr::Mention;
use crate::support::error::{Problem, Result};
use crate::support::text::shorten;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

/// What became of one stage at one sweep point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Its result was in the cache.
    Cached,
    /// It has to run. Only a plan reports this.
    Pending,
    /// It ran and its result is now in the cache.
    Executed,
    /// It ran and failed.
    Failed,
    /// It did not run, because of a failure or because it was not selected.
    Skipped,
}

pub struct Outcome {
    pub status: Status,
    pub reason: String,
    pub is_forced: bool,
    pub seconds: f64,
    pub trajectories_computed: u64,
    pub error: Option<Problem>,
}

impl Outcome {
    pub fn is_done(&self) -> bool {
        matches!(self.status, Status::Cached | Status::Executed)
    }
}

/// The one planner behind `plan` and `run`. `earlier` lists this pipeline's past runs, newest first.
pub fn assess(session: &Session, force: &[String], earlier: &[runs::Listed]) -> Result<Vec<Outcome>> {
    let plan = session.plan;
    let mut forced = HashSet::new();
    for name in force {
        let stage = &plan.stages[plan.stage_named(name).map_err(|problem| problem.within("--force"))?];
        forced.extend(plan.nodes[stage.nodes.clone()].iter().map(|node| node.key));
    }
    let look = |node: &Node| plan.selected[node.stage].then(|| session.store.lookup(node.key));
    let lookups: Vec<Option<Lookup>> = plan.nodes.par_iter().map(look).collect();
    let history = std::cell::LazyCell::new(|| History::new(plan, session.store, earlier));
    let mut first_with_key: HashMap<Digest, usize> = HashMap::new();
    let mut outcomes: Vec<Outcome> = Vec::new();
    for ((index, node), lookup) in plan.nodes.iter().enumerate().zip(lookups) {
        let reruns = |input: &usize| first_with_key.contains_key(&plan.nodes[*input].key);
        let is_outdated = |stored: &Stored| {
            session.varying_inputs(index).any(|input| reruns(&input))
                || session.consumed(index).is_ok_and(|now| now != stored.entry.consumed)
        };
        let is_outdated = matches!(&lookup, Some(Lookup::Found(stored)) if is_outdated(stored));
        let is_forced = is_outdated || forced.contains(&node.key);
        let (status, reason) = match lookup {
            None => (Status::Skipped, "not selected".to_owned()),
            Some(Lookup::Found(stored)) if !is_forced => {
                session.keep(index, stored);
                (Status::Cached, "unchanged".to_owned())
            }
            Some(_) if *first_with_key.entry(node.key).or_insert(index) != index => {
                (Status::Cached, format!("the same as {}", plan.label(first_with_key[&node.key])))
            }
            Some(Lookup::Damaged(damage)) => {
                session.progress.warn(&format!(
                    "{}: its cache entry is damaged ({damage}), and must be recomputed",
                    plan.label(index)
                ));
                (Status::Pending, format!("its cache entry is damaged: {damage}"))
            }
            Some(_) if is_outdated => (Status::Pending, "a command that it reads has run again".to_owned()),
            Some(_) if is_forced => (Status::Pending, "forced".to_owned()),
            Some(_) => (Status::Pending, history.reason(index, &outcomes)),
        };
        outcomes.push(Outcome { status, reason, is_forced, seconds: 0.0, trajectories_computed: 0, error: None });
    }
    Ok(outcomes)
}

/// A run's keys, by stage and sweep point.
type Keys = HashMap<(String, String), Digest>;

struct History<'a> {
    plan: &'a Plan,
    store: &'a Store,
    params: BTreeMap<String, String>,
    runs: Vec<(Record, Keys)>,
}

impl<'a> History<'a> {
    fn new(plan: &'a Plan, store: &'a Store, earlier: &[runs::Listed]) -> Self {
        let indexed = |record: Record| {
            let points = record
                .stages
                .iter()
                .flat_map(|(name, points)| points.iter().map(|(point, key)| ((name.clone(), point.clone()), *key)));
            let keys = points.collect();
            (record, keys)
        };
        let runs = earlier.iter().take(4).filter_map(runs::Listed::read).map(indexed).collect();
        Self { plan, store, params: plan.scope.snapshot(&plan.source), runs }
    }

    fn reason(&self, index: usize, outcomes: &[Outcome]) -> String {
        let node = &self.plan.nodes[index];
        let name = &self.plan.stages[node.stage].name.text;
        let place = (name.clone(), self.plan.point_label(node.stage, &node.point));
        let past = || self.runs.iter().filter_map(|(record, keys)| Some((record, *keys.get(&place)?)));
        for (record, key) in past() {
            match self.store.peek(key) {
                _ if key == node.key => return "its cache entry is missing".to_owned(),
                Lookup::Found(stored) => return self.difference(node, &stored.entry.description, record, outcomes),
                _ => {}
            }
        }
        let is_known = self.runs.iter().any(|(record, _)| record.stages.contains_key(name));
        let is_new_point = is_known && past().next().is_none() && !node.point.is_empty();
        if is_new_point { format!("new sweep point {}", place.1) } else { "new".to_owned() }
    }

    fn difference(&self, node: &Node, old: &Description, record: &Record, outcomes: &[Outcome]) -> String {
        let new = &node.description;
        let change = |name: &str, old: Option<&String>, new: Option<&String>| {
            let show = |value: Option<&String>| value.map_or("(none)".to_owned(), |value| shorten(value, 100));
            (old != new).then(|| format!("{name}: {} -> {}", show(old), show(new)))
        };
        if let Some(kind) = change("kind", Some(&old.kind), Some(&new.kind)) {
            return kind;
        }
        let mut causes: Vec<String> = Vec::new();
        causes.extend(change("stage version", Some(&old.version.to_string()), Some(&new.version.to_string())));
        causes.extend(change("back end", Some(&old.backend), Some(&new.backend)));
        let stage = &self.plan.stages[node.stage];
        for field in new.fields.keys().chain(old.fields.keys()).collect::<BTreeSet<_>>() {
            let Some(changed) = change(field, old.fields.get(field), new.fields.get(field)) else { continue };
            // A default follows its input, whose change is the real cause.
            if old.inputs != new.inputs && stage.written.get(field.split('.').next().unwrap_or(field)).is_none() {
                continue;
            }
            // A changed parameter says it in the user's own terms.
            let mut uses = BTreeSet::new();
            for (_, expr) in node.written.iter().filter(|(name, _)| name == field) {
                _ = self.plan.scope.uses(&stage.collected[*expr].syntax, &self.plan.source, &mut uses);
            }
            let names = uses
                .iter()
                .map(|(Mention::Name(name) | Mention::File(name))| name)
                .filter(|name| record.params.contains_key(*name));
            let params: Vec<String> =
                names.filter_map(|name| change(name, record.params.get(name), self.params.get(name))).collect();
            causes.extend(if params.is_empty() { vec![changed] } else { params });
        }
        for input in node.inputs.iter().filter(|input| old.inputs.get(&input.role) != new.inputs.get(&input.role)) {
            let name = &self.plan.stages[input.stage].name.text;
            let rerun = outcomes[input.nodes.clone()].iter().find(|outcome| outcome.status == Status::Pending);
            causes.push(match rerun.map(|outcome| outcome.reason.as_str()) {
                Some(reason) => {
                    let root = reason
                        .strip_prefix("input `")
                        .and_then(|rest| rest.split_once("` changed ("))
                        .and_then(|(_, root)| root.strip_suffix(')'));
                    format!("input `{name}` changed ({})", shorten(root.unwrap_or(reason), 300))
                }
                None => format!("input `{name}` changed"),
            });
        }
        let mut seen = BTreeSet::new();
        causes.retain(|cause| seen.insert(cause.clone()));
        if causes.is_empty() {
            causes.push("an input was removed".to_owned());
        }
        let more = if causes.len() > 4 { format!("; and {} more", causes.len() - 4) } else { String::new() };
        causes.truncate(4);
        causes.join("; ") + &more
    }
}
