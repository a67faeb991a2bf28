//! What a layer draws where it does not say: its table, its mark and its columns.

use super::filter::Filter;
use crate::stages::Gathered;
use crate::stages::products::Product;
use crate::support::error::{Problem, Result, problem};
use crate::table::{Mark, Plot, Role, Schema, Type, unshadowed};
use std::collections::BTreeMap;

/// `wanted` are the names that the layer's columns mention.
pub fn table(input: &Gathered, wanted: &[String], mark: Option<Mark>) -> Result<&'static Schema> {
    let mut tables = input.tables.clone();
    if let Some(part) = input.part {
        let unknown = || Problem::unknown("table", part, tables.iter().map(|table| table.name)).at(input.span);
        return tables.iter().copied().find(|table| table.name == part).ok_or_else(unknown);
    }
    let wants_states = mark == Some(Mark::Bloch) && wanted.is_empty();
    tables
        .sort_by_key(|table| (wants_states && table.name != "states", table.plot.map_or(Plot::LAST, |plot| plot.rank)));
    let has = |table: &Schema, name: &String| {
        let is_observed = input.products[0].observed().contains(name) && table.field("name").is_some();
        let is_polar = matches!(name.as_str(), "abs" | "phase") && table.field("im").is_some();
        table.fields.iter().any(|field| own_name(input, field.name) == *name) || is_observed || is_polar
    };
    let lacking = |table: &&Schema| wanted.iter().filter(|name| !has(table, name)).count();
    let none = || problem!("the stage `{}` has no table to draw", input.name; "name one that has").at(input.span);
    tables.into_iter().min_by_key(lacking).ok_or_else(none)
}

/// What one of a table's own columns is called beside the input's swept names.
pub fn own_name(input: &Gathered, column: &str) -> String {
    unshadowed(column, input.swept.iter().map(|axis| axis.name.text.as_str()))
}

/// The name that a stage of branches follows.
pub fn followed<'a>(input: &'a Gathered) -> Option<&'a str> {
    match &input.products[0] {
        Product::Branches(branches) => Some(&branches.along),
        _ => None,
    }
}

/// Whether `where` leaves a column one value.
pub fn is_pinned(filters: &BTreeMap<String, Filter>, name: &str) -> bool {
    match filters.get(name) {
        Some(Filter::Numbers(numbers)) => numbers.len() == 1,
        Some(Filter::Texts(texts)) => texts.len() == 1,
        _ => false,
    }
}

/// The mark and the columns `x`, `y` and `z`, from those that were given.
pub fn complete(
    table: &Schema,
    input: &Gathered,
    filters: &BTreeMap<String, Filter>,
    given_mark: Option<Mark>,
    [x, y, z]: [Option<String>; 3],
) -> Result<(Mark, [String; 3])> {
    let role = |name: &str| table.field(name).map(|field| field.role);
    let axis = |name: &str| input.swept.iter().find(|axis| axis.name.text == name);
    let usual = table.plot;
    let plots_value = y.as_deref().is_some_and(|y| role(y) != Some(Role::Key) && axis(y).is_none());
    let mark = given_mark.unwrap_or(match usual.map(|usual| usual.mark) {
        _ if z.is_some() => Mark::Heatmap,
        Some(Mark::Heatmap) if plots_value => Mark::Line,
        usual => usual.unwrap_or(Mark::Line),
    });
    let is_heat = mark == Mark::Heatmap;
    let fitting = usual.filter(|usual| (usual.mark == Mark::Heatmap) == is_heat);
    let first_value = table.values().next().map(|field| field.name);

    let given = [x.clone(), y.clone()];
    let mut swept: Vec<_> = input.swept.iter().filter(|axis| !given.contains(&Some(axis.name.text.clone()))).collect();
    swept.sort_by_key(|axis| {
        (is_pinned(filters, &axis.name.text), axis.has_texts(), followed(input) != Some(&axis.name.text))
    });
    let can_sweep = swept.first().is_some_and(|axis| !is_pinned(filters, &axis.name.text));
    let mut swept = swept.into_iter().map(|axis| axis.name.text.as_str());
    let mut pick = |axis: &str, given: Option<String>, default: Option<&str>, may_sweep: bool| {
        let chosen = given.or_else(|| {
            default.map(|name| own_name(input, name)).or_else(|| swept.next().filter(|_| may_sweep).map(str::to_owned))
        });
        chosen.ok_or_else(|| {
            problem!("there is no obvious `{axis}` in {}/{}", input.name, table.name; "name a column as `{axis}`")
                .at(input.span)
        })
    };
    // A cut through a map runs along the axis that `where` leaves open.
    let is_open = |name: &&str| !matches!(filters.get(*name), Some(Filter::Numbers(_)));
    let is_cut = |usual: &Plot| usual.mark == Mark::Heatmap && (usual.rank != Plot::LAST || role("period").is_none());
    let cut = usual
        .filter(is_cut)
        .filter(|usual| usual.rank != Plot::LAST || !is_open(&usual.x) || !is_open(&usual.y))
        .and_then(|usual| [usual.x, usual.y].into_iter().find(is_open));
    let usual_x = fitting.map(|usual| usual.x).or(cut).or(role("period").map(|_| "period"));
    // At one time, it is the sweep that varies.
    let usual_x = usual_x.filter(|&x| x != Plot::SWEPT && !(x == "period" && is_pinned(filters, x) && can_sweep));
    let counts_in_t = input.nodes.iter().all(|node| node.counts_in_t) && role("t").is_some();
    let x = pick("x", x, usual_x.map(|x| if x == "period" && counts_in_t { "t" } else { x }), true)?;
    let y = pick("y", y, fitting.map(|usual| usual.y).or(first_value.filter(|_| !is_heat)), is_heat)?;
    let z =
        if is_heat { pick("z", z, fitting.and_then(|usual| usual.z).or(first_value), false)? } else { String::new() };
    // Nothing lies between two words, for a line to pass through.
    let is_text = |name: &str| {
        axis(name).is_some_and(|axis| axis.has_texts())
            || table.field(name).is_some_and(|field| field.kind == Type::Utf8)
    };
    let has_texts = given_mark.is_none() && mark == Mark::Line && (is_text(&x) || is_text(&y));
    Ok((if has_texts { Mark::Points } else { mark }, [x, y, z]))
}
