//! YAML text to a checked description of parameters, sweeps and stages.

mod axis;
mod de;
pub mod expr;
mod grid;
pub mod load;
mod scope;
mod source;
mod sweep;
mod types;
mod yaml;

pub use axis::Axis;
pub use de::{Collected, SweptWords, fields, fields_with_words};
pub use grid::{Grid, GridFields};
pub use scope::Scope;
pub use source::{Attachment, Given, Source};
pub use sweep::SweepGrid;
pub use types::{Either, Expr, Named, Reference};
pub use yaml::{Spanned, Yaml, parse as parse_yaml};

use crate::support::error::{Problem, Result, problem};
use std::collections::HashMap;

pub struct Pipeline {
    pub scope: Scope,
    pub stages: Vec<Declared>,
}

#[derive(Clone)]
pub struct Declared {
    pub name: Spanned,
    pub kind: Spanned,
    /// Everything but `kind`.
    pub fields: Yaml,
}

const SECTIONS: [&str; 5] = ["version", "params", "sweep", "stages", "templates"];

/// Names that a stage's folder would share with a file of the results.
const RESERVED: [&str; 2] = ["manifest.json", "report.html"];

impl Pipeline {
    pub fn parse(source: &Source) -> Result<Self> {
        let root = yaml::parse(&source.text, &source.limits)?;
        if let Some(version) =
            root.get("version").filter(|version| !version.asks_for_default()).map(Yaml::spanned).transpose()?
            && version.text.trim().parse() != Ok(1.0)
        {
            let problem = problem!("this sfe reads pipelines of version 1, not `{}`", version.text;
                                   "write `version: 1`, or install a newer sfe");
            return Err(problem.at(version.span));
        }
        let is_known = |key: &str| SECTIONS.contains(&key) || key.starts_with("x-");
        if let Some((key, _)) = root.pairs()?.iter().find(|(key, _)| !is_known(&key.text)) {
            return Err(Problem::unknown("section", &key.text, SECTIONS).at(key.span));
        }
        let section = |name| root.get(name).map_or(Ok(&[][..]), Yaml::pairs);
        if section("stages")?.is_empty() {
            return Err(
                problem!("the pipeline has no `stages`"; "add some; `sfe init` writes an example").at(root.span)
            );
        }
        let mut folders = HashMap::new();
        let stage = |(name, node): &(Spanned, Yaml)| {
            check_stage_name(name, folders.insert(name.text.to_lowercase(), name.text.clone()))?;
            let others = node.pairs()?.iter().filter(|(key, _)| key.text != "kind").cloned().collect();
            let missing =
                || problem!("the stage `{}` has no `kind`", name.text; "add one, such as `kind: target`").at(name.span);
            let kind = node.get("kind").ok_or_else(missing)?.spanned()?;
            Ok(Declared { name: name.clone(), kind, fields: Yaml::map(others, name.span) })
        };
        let more = source.more_stages.as_ref().map(|text| yaml::parse(text, &source.limits)).transpose()?;
        let more = more.as_ref().map_or(Ok(&[][..]), Yaml::pairs)?;
        let stages = section("stages")?.iter().chain(more).map(stage).collect::<Result<_>>()?;
        let mut scope = Scope::new(section("params")?, section("sweep")?, source)?;
        sweep::fill(&mut scope, section("sweep")?, source)?;
        Ok(Self { scope, stages })
    }
}

fn check_stage_name(Spanned { text: name, span }: &Spanned, twin: Option<String>) -> Result<()> {
    let plain = name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
        && !name.starts_with('.')
        && !name.ends_with('.');
    let problem = if !plain || name.is_empty() || name.len() > 200 {
        problem!("`{name}` cannot be a stage name, since that is the name of its folder among the results";
                 "use up to 200 letters, digits, `_` and `-`")
    } else if RESERVED.contains(&name.to_lowercase().as_str()) {
        problem!("the stage name `{name}` is taken by a file of the results"; "rename the stage")
    } else if let Some(twin) = twin {
        problem!("the stage names `{twin}` and `{name}` differ only by case, and would share a folder on some systems";
                 "rename one of them")
    } else {
        return Ok(());
    };
    Err(problem.at(*span))
}
