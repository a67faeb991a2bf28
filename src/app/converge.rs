//! How far each analysis table moves when the cutoff is doubled, and when the steps are.

use crate::engine::{Refinement, Session};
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
    let base = runner.plan_at(&setting, Refinement::default())?;
    let mut refined = Vec::new();
    for (doubled, refinement) in
        [("cutoff", Refinement { cutoff: 2, steps: 1 }), ("steps", Refinement { cutoff: 1, steps: 2 })]
    {
        let explain = |error: Error| {
            error
                .problems
                .into_iter()
                .map(|problem| problem.within(format!("with the {doubled} doubled")))
                .collect::<Vec<_>>()
        };
        refined.push((doubled, runner.plan_at(&setting, refinement).map_err(explain)?));
    }
    let mut plans: Vec<_> = std::iter::once(("", base)).chain(refined).collect();
    for (_, plan) in &mut plans {
        // Figures and commands have no analysis tables.
        plan.selected.iter_mut().zip(&plan.stages).for_each(|(selected, stage)| *selected &= !stage.kind.gathers);
    }

    let mut original = runner.session(&plans[0].1, &setting);
    let (_, mut summary) = runner.execute(&mut original, None)?;
    let mut changes = Vec::new();
    for (doubled, plan) in &plans[1..] {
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

fn compare(original: &Session, refined: &Session, doubled: &'static str) -> Result<Vec<Change>> {
    let plan = original.plan;
    let mut changes = Vec::new();
    for (place, stage) in plan.selected_stages() {
        for table in plan.nodes[stage.nodes.start].resolved.tables.iter().filter(|table| table.pairing != Pairing::None)
        {
            let names: Vec<&str> = table.fields.iter().map(|field| field.name).collect();
            let mut largest: Option<Change> = None;
            for node in stage.nodes.clone().filter(|&node| plan.nodes[node].key != refined.plan.nodes[node].key) {
                let tables =
                    [original.stored(node)?.table(table, &names)?, refined.stored(node)?.table(table, &names)?];
                let Some(change) = largest_change(table, &tables)?
                    .filter(|new| largest.as_ref().is_none_or(|old| new.change > old.change))
                else {
                    continue;
                };
                let at = [plan.point_label(place, &plan.nodes[node].point), change.at].join(", ");
                largest = Some(Change {
                    stage: stage.name.text.clone(),
                    doubled,
                    at: at.trim_matches([',', ' ']).to_owned(),
                    ..change
                });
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

fn largest_change(schema: &'static Schema, [before, after]: &[Table; 2]) -> Result<Option<Change>> {
    let of_role = |role: Role| {
        let columns = schema.fields.iter().filter(|field| field.role == role);
        columns
            .map(|field| Ok((field.name, before.numbers(field.name)?, after.numbers(field.name)?)))
            .collect::<Result<Vec<_>>>()
    };
    let (values, errors) = (of_role(Role::Value)?, of_role(Role::Error)?);
    let pairs: Vec<(usize, usize)> = if let Pairing::Nearest(column) = schema.pairing {
        let weights = before.numbers(column)?;
        let distance = |old: usize, new: usize| {
            values.iter().map(|(_, before, after)| (before[old] - after[new]).powi(2)).sum::<f64>()
        };
        let nearest =
            |old: usize| Some((old, (0..after.rows()).min_by(|&a, &b| distance(old, a).total_cmp(&distance(old, b)))?));
        (0..before.rows()).filter(|&old| weights[old] > 0.5).filter_map(nearest).collect()
    } else {
        let rows: HashMap<String, usize> =
            (0..before.rows()).map(|row| (row_label(schema, before, row), row)).collect();
        (0..after.rows()).filter_map(|new| Some((*rows.get(&row_label(schema, after, new))?, new))).collect()
    };
    let candidates = pairs.iter().flat_map(|&(old, new)| {
        values.iter().map(move |(column, before, after)| (old, new, *column, before[old], after[new]))
    });
    let largest = candidates.max_by(|a, b| (a.4 - a.3).abs().total_cmp(&(b.4 - b.3).abs()));
    Ok(largest.map(|(old, new, column, from, to)| Change {
        stage: String::new(),
        table: schema.name,
        doubled: "",
        column,
        at: row_label(schema, before, old),
        before: from,
        after: to,
        change: (to - from).abs(),
        stderr: errors.first().map(|(_, before, after)| before[old].hypot(after[new])).filter(|&stderr| stderr > 0.0),
    }))
}
