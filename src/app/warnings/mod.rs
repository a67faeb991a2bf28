//! Warnings as a person reads them: one that repeats over a sweep stands once, with its points.
//!
//! Two warnings are the same if they differ only in their figures. The terminal, the report and Python all use this rule.

mod wording;

use crate::engine::{NodeId, Plan, StageId};
use crate::support::text::{approximately, shorten};
use serde_json::Value;
use std::collections::{HashMap, HashSet};
use std::fmt;
use wording::{Wording, merged};

/// These bounds keep a stage's warnings on one screen. The manifest and `--json` have everything.
const MOST_WARNINGS: usize = 10;
const MOST_LISTED: usize = 6;
const LONGEST_VALUE: usize = 60;

/// Enough to choose the point by, and few enough to show a grid's 0.30000000000000004 as 0.3.
const POINT_DIGITS: usize = 12;

/// One sweep point of a stage, as the manifest has it.
#[derive(serde::Deserialize)]
pub struct Point {
    point: serde_json::Map<String, Value>,
    warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    /// The stage and its points, as in `modes [g=0.1 to 0.4] at 4 of 9 points`.
    pub label: String,
    pub text: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.label, self.text)
    }
}

pub fn of_stage(plan: &Plan, stage: StageId, warnings_of: impl Fn(NodeId) -> Vec<String>) -> Vec<Warning> {
    let stage = &plan.stages[stage];
    if stage.nodes.iter().all(|node| warnings_of(node).is_empty()) {
        return Vec::new();
    }
    let point = |node| Point { point: plan.point_json(node), warnings: warnings_of(node) };
    grouped(&stage.name.text, &stage.nodes.iter().map(point).collect::<Vec<_>>())
}

/// The warnings of a stage, from all its points in the order of the sweep.
pub fn grouped(stage: &str, points: &[Point]) -> Vec<Warning> {
    let mut groups: Vec<(Vec<&Point>, Vec<Wording>)> = Vec::new();
    let mut group_of = HashMap::new();
    for point in points {
        // Like warnings of one point are about different things, such as two panels, so they are counted apart.
        let mut seen: HashMap<Vec<String>, usize> = HashMap::new();
        for text in &point.warnings {
            let wording = Wording::of(text);
            let count = seen.entry(wording.pattern()).or_default();
            *count += 1;
            let group = *group_of.entry((wording.pattern(), *count)).or_insert(groups.len());
            if group == groups.len() {
                groups.push(Default::default());
            }
            groups[group].0.push(point);
            groups[group].1.push(wording);
        }
    }
    let mut warnings = Vec::new();
    for (own, wordings) in groups.iter().take(MOST_WARNINGS) {
        warnings.push(Warning { label: label(stage, own, points), text: merged(wordings) });
    }
    if groups.len() > MOST_WARNINGS {
        warnings.push(Warning { label: stage.to_owned(), text: format!("and {} more", groups.len() - MOST_WARNINGS) });
    }
    warnings
}

fn label(stage: &str, own: &[&Point], all: &[Point]) -> String {
    let pairs = |point: &&Point| {
        point.point.iter().map(|(name, value)| format!("{name}={}", shown(value))).collect::<Vec<_>>().join(", ")
    };
    if own[0].point.is_empty() {
        return stage.to_owned();
    } else if own.len() == 1 {
        return format!("{stage} [{}]", pairs(&own[0]));
    }
    let (mut axes, mut combinations) = (Vec::new(), 1);
    for name in own[0].point.keys() {
        let chosen: HashSet<&Value> = own.iter().filter_map(|point| point.point.get(name)).collect();
        let mut seen = HashSet::new();
        let swept: Vec<&Value> =
            all.iter().filter_map(|point| point.point.get(name)).filter(|&value| seen.insert(value)).collect();
        combinations *= chosen.len();
        axes.push(format!("{name}={}", listed(stretches(&swept, &chosen), ", ")));
    }
    // The values of each name describe the points only if every combination of them is one.
    let points =
        if combinations == own.len() { axes.join("; ") } else { listed(own.iter().map(pairs).collect(), "; ") };
    format!("{stage} [{points}] at {} of {} points", own.len(), all.len())
}

/// The chosen values of one swept name, with `a to b` for three or more numbers that have no other between them.
fn stretches(swept: &[&Value], chosen: &HashSet<&Value>) -> Vec<String> {
    let mut sorted = swept.to_vec();
    let are_numbers = swept.iter().all(|value| value.is_number());
    if are_numbers {
        sorted.sort_by(|a, b| a.as_f64().partial_cmp(&b.as_f64()).expect("JSON has no NaN"));
    }
    let mut texts = Vec::new();
    for stretch in sorted.split(|value| !chosen.contains(value)) {
        match stretch {
            [first, _, .., last] if are_numbers => texts.push(format!("{} to {}", shown(first), shown(last))),
            _ => texts.extend(stretch.iter().map(|value| shown(value))),
        }
    }
    texts
}

fn shown(value: &Value) -> String {
    match value.as_f64() {
        Some(number) => approximately(number, POINT_DIGITS),
        None => shorten(value.as_str().unwrap_or_default(), LONGEST_VALUE),
    }
}

fn listed(mut texts: Vec<String>, separator: &str) -> String {
    if texts.len() > MOST_LISTED {
        texts.truncate(MOST_LISTED);
        texts.push("…".to_owned());
    }
    texts.join(separator)
}

#[cfg(test)]
mod tests;
