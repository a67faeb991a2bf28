//! What the commands say to a person.

use crate::app::converge::Change;
use crate::app::warnings;
use crate::engine::Plan;
use crate::support::text::{approximately, counted, duration};
use crate::{StageSummary, Status, Summary};
use std::io::Write;

/// Lines of one kind for one stage; the manifest and `--json` have the rest.
const MOST_POINTS: usize = 5;
const MOST_HEADLINES: usize = 40;

/// A reader that has gone away, as `head` does, is no error.
pub fn say(text: &str) {
    _ = std::io::stdout().write_all(format!("{}\n", text.trim_end()).as_bytes());
}

pub fn complain(text: &str) {
    _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// Rows in aligned columns.
pub fn columns<const N: usize>(rows: &[[String; N]]) -> String {
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells =
            row.iter().zip(widths).map(|(cell, width)| format!("{cell}{}", " ".repeat(width - cell.chars().count())));
        format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// Each stage's label and text for its first few sweep points, and then a count.
fn by_stage(summary: &Summary, text: fn(&StageSummary) -> Option<&String>) -> Vec<[String; 2]> {
    let of_stage = |points: &[StageSummary]| {
        let all: Vec<_> = points.iter().filter_map(|point| Some((point, text(point)?))).collect();
        let more = all
            .len()
            .checked_sub(MOST_POINTS)
            .filter(|&more| more > 0)
            .map(|more| [points[0].name.clone(), format!("and {more} more")]);
        all.into_iter()
            .take(MOST_POINTS)
            .map(|(point, text)| [point.label.clone(), text.clone()])
            .chain(more)
            .collect::<Vec<_>>()
    };
    summary.stages.chunk_by(|a, b| a.name == b.name).flat_map(of_stage).collect()
}

/// The warnings and errors of a run.
pub fn diagnostics(summary: &Summary) {
    summary.warnings.iter().for_each(|warning| complain(&format!("warning: {warning}")));
    by_stage(summary, |stage| stage.error.as_ref())
        .iter()
        .for_each(|[label, text]| complain(&format!("error: {label} failed: {text}")));
    summary.errors.iter().for_each(|error| complain(&format!("error: {error}")));
}

/// The warnings that need no run.
pub fn plan_warnings(plan: &Plan) {
    for stage in plan.stages.ids() {
        for warning in warnings::of_stage(plan, stage, |node| plan.nodes[node].warnings.clone()) {
            complain(&format!("warning: {warning}"));
        }
    }
}

pub fn run(summary: &Summary, seconds: f64) -> String {
    let headlines = by_stage(summary, |stage| stage.headline.as_ref());
    let mut text = columns(&headlines[headlines.len().saturating_sub(MOST_HEADLINES)..]);
    let Summary { executed, cached, failed, skipped, out, .. } = summary;
    text += &format!("{executed} executed, {cached} cached, {failed} failed");
    text += &if *skipped > 0 {
        format!(", {skipped} skipped in {}\n", duration(seconds))
    } else {
        format!(" in {}\n", duration(seconds))
    };
    text + &match summary.is_success() {
        true => format!(
            "Tables: {}\nReport: {}",
            out.join("<stage>/<table>.parquet").display(),
            out.join(crate::app::results::REPORT).display()
        ),
        false => format!("The results in {} are incomplete. What has finished is cached.", out.display()),
    }
}

pub fn plan(summary: &Summary) -> String {
    let of_stage = |points: &[StageSummary]| {
        let (pending, cached): (Vec<_>, Vec<_>) = points.iter().partition(|point| point.status == Status::Pending);
        let mut rows: Vec<[String; 3]> = pending
            .iter()
            .take(4 * MOST_POINTS)
            .map(|point| ["run".to_owned(), point.label.clone(), point.reason.clone()])
            .collect();
        if pending.len() > rows.len() {
            rows.push(["run".to_owned(), points[0].name.clone(), format!("and {} more", pending.len() - rows.len())]);
        }
        let count = if points[0].whole_point.is_empty() { String::new() } else { counted(cached.len(), "point") };
        rows.extend(cached.first().map(|point| ["cached".to_owned(), point.name.clone(), count]));
        rows
    };
    let rows: Vec<[String; 3]> = summary.stages.chunk_by(|a, b| a.name == b.name).flat_map(of_stage).collect();
    format!("{}{} to run, {} cached", columns(&rows), summary.executed, summary.cached)
}

pub fn changes(changes: &[Change]) -> String {
    if changes.is_empty() {
        return "No analysis table was compared: none depends on a cutoff or on steps, or a run failed.".to_owned();
    }
    let row = |change: &Change| {
        let in_errors = change
            .stderr
            .map(|stderr| format!("{} × {}", approximately(change.change / stderr, 2), approximately(stderr, 2)));
        let place = if change.at.is_empty() { String::new() } else { format!(" at {}", change.at) };
        let values = format!(
            "{}: {} -> {}{place}",
            change.column,
            approximately(change.before, 6),
            approximately(change.after, 6)
        );
        [
            change.doubled.to_owned(),
            format!("{}/{}", change.stage, change.table),
            format!("{:.1e}", change.change),
            in_errors.unwrap_or_default(),
            values,
        ]
    };
    let header = ["doubled", "table", "largest change", "in standard errors", "where"].map(str::to_owned);
    columns(&std::iter::once(header).chain(changes.iter().map(row)).collect::<Vec<_>>())
}
