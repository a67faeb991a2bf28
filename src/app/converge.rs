//! How far each analysis table moves when the cutoff is doubled, and when the steps are.

use crate::engine::{Plan, Refinement, Session};
use crate::support::error::Result;
use crate::support::text::number;
use crate::table::{Column, Pairing, Role, Schema, Table};
use crate::{Error, Runner, Summary};
use serde::Serialize;
use std::collections::HashMap;

#[derive(Serialize)]
pub struct Change {
    pub stage: String,
    pub table: &'static str,
    /// `cutoff` or `steps`.
    pub doubled: &'static str,
    pub column: &'static str,
    /// The sweep point and row of the largest change.
    pub at: String,
    pub before: f64,
    pub after: f64,
    pub change: f64,
    /// The standard error of the difference, were the two runs independent.
    pub stderr: Option<f64>,
}

/// The changes, and the three runs as one summary. If a run fails, the changes end there.
pub fn converge(runner: &Runner) -> Result<(Vec<Change>, Summary), Error> {
    let setting = runner.setting()?;
    let mut base = without_outputs(runner.plan_at(&setting, Refinement::default())?);
    let mut refined = Vec::new();
    for refinement in [Refinement { cutoff: 2, steps: 1 }, Refinement { cutoff: 1, steps: 2 }] {
        let doubled = refinement.doubled().expect("one of them is doubled");
        let explain = |error: Error| {
            let problems = error.problems.into_iter();
            problems.map(|problem| problem.within(format!("with the {doubled} doubled"))).collect::<Vec<_>>()
        };
        refined.push((doubled, without_outputs(runner.plan_at(&setting, refinement).map_err(explain)?)));
    }

    // Only a plan with doubled cutoffs can tell which sizes it has left alone.
    for node in base.nodes.ids() {
        base.nodes[node].warnings.extend_from_slice(&refined[0].1.nodes[node].left_alone);
    }

    let mut original = runner.session(&base, &setting);
    let (_, mut summary) = runner.execute(&mut original, None)?;
    let mut changes = Vec::new();
    for (doubled, plan) in &refined {
        if !summary.is_success() {
            break;
        } else if plan.selected_nodes().all(|node| plan.nodes[node].key == original.plan.nodes[node].key) {
            continue;
        }
        let mut session = runner.session(plan, &setting);
        session.progress.line(&format!("with the {doubled} doubled:"));
        summary.append(runner.execute(&mut session, None)?.1, &format!("{doubled} doubled"));
        if summary.is_success() {
            changes.extend(compare(&original, &session, doubled).map_err(Error::fault)?);
        }
    }
    Ok((changes, summary))
}

/// Figures and commands have no analysis tables, and branches only rearrange one.
fn without_outputs(mut plan: Plan) -> Plan {
    for (id, stage) in plan.stages.with_ids() {
        plan.selected[id] &= !stage.kind.gathers;
    }
    plan
}

fn compare(original: &Session, refined: &Session, doubled: &'static str) -> Result<Vec<Change>> {
    let plan = original.plan;
    let mut changes = Vec::new();
    for (id, stage) in plan.selected_stages() {
        for table in plan.tables(id).into_iter().filter(|table| table.pairing != Pairing::None) {
            let names: Vec<&str> = table.fields.iter().map(|field| field.name).collect();
            let mut largest: Option<Change> = None;
            for node in stage.nodes.iter().filter(|&node| plan.nodes[node].key != refined.plan.nodes[node].key) {
                if !plan.nodes[node].resolved.writes(table) {
                    continue;
                }
                let before = original.stored(node)?.table(table, &names)?;
                let after = refined.stored(node)?.table(table, &names)?;
                if let Some(change) = largest_change(table, &before, &after)?
                    && largest.as_ref().is_none_or(|largest| change.change > largest.change)
                {
                    let at = [plan.point_label(id, &plan.nodes[node].point), change.at].join(", ");
                    let at = at.trim_matches([',', ' ']).to_owned();
                    largest = Some(Change { stage: stage.name.text.clone(), doubled, at, ..change });
                }
            }
            changes.extend(largest);
        }
    }
    Ok(changes)
}

fn row_label(schema: &Schema, table: &Table, row: usize) -> String {
    let keys =
        schema.fields.iter().filter(|field| field.role == Role::Key).map(|field| match table.column(field.name) {
            Ok(Column::Texts(texts)) => format!("{}={}", field.name, texts[row]),
            Ok(Column::Numbers(values)) => format!("{}={}", field.name, number(values[row])),
            _ => String::new(),
        });
    keys.collect::<Vec<_>>().join(", ")
}

/// Each row of `before` with its counterpart in `after`.
fn paired_rows(schema: &Schema, before: &Table, after: &Table) -> Result<Vec<(usize, usize)>> {
    let Pairing::Nearest(weight) = schema.pairing else {
        let rows: HashMap<String, usize> =
            (0..before.rows()).map(|row| (row_label(schema, before, row), row)).collect();
        return Ok((0..after.rows())
            .filter_map(|new| Some((*rows.get(&row_label(schema, after, new))?, new)))
            .collect());
    };
    let mut columns = Vec::new();
    for field in schema.values() {
        columns.push((before.numbers(field.name)?, after.numbers(field.name)?));
    }
    let distance =
        |old: usize, new: usize| columns.iter().map(|(before, after)| (before[old] - after[new]).powi(2)).sum::<f64>();
    let nearest =
        |old: usize| Some((old, (0..after.rows()).min_by(|&a, &b| distance(old, a).total_cmp(&distance(old, b)))?));
    let weights = before.numbers(weight)?;
    Ok((0..before.rows()).filter(|&old| weights[old] > 0.5).filter_map(nearest).collect())
}

fn largest_change(schema: &'static Schema, before: &Table, after: &Table) -> Result<Option<Change>> {
    let pairs = paired_rows(schema, before, after)?;
    let mut largest: Option<Change> = None;
    for field in schema.values() {
        let (olds, news) = (before.numbers(field.name)?, after.numbers(field.name)?);
        let change = |&(old, new): &(usize, usize)| (news[new] - olds[old]).abs();
        let Some(&(old, new)) = pairs.iter().max_by(|a, b| change(a).total_cmp(&change(b))) else { continue };
        if largest.as_ref().is_some_and(|largest| largest.change > change(&(old, new))) {
            continue;
        }
        let stderr = match field.stderr {
            Some(column) => Some(before.numbers(column)?[old].hypot(after.numbers(column)?[new])),
            None => None,
        };
        largest = Some(Change {
            stage: String::new(),
            table: schema.name,
            doubled: "",
            column: field.name,
            at: row_label(schema, before, old),
            before: olds[old],
            after: news[new],
            change: change(&(old, new)),
            stderr: stderr.filter(|&stderr| stderr > 0.0),
        });
    }
    Ok(largest)
}
