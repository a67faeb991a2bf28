//! `report.html`: one self-contained page about a run. Every piece of the user's text goes through `escape`.

use super::dag;
use crate::app::warnings;
use crate::engine::{Id, Outcome, Outcomes, PlannedStage, Session, StageId, Status};
use crate::support::text::{counted, duration, escape, shorten};
use base64::prelude::*;
use std::fmt::Write;
use std::path::Path;

pub const SIGNATURE: &str = r#"<meta name="generator" content="sfe">"#;

/// Of a long sweep the page lists this many points; the manifest has all.
const MOST_POINTS: usize = 24;
const LARGEST_PICTURE: u64 = 10_000_000;

const COPY: &str = "document.addEventListener('click', event => { if (event.target.tagName !== 'BUTTON') return; \
                    getSelection().selectAllChildren(event.target.previousElementSibling); document.execCommand('copy'); });";

struct Page<'a> {
    html: String,
    session: &'a Session<'a>,
    outcomes: &'a Outcomes,
    folder: &'a Path,
}

macro_rules! put {
    ($page:expr, $($text:tt)*) => { _ = writeln!($page.html, $($text)*) };
}

fn word(status: Status) -> &'static str {
    match status {
        Status::Cached => "cached",
        Status::Executed => "executed",
        Status::Failed => "failed",
        _ => "skipped",
    }
}

