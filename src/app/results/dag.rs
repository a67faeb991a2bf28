//! The DAG of stages as Mermaid, dot and SVG.

use crate::engine::{Id, PerStage, Plan, StageId};
use crate::support::text::{counted, escape, shorten};
use std::collections::BTreeSet;
use std::fmt::Write;

fn edges(plan: &Plan) -> BTreeSet<(StageId, StageId)> {
    plan.stages.with_ids().flat_map(|(place, stage)| stage.inputs.iter().map(move |&input| (input, place))).collect()
}

/// `evolve, 3 points`
fn detail(plan: &Plan, place: StageId) -> String {
    let stage = &plan.stages[place];
    if stage.axes.is_empty() {
        stage.kind.name.to_owned()
    } else {
        format!("{}, {}", stage.kind.name, counted(stage.nodes.len(), "point"))
    }
}

// A stage's name has only letters, digits and `_-.`, so it is safe within quotes in both languages.

pub fn mermaid(plan: &Plan) -> String {
    let nodes = plan
        .stages
        .with_ids()
        .map(|(place, stage)| format!("  s{}[\"{}<br>({})\"]\n", place.index(), stage.name.text, detail(plan, place)));
    let edges = edges(plan).into_iter().map(|(from, to)| format!("  s{} --> s{}\n", from.index(), to.index()));
    format!("flowchart TD\n{}", nodes.chain(edges).collect::<String>())
}

pub fn dot(plan: &Plan) -> String {
    let name = |place: StageId| &plan.stages[place].name.text;
    let nodes = plan
        .stages
        .ids()
        .map(|place| format!("  \"{0}\" [label=\"{0}\\n({1})\"];\n", name(place), detail(plan, place)));
    let edges = edges(plan).into_iter().map(|(from, to)| format!("  \"{}\" -> \"{}\";\n", name(from), name(to)));
    format!("digraph pipeline {{\n  node [shape=box];\n{}}}\n", nodes.chain(edges).collect::<String>())
}

/// Columns by depth, each stage as near as it can be to the height of its inputs. `class` styles each box.
pub fn svg(plan: &Plan, class: impl Fn(StageId) -> &'static str) -> String {
    const BOX: [usize; 2] = [136, 40];
    const PITCH: [usize; 2] = [164, 54];
    let mut places: PerStage<[usize; 2]> = PerStage::default();
    let mut next_free: Vec<usize> = Vec::new();
    for stage in plan.stages.iter() {
        let column = stage.inputs.iter().map(|&input| places[input][0] + 1).max().unwrap_or(0);
        next_free.resize(next_free.len().max(column + 1), 0);
        let row = stage.inputs.iter().map(|&input| places[input][1]).min().unwrap_or(0).max(next_free[column]);
        next_free[column] = row + 1;
        places.push([column, row]);
    }
    let corner = |place: StageId| [0, 1].map(|axis| 2 + places[place][axis] * PITCH[axis]);
    let (width, height) = (next_free.len() * PITCH[0] - 24, next_free.iter().max().unwrap_or(&1) * PITCH[1]);
    let mut svg = format!(
        r#"<svg viewBox="0 0 {width} {height}" style="max-width:{width}px;min-width:{}px" role="img" aria-label="The stages and their inputs">"#,
        width * 2 / 3
    );
    for (from, to) in edges(plan) {
        let ([x0, y0], [x1, y1]) = (corner(from), corner(to));
        let (x0, y0, y1) = (x0 + BOX[0], y0 + BOX[1] / 2, y1 + BOX[1] / 2);
        // An edge that passes columns runs in the gap between two rows, and not behind their boxes.
        let (lane, start, end) = (y0 + PITCH[1] / 2, x0 + PITCH[0] - BOX[0], x1 + BOX[0] - PITCH[0]);
        _ = match end > x0 {
            true => write!(
                svg,
                r#"<path d="M{x0} {y0}C{0} {y0} {0} {lane} {start} {lane}H{end}C{1} {lane} {1} {y1} {x1} {y1}"/>"#,
                x0 + 14,
                x1 - 14
            ),
            false => write!(svg, r#"<path d="M{x0} {y0}C{0} {y0} {0} {y1} {x1} {y1}"/>"#, x0 + 14),
        };
    }
    for (place, stage) in plan.stages.with_ids() {
        let [x, y] = corner(place);
        _ = write!(
            svg,
            r##"<a href="#stage-{}"><rect class="{}" x="{x}" y="{y}" width="{}" height="{}" rx="6"/><text x="{centre}" y="{}">{}</text><text class="faint" x="{centre}" y="{}">{}</text></a>"##,
            place.index(),
            class(place),
            BOX[0],
            BOX[1],
            y + 17,
            escape(&shorten(&stage.name.text, 17)),
            y + 32,
            detail(plan, place),
            centre = x + BOX[0] / 2,
        );
    }
    svg + "</svg>"
}
