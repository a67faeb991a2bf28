//! Runs stages on this machine's thread pool, each as soon as its inputs are in the cache.

use super::progress::Counter;
use super::reason::Reason;
use super::{NodeId, Outcomes, PerNode, Session, Status, Work};
use crate::support::error::Result;
use crate::support::text::duration;
use std::collections::{HashMap, HashSet};
use std::sync::mpsc;
use std::time::{Duration, Instant};

/// Stages start side by side only while their estimated memory stays below this.
const SHARED_MEMORY: f64 = 3e9;

/// With more nodes than this, only the slow ones get a line of their own.
const MOST_LINES: usize = 60;

/// After this, the warnings of a running stage's plan are shown at once, since they may say why the stage is slow.
const LONG: Duration = Duration::from_secs(10);

pub struct Scheduler<'a> {
    pub(super) session: &'a Session<'a>,
    pub(super) outcomes: &'a mut Outcomes,
    keep_going: bool,
    /// How many unfinished nodes each node waits for, and who waits for it.
    waiting: PerNode<usize>,
    dependants: PerNode<Vec<NodeId>>,
    /// Nodes that will be in the cache once the node with their key has run.
    twins: Vec<(NodeId, NodeId)>,

    has_failed: bool,
    pending: usize,
    counter: Counter,
}

impl<'a> Scheduler<'a> {
    pub fn new(session: &'a Session<'a>, outcomes: &'a mut Outcomes, keep_going: bool) -> Self {
        let nodes = &session.plan.nodes;
        let pending: Vec<NodeId> = nodes.ids().filter(|&node| outcomes[node].status == Status::Pending).collect();
        let by_key: HashMap<_, _> = pending.iter().map(|&node| (nodes[node].key, node)).collect();
        let producer = |node: NodeId| by_key.get(&nodes[node].key).copied();
        let (mut waiting, mut dependants) = (nodes.map(|_| 0), nodes.map(|_| Vec::new()));
        for &node in &pending {
            for earlier in nodes[node].input_nodes().filter_map(producer).filter(|&earlier| earlier < node) {
                waiting[node] += 1;
                dependants[earlier].push(node);
            }
        }
        let cached = nodes.ids().filter(|&node| outcomes[node].status == Status::Cached);
        let twins =
            cached.filter_map(|node| Some((node, producer(node).filter(|&producer| producer < node)?))).collect();
        let counter = session.progress.stages(pending.len() as u64);
        Self {
            session,
            outcomes,
            keep_going,
            waiting,
            dependants,
            twins,

            has_failed: false,
            pending: pending.len(),
            counter,
        }
    }

    pub(super) fn ready(&self) -> Vec<NodeId> {
        let is_ready = |&node: &NodeId| self.outcomes[node].status == Status::Pending && self.waiting[node] == 0;
        self.outcomes.ids().filter(is_ready).filter(|_| !self.must_stop()).collect()
    }

    pub(super) fn must_stop(&self) -> bool {
        self.has_failed && !self.keep_going
    }

    /// Runs the nodes that `is_mine` allows, until none is ready.
    pub fn run(&mut self, is_mine: impl Fn(NodeId) -> bool) {
        let session = self.session;
        let memory = |node: NodeId| session.plan.nodes[node].resolved.estimate.memory;
        let family = |node: NodeId| session.plan.nodes[node].family;
        // A stack, so that a drive's dependants run while its step matrices are still at hand.
        let mut ready: Vec<NodeId> = self.ready().into_iter().rev().filter(|&node| is_mine(node)).collect();
        let (sender, receiver) = mpsc::channel();
        session.pool.in_place_scope(|scope| {
            let (mut running, mut warned) = (Vec::<NodeId>::new(), HashSet::new());
            loop {
                while !self.must_stop() && running.len() < session.pool.current_num_threads() {
                    let held: f64 = running.iter().map(|&node| memory(node)).sum();
                    // Ensembles that share trajectories take turns, so that none is computed twice.
                    let may_start = |&node: &NodeId| {
                        let has_sibling =
                            family(node).is_some() && running.iter().any(|&other| family(other) == family(node));
                        running.is_empty() || (held + memory(node) < SHARED_MEMORY && !has_sibling)
                    };
                    let Some(node) = ready.iter().rposition(may_start).map(|place| ready.remove(place)) else { break };
                    running.push(node);
                    let (sender, is_forced) = (sender.clone(), self.outcomes[node].is_forced);
                    scope.spawn(move |_| {
                        let started = Instant::now();
                        let result = Work::execute(session, node, is_forced);
                        _ = sender.send((node, result, started.elapsed().as_secs_f64()));
                    });
                }
                if running.is_empty() {
                    break;
                }
                if let Ok((node, result, seconds)) = receiver.recv_timeout(LONG) {
                    running.retain(|&other| other != node);
                    ready.extend(self.finish(node, result, seconds).into_iter().rev().filter(|&node| is_mine(node)));
                } else {
                    for &node in running.iter().filter(|&&node| warned.insert(node)) {
                        for warning in &session.plan.nodes[node].warnings {
                            session
                                .progress
                                .line(&format!("{} is still running; note that {warning}", session.plan.label(node)));
                        }
                    }
                }
                session.renew_lease();
            }
        });
    }

    /// Notes how a node ended, and returns the nodes that this makes ready.
    pub(super) fn finish(&mut self, node: NodeId, result: Result<u64>, seconds: f64) -> Vec<NodeId> {
        let outcome = &mut self.outcomes[node];
        outcome.seconds += seconds;
        self.counter.add(1);
        match result {
            Ok(trajectories) => {
                outcome.status = Status::Executed;
                outcome.trajectories_computed += trajectories;
                if self.pending <= MOST_LINES || outcome.seconds > 1.0 {
                    let label = self.session.plan.label(node);
                    self.session.progress.line(&format!(
                        "ran {label} in {}: {}",
                        duration(outcome.seconds),
                        outcome.reason
                    ));
                }
                let mut ready = std::mem::take(&mut self.dependants[node]);
                ready.retain(|&dependant| {
                    self.waiting[dependant] -= 1;
                    self.waiting[dependant] == 0
                });
                ready
            }
            Err(problem) => {
                (outcome.status, outcome.error, self.has_failed) = (Status::Failed, Some(problem), true);
                Vec::new()
            }
        }
    }

    /// Marks what never got to run.
    pub fn close(self) {
        let twins =
            self.twins.iter().filter(|(_, producer)| !self.outcomes[*producer].is_done()).map(|(twin, _)| *twin);
        let pending = self.outcomes.ids().filter(|&node| self.outcomes[node].status == Status::Pending);
        for node in twins.chain(pending).collect::<Vec<_>>() {
            let reason = if self.waiting[node] > 0 { Reason::InputUnfinished } else { Reason::RunStopped };
            (self.outcomes[node].status, self.outcomes[node].reason) = (Status::Skipped, reason);
        }
    }
}