pub fn html(session: &Session, outcomes: &Outcomes, folder: &Path, is_complete: bool) -> String {
    let plan = session.plan;
    let folder = &std::path::absolute(folder).unwrap_or(folder.to_owned());
    let mut page = Page { html: String::new(), session, outcomes, folder };
    let title = escape(&plan.source.path.file_name().unwrap_or_default().to_string_lossy());
    put!(
        page,
        r#"<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">{SIGNATURE}<meta name="viewport" content="width=device-width">"#
    );
    put!(page, "<title>{title}</title><style>{}</style></head><body><h1>{title}</h1>", include_str!("report.css"));
    let counts = [Status::Executed, Status::Cached, Status::Failed, Status::Skipped].map(|status| {
        let count = outcomes.iter().filter(|outcome| outcome.status == status).count();
        if count == 0 { String::new() } else { format!(r#"<span class="badge {0}">{count} {0}</span> "#, word(status)) }
    });
    put!(
        page,
        r#"<p>{}<span class="faint">sfe {} ({})</span></p>"#,
        counts.concat(),
        crate::VERSION,
        crate::linalg::BACKEND
    );
    if !is_complete {
        put!(
            page,
            r#"<p class="error">These results are incomplete. The manifest lists the files that are missing or out of date.</p>"#
        );
    }
    let params: Vec<String> = plan
        .scope
        .snapshot(&plan.source)
        .iter()
        .map(|(name, value)| format!("<code>{} = {}</code>", escape(name), escape(value)))
        .collect();
    if !params.is_empty() {
        put!(page, "<p>Parameters: {}</p>", params.join(", "));
    }
    let dag = dag::svg(plan, |place| word(page.status(&plan.stages[place])));
    put!(page, r#"<h2>Pipeline</h2><div class="dag">{dag}</div>"#);
    page.figures();
    put!(
        page,
        r#"<h2>Stages</h2><p class="faint">The lines that load a table assume <code>import pandas as pd</code>; Polars has <code>pl.read_parquet</code>.</p>"#
    );
    plan.stages.ids().for_each(|place| page.stage(place));
    put!(page, "<script>{COPY}</script></body></html>");
    page.html
}

impl Page<'_> {
    fn status(&self, stage: &PlannedStage) -> Status {
        let has = |status: &Status| stage.nodes.of(self.outcomes).iter().any(|outcome| outcome.status == *status);
        [Status::Failed, Status::Skipped, Status::Executed].into_iter().find(has).unwrap_or(Status::Cached)
    }

    /// As images, in which an SVG cannot run a script.
    fn figures(&mut self) {
        let mut heading = "<h2>Figures</h2>";
        for stage in self.session.plan.stages.iter() {
            let Some(stored) = self.session.result(stage.nodes.first(), self.outcomes) else { continue };
            let fitting = |name: &str| stored.entry.files.get(name).is_some_and(|file| file.bytes <= LARGEST_PICTURE);
            for name in self.session.plan.nodes[stage.nodes.first()].resolved.files.iter().filter(|name| fitting(name))
            {
                let kind = match name.rsplit_once('.') {
                    Some((_, "svg")) => "svg+xml",
                    Some((stem, "png")) if !fitting(&format!("{stem}.svg")) => "png",
                    _ => continue,
                };
                let Ok(bytes) = stored.read(name) else { continue };
                let (caption, data) = (escape(&format!("{}/{name}", stage.name.text)), BASE64_STANDARD.encode(bytes));
                put!(
                    self,
                    r#"{}<figure><img alt="{caption}" src="data:image/{kind};base64,{data}">"#,
                    std::mem::take(&mut heading)
                );
                put!(self, r#"<figcaption class="faint">{caption}</figcaption></figure>"#);
            }
        }
    }

    fn stage(&mut self, place: StageId) {
        let (session, outcomes) = (self.session, self.outcomes);
        let stage = &session.plan.stages[place];
        let (name, status) = (escape(&stage.name.text), word(self.status(stage)));
        let seconds: f64 = stage
            .nodes
            .iter()
            .filter_map(|node| session.result(node, outcomes))
            .map(|stored| stored.entry.seconds)
            .sum();
        put!(
            self,
            r#"<section id="stage-{}"><h3>{name} <span class="faint">{}</span> <span class="badge {status}">{status}</span>"#,
            place.index(),
            stage.kind.name
        );
        put!(self, r#"<span class="badge faint">{} to compute</span></h3>"#, duration(seconds));
        let errors = stage.nodes.iter().filter_map(|node| Some((node, outcomes[node].error.as_ref()?)));
        for (node, error) in errors.take(MOST_POINTS) {
            put!(self, r#"<p class="error">{}</p>"#, escape(&format!("{}: {error}", session.plan.label(node))));
        }
        for warning in warnings::of_stage(session.plan, place, |node| session.warnings(node, outcomes)) {
            put!(self, r#"<p class="warning">{}</p>"#, escape(&warning.to_string()));
        }
        self.points(place);
        self.fields(stage);
        self.tables(place);
        put!(self, "</section>");
    }

    fn points(&mut self, place: StageId) {
        let (plan, stage) = (self.session.plan, &self.session.plan.stages[place]);
        let swept = !stage.axes.is_empty();
        put!(
            self,
            "<table><tr>{}<th>Status</th><th>Why</th><th>Time</th><th>Result</th></tr>",
            if swept { "<th>Point</th>" } else { "" }
        );
        for node in stage.nodes.iter().take(MOST_POINTS) {
            let entry = self.session.result(node, self.outcomes).map(|stored| &stored.entry);
            let point = if swept {
                format!("<td>{}</td>", escape(&plan.point_label(place, &plan.nodes[node].point)))
            } else {
                String::new()
            };
            let (time, headline) =
                (entry.map(|entry| duration(entry.seconds)), self.session.headline(node, self.outcomes));
            let Outcome { status, reason, .. } = &self.outcomes[node];
            put!(
                self,
                "<tr>{point}<td>{}</td><td>{}</td><td>{}</td><td>{}</td></tr>",
                word(*status),
                escape(&reason.to_string()),
                time.unwrap_or_default(),
                escape(&headline.unwrap_or_default())
            );
        }
        put!(self, "</table>");
        if stage.nodes.len() > MOST_POINTS {
            put!(
                self,
                r#"<p class="faint">The manifest has {} more.</p>"#,
                counted(stage.nodes.len() - MOST_POINTS, "point")
            );
        }
    }

    fn fields(&mut self, stage: &PlannedStage) {
        let plan = self.session.plan;
        let nodes = stage.nodes.of(&plan.nodes);
        let first = &nodes[0];
        let open = if first.description.fields.len() <= 16 { " open" } else { "" };
        put!(
            self,
            "<details{open}><summary>Fields</summary><table><tr><th>Field</th><th>Value</th><th>As written</th></tr>"
        );
        for input in &first.inputs {
            let name = escape(&plan.stages[input.stage].name.text);
            put!(
                self,
                r##"<tr><td>{}</td><td><a href="#stage-{}">{name}</a></td><td></td></tr>"##,
                escape(&input.role),
                input.stage.index()
            );
        }
        for (field, value) in &first.description.fields {
            let varies = nodes.iter().any(|node| node.description.fields.get(field) != Some(value));
            let written =
                first.written.iter().find(|(name, _)| name == field).map(|(_, expr)| &stage.collected[*expr].text);
            let [field, value, written] = [
                field.as_str(),
                if varies { "(varies over the sweep)" } else { value },
                written.filter(|text| *text != value).map_or("", |text| text),
            ]
            .map(|text| escape(&shorten(text, 400)));
            put!(self, "<tr><td>{field}</td><td><code>{value}</code></td><td><code>{written}</code></td></tr>");
        }
        put!(self, "</table></details>");
    }

    fn tables(&mut self, place: StageId) {
        let (plan, stage) = (self.session.plan, &self.session.plan.stages[place]);
        let resolved = &plan.nodes[stage.nodes.first()].resolved;
        for table in plan.tables(place) {
            put!(
                self,
                r#"<details><summary>Table <b>{}</b> <span class="faint">{}</span></summary><table>"#,
                table.name,
                escape(table.meaning)
            );
            for (name, kind) in plan.swept_columns(place) {
                put!(self, "<tr><td>{}</td><td>{kind:?}</td><td>swept</td></tr>", escape(name));
            }
            for field in table.fields {
                put!(
                    self,
                    "<tr><td>{}</td><td>{:?}</td><td>{}</td></tr>",
                    field.name,
                    field.kind,
                    escape(field.meaning)
                );
            }
            // A JSON string is also a Python string.
            let path = serde_json::json!(self.folder.join(&stage.name.text).join(table.file()).to_string_lossy());
            put!(
                self,
                r#"</table></details><p class="load"><code>pd.read_parquet({})</code><button>Copy</button></p>"#,
                escape(&path.to_string())
            );
        }
        if !resolved.files.is_empty() {
            put!(self, "<p>Files: {}</p>", escape(&resolved.files.join(", ")));
        }
    }
}
