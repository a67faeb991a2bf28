//! The values that a table's keys will take, as far as they are known before its stage has run.

use crate::physics::model::Clock;
use crate::pipeline::Grid;
use crate::stages::Gathered;
use crate::stages::products::Product;
use crate::table::Schema;

pub struct Known<'a> {
    /// A text is its place in the sweep's list, or among the observables.
    pub values: Box<dyn Iterator<Item = f64> + 'a>,
    /// Otherwise the table may have only some of them.
    pub is_exact: bool,
}

fn exactly<'a>(values: impl Iterator<Item = f64> + 'a) -> Known<'a> {
    Known { values: Box::new(values), is_exact: true }
}

fn counting(count: usize, is_exact: bool) -> Option<Known<'static>> {
    (count > 0).then(|| Known { values: Box::new((0..count).map(|number| number as f64)), is_exact })
}

/// The input's sweep points that write the table.
pub fn points<'a>(input: &'a Gathered, table: &'a Schema) -> impl Iterator<Item = usize> + 'a {
    (0..input.nodes.len()).filter(|&point| input.nodes[point].resolved.writes(table))
}

/// The texts that a column's values stand for, if they are known.
pub fn texts<'a>(input: &'a Gathered, column: &str) -> Vec<&'a str> {
    match input.swept.iter().find(|axis| axis.name.text == column) {
        Some(axis) => axis.texts.iter().map(|word| word.text.as_str()).collect(),
        None if column == "name" => input.products[0].observed().iter().map(String::as_str).collect(),
        None => Vec::new(),
    }
}

/// At one of the input's sweep points.
pub fn values<'a>(input: &'a Gathered, point: usize, table: &Schema, column: &str) -> Option<Known<'a>> {
    let (node, product) = (&input.nodes[point], &input.products[point]);
    if let Some(place) = input.swept.iter().position(|axis| axis.name.text == column) {
        // A stage that gathers has all the points in one table.
        let values = node.point.get(place..=place).unwrap_or(&input.swept[place].values);
        return Some(exactly(values.iter().copied()));
    } else if table.lists_events {
        return None;
    }
    // A grid or a tolerance may have been set in an earlier stage.
    let inherited = |name: &str| input.lineage(point).find_map(|(node, _)| node.description.fields.get(name));
    let field = |name: &str| node.description.fields.get(name);
    match (column, product) {
        ("period", _) if ["wigner", "negativity"].contains(&table.name) => {
            Some(exactly(field("at")?.split(", ").filter_map(|period| period.parse().ok())))
        }
        ("period", Product::Waves(waves)) => Some(steps(waves.steps, waves.target.periods())),
        ("period", Product::Gauged(gauged)) => Some(steps(gauged.0.steps, gauged.0.target.periods())),
        ("period", Product::Drive(drive)) if table.name == "waveform" => Some(steps(drive.steps, drive.periods)),
        ("period", _) => Some(exactly(product.sample_times()?.periods())),
        ("k", _) if inherited("beams").is_some() => None,
        ("x" | "p" | "k", _) => {
            let [from, to, points] =
                ["from", "to", "points"].map(|part| inherited(&format!("{column}.{part}"))?.parse::<f64>().ok());
            Some(exactly(Grid { from: from?, to: to?, points: points? as usize }.values().into_iter()))
        }
        ("name", _) => counting(product.observed().len(), true),
        ("trajectory", _) => input.lineage(point).find_map(|(_, product)| match product {
            Product::Trajectories(ensemble) => {
                counting(ensemble.traces.kept as usize, inherited("tolerance").is_none())
            }
            _ => None,
        }),
        // It is not exact, since a filter on `period` narrows it too.
        ("t", _) => {
            let length = input.lineage(point).find_map(|(_, product)| product.system())?.period;
            let periods = values(input, point, table, "period")?.values;
            Some(Known { values: Box::new(periods.map(move |period| period * length)), is_exact: false })
        }
        ("row" | "col" | "index" | "branch" | "n" | "m" | "n2" | "m2", _) => match product {
            // Of a large operator, only the entries that are not zero are listed.
            _ if product.system().is_some_and(|system| system.is_large) => None,
            Product::Spectrum(spectrum) if column == "row" => counting(spectrum.rows, true),
            Product::Spectrum(spectrum) => counting(spectrum.dimension, true),
            Product::Branches(branches) => counting(branches.dimension, true),
            _ => counting(
                product.system().map(|system| system.dimension).or_else(|| field("levels")?.parse().ok())?,
                true,
            ),
        },
        _ => None,
    }
}

/// The ends of the steps of one period, or of a whole ramp.
fn steps(count: usize, periods: Option<f64>) -> Known<'static> {
    exactly((0..=Clock::lasting(1.0, count, periods).steps).map(move |step| step as f64 / count as f64))
}
