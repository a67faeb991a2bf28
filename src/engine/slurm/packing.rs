//! Units into tasks that are worth scheduling.

use super::Resources;
use super::batch::Unit;

pub struct Wanted<'a> {
    pub unit: Unit,
    pub seconds: f64,
    pub resources: &'a Resources,
}

/// Consecutive units in tasks of about equal work, each as near to `work` seconds as that allows.
pub fn pack<'a>(wanted: impl Iterator<Item = &'a Wanted<'a>> + Clone, work: f64) -> Vec<Vec<Unit>> {
    let total: f64 = wanted.clone().map(|wanted| wanted.seconds).sum();
    let share = total / (total / work).round().max(1.0);
    let (mut tasks, mut done, mut current) = (Vec::<Vec<Unit>>::new(), 0.0, None);
    for wanted in wanted {
        let task = ((done + wanted.seconds / 2.0) / share) as u64;
        if current.replace(task) != Some(task) {
            tasks.push(Vec::new());
        }
        tasks.last_mut().expect("just pushed").push(wanted.unit.clone());
        done += wanted.seconds;
    }
    tasks
}
