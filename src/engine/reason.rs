//! Why a node runs, or does not. Reasons are data, and become words only when they are shown.

use super::store::Digest;
use crate::support::text::shorten;
use std::fmt::{self, Display};

/// More causes than this are only counted.
const MOST_CAUSES: usize = 4;

#[derive(Clone)]
pub enum Reason {
    NotSelected,
    Unchanged,
    /// An earlier node of this run, by its label, has the same key.
    SameAs(String),
    New,
    Forced,
    Missing,
    Damaged(String),
    CommandRanAgain,
    /// `sfe converge` has doubled this.
    Refined(&'static str),
    /// The root causes, wherever among its inputs they lie.
    Changed(Vec<Cause>),
    InputUnfinished,
    RunStopped,
}

#[derive(Clone, PartialEq)]
pub struct Cause {
    pub change: Change,
    /// The input in which it lies, if it is neither the stage's own nor the whole pipeline's.
    pub stage: Option<String>,
}

#[derive(Clone, PartialEq)]
pub enum Change {
    /// A parameter, or a file that is loaded.
    Parameter(Values),
    /// A field, or the stage's kind or version.
    Field(Values),
    Backend(Values),
    NewPoint(String),
    /// A stage has fewer sweep points, or has them in another order.
    Sweep,
    /// The cache no longer has what the stage was, so nothing more is known.
    Unknown,
    InputRemoved,
}

#[derive(Clone, PartialEq)]
pub struct Values {
    pub name: String,
    pub old: Option<String>,
    pub new: Option<String>,
}

impl Values {
    /// Nothing, if they are equal.
    pub fn compare(name: &str, old: Option<&String>, new: Option<&String>) -> Option<Self> {
        (old != new).then(|| Self { name: name.to_owned(), old: old.cloned(), new: new.cloned() })
    }
}

impl Display for Values {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        // A file, a large matrix and a formula are recorded by a digest, which tells a reader nothing.
        let sides = || self.old.iter().chain(&self.new);
        if sides().any(|value| value.starts_with("contents ")) {
            write!(f, "{}: contents changed", self.name)
        } else if sides().flat_map(|value| value.split([' ', ','])).any(|word| Digest::parse(word).is_some()) {
            write!(f, "{}: values changed", self.name)
        } else {
            let show = |value: &Option<String>| value.as_ref().map_or("(none)".to_owned(), |value| shorten(value, 100));
            write!(f, "{}: {} -> {}", self.name, show(&self.old), show(&self.new))
        }
    }
}

impl Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.change {
            Change::Parameter(values) | Change::Field(values) | Change::Backend(values) => write!(f, "{values}")?,
            Change::NewPoint(point) => write!(f, "new sweep point {point}")?,
            Change::Sweep => f.write_str("other sweep points")?,
            Change::Unknown => f.write_str("a change")?,
            Change::InputRemoved => f.write_str("an input was removed")?,
        }
        match &self.stage {
            Some(stage) => write!(f, " in `{stage}`"),
            None => Ok(()),
        }
    }
}

impl Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotSelected => f.write_str("not selected"),
            Self::Unchanged => f.write_str("unchanged"),
            Self::SameAs(label) => write!(f, "the same as {label}"),
            Self::New => f.write_str("new"),
            Self::Forced => f.write_str("forced"),
            Self::Missing => f.write_str("its cache entry is missing"),
            Self::Damaged(damage) => write!(f, "its cache entry is damaged: {damage}"),
            Self::CommandRanAgain => f.write_str("a command that it reads has run again"),
            Self::Refined(what) => write!(f, "{what} doubled"),
            Self::InputUnfinished => f.write_str("an input did not finish"),
            Self::RunStopped => f.write_str("the run stopped first"),
            Self::Changed(causes) => {
                let shown: Vec<String> = causes.iter().take(MOST_CAUSES).map(Cause::to_string).collect();
                f.write_str(&shown.join("; "))?;
                match causes.len() - shown.len() {
                    0 => Ok(()),
                    more => write!(f, "; and {more} more"),
                }
            }
        }
    }
}
