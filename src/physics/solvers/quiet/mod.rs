//! The steps without jumps of any model, in the levels' own basis, by whichever way is cheapest for what is asked.
//!
//! A dense change of basis would put rounding of 1e-16 where the state of a chain is far smaller, and the skin effect
//! would amplify it. Series and products keep every entry to its own last digits.
//!
//! The way depends on the request alone, and never on what is stored already, so neither do the last bits.

mod doubling;
pub(super) mod step;
mod strides;

use super::powers::Scaled;
use crate::physics::model::Model;
use num_integer::gcd;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use step::Action;
use strides::{Method, Strides};

/// What evolutions of one model share. Nothing is computed under a lock, since computing uses the thread pool.
pub struct Quiet {
    model: Arc<Model>,
    budget: usize,
    strides: Mutex<BTreeMap<Method, Arc<Strides>>>,
    cycle: OnceLock<Scaled>,
}

/// How one evolution goes.
pub struct Route {
    /// The propagator of a cycle, if its powers stand in for whole ones.
    pub cycle: Option<Scaled>,
    steps: Steps,
}

enum Steps {
    Matrices(Arc<Strides>),
    /// With room for those that are taken again.
    Actions(Arc<Model>, Vec<OnceLock<Action>>),
}

/// Of these steps, counted from `t = 0`.
pub fn whole_cycles(positions: Range<u64>, cycle: u64) -> u64 {
    (positions.end / cycle).saturating_sub(positions.start.div_ceil(cycle))
}

impl Quiet {
    pub fn new(model: Arc<Model>, budget: usize) -> Self {
        Self { model, budget, strides: Mutex::default(), cycle: OnceLock::new() }
    }

    /// For a state of so many columns, which is sampled at the rising `positions`.
    pub fn route(&self, positions: &[u64], columns: usize) -> Route {
        let (model, cycle, end) = (&self.model, self.model.cycle as u64, positions.last().copied().unwrap_or(0));
        let probes = [0, 1, 2].map(|probe| Action::new(model, (5 * probe + 1) * model.cycle / 13));
        let [making, applying] =
            [0, 1].map(|part| probes.iter().map(|probe| probe.costs(columns)[part] / 3.0).sum::<f64>());
        let kept = (self.budget / 4 / probes[0].bytes()).min(model.cycle) as u64;
        let by_actions = |steps: u64| {
            let again = steps.saturating_sub(cycle) as f64 * (1.0 - kept as f64 / cycle as f64);
            (steps.min(cycle) as f64 + again) * making + steps as f64 * applying
        };

        let starts = std::iter::once(&0).chain(positions);
        let whole: u64 = starts.zip(positions).map(|(&start, &end)| whole_cycles(start..end, cycle)).sum();
        let (method, cost) = Method::cheapest(model, cycle, [cycle as f64; 2], model.system.dimension);
        let has_powers = whole > 1 && cost < by_actions(whole * cycle);
        let left = if has_powers { end - whole * cycle } else { end };

        let grain = positions.iter().fold(cycle, |grain, &position| gcd(grain, position));
        let (for_rest, cost) = Method::cheapest(model, grain, [left.min(cycle) as f64, left as f64], columns);
        let strides = (cost < by_actions(left)).then(|| self.strides(for_rest));
        strides.iter().for_each(|strides| strides.prepare(end));
        let over_cycle = || match &strides {
            Some(strides) if method == for_rest => strides.over_cycle(),
            _ => Strides::new(model.clone(), method, 0).over_cycle(),
        };
        if has_powers && self.cycle.get().is_none() {
            _ = self.cycle.set(over_cycle());
        }
        let actions =
            || Steps::Actions(model.clone(), vec![OnceLock::new(); if left > cycle { kept as usize } else { 0 }]);
        Route {
            cycle: self.cycle.get().filter(|_| has_powers).cloned(),
            steps: strides.map_or_else(actions, Steps::Matrices),
        }
    }

    fn strides(&self, method: Method) -> Arc<Strides> {
        let known = || self.strides.lock().unwrap_or_else(PoisonError::into_inner);
        let found = known().get(&method).cloned();
        found.unwrap_or_else(|| {
            let made = Arc::new(Strides::new(self.model.clone(), method, self.budget));
            known().entry(method).or_insert(made).clone()
        })
    }
}

impl Route {
    /// Through these steps, which count from `t = 0`. Each end is a sample, or the end of a cycle.
    pub fn advance(&self, positions: Range<u64>, state: Scaled) -> Scaled {
        match &self.steps {
            _ if positions.is_empty() => state,
            Steps::Matrices(strides) => strides.advance(positions, &state),
            Steps::Actions(model, kept) => {
                positions.map(|position| model.step_at(position)).fold(state, |state, step| match kept.get(step) {
                    Some(action) => action.get_or_init(|| Action::new(model, step)).apply(state),
                    None => Action::new(model, step).apply(state),
                })
            }
        }
    }
}
