//! What is cached, and what must run.

use super::history::History;
use super::reason::Reason;
use super::store::{Digest, Lookup, Stored, runs};
use super::{Node, NodeId, Outcome, Outcomes, Session, Status};
use crate::support::error::Result;
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};

/// Behind both `plan` and `run`. `earlier` lists this pipeline's past runs, newest first.
pub fn assess(session: &Session, force: &[String], earlier: &[runs::Listed]) -> Result<Outcomes> {
    let plan = session.plan;
    let mut forced = HashSet::new();
    for name in force {
        let stage = &plan.stages[plan.stage_named(name).map_err(|problem| problem.within("--force"))?];
        forced.extend(stage.nodes.of(&plan.nodes).iter().map(|node| node.key));
    }
    let look = |node: &Node| plan.selected[node.stage].then(|| session.store.lookup(node.key));
    let lookups: Vec<Option<Lookup>> = plan.nodes.par_iter().map(look).collect();
    let mut history: Option<History> = None;
    let mut first_with_key: HashMap<Digest, NodeId> = HashMap::new();
    let mut outcomes = Outcomes::default();
    for ((id, node), lookup) in plan.nodes.with_ids().zip(lookups) {
        let is_outdated = |stored: &Stored| {
            session.varying_inputs(id).any(|input| first_with_key.contains_key(&plan.nodes[input].key))
                || session.consumed(id).is_ok_and(|now| now != stored.entry.consumed)
        };
        let is_outdated = matches!(&lookup, Some(Lookup::Found(stored)) if is_outdated(stored));
        let is_forced = is_outdated || forced.contains(&node.key);
        let (status, reason) = match lookup {
            None => (Status::Skipped, Reason::NotSelected),
            Some(Lookup::Found(stored)) if !is_forced => {
                session.keep(id, stored);
                (Status::Cached, Reason::Unchanged)
            }
            Some(_) if *first_with_key.entry(node.key).or_insert(id) != id => {
                (Status::Cached, Reason::SameAs(plan.label(first_with_key[&node.key])))
            }
            Some(Lookup::Damaged(damage)) => {
                let label = plan.label(id);
                session
                    .progress
                    .warn(&format!("{label}: its cache entry is damaged ({damage}), and must be recomputed"));
                (Status::Pending, Reason::Damaged(damage))
            }
            Some(_) if is_outdated => (Status::Pending, Reason::CommandRanAgain),
            Some(_) if is_forced => (Status::Pending, Reason::Forced),
            Some(_) => {
                let history = history.get_or_insert_with(|| History::new(plan, session.store, earlier));
                (Status::Pending, history.reason(id))
            }
        };
        outcomes.push(Outcome { status, reason, is_forced, seconds: 0.0, trajectories_computed: 0, error: None });
    }
    Ok(outcomes)
}
