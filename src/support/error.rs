//! What went wrong, where, and how to fix it.

use super::text::shorten;
use std::fmt::{self, Display};
use std::path::Path;

/// A stretch of one line of a pipeline file. Lines and columns count characters from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub line: usize,
    pub column: usize,
    pub length: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    pub cause: String,
    pub help: Option<String>,
    pub span: Option<Span>,
}

pub type Result<T, E = Problem> = std::result::Result<T, E>;

/// `problem!("cause {x}"; "help {y}")`, with `format!` arguments on either side.
macro_rules! problem {
    ($cause:literal $(, $a:expr)* $(; $help:literal $(, $b:expr)*)?) => {
        $crate::support::error::Problem::new(format!($cause $(, $a)*))$(.help(format!($help $(, $b)*)))?
    };
}

/// Returns a `problem!`.
macro_rules! bail {
    ($($problem:tt)*) => { return Err($crate::support::error::problem!($($problem)*)) };
}

pub(crate) use {bail, problem};

impl Problem {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), help: None, span: None }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Places the problem, unless something nearer to it already has.
    pub fn at(mut self, span: impl Into<Option<Span>>) -> Self {
        self.span = self.span.or(span.into());
        self
    }

    pub fn within(mut self, context: impl Display) -> Self {
        self.cause = format!("{context}: {}", self.cause);
        self
    }

    /// A name that is not among `known`, with the likeliest one that was meant.
    pub fn unknown<S: AsRef<str>>(what: &str, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        let known: Vec<String> = known.into_iter().map(|known| known.as_ref().to_owned()).collect();
        let name = shorten(name, 60);
        let distance = |known: &&String| strsim::damerau_levenshtein(&known.to_lowercase(), &name.to_lowercase());
        let reach = (name.chars().count() + 1) / 3;
        let help = match known.iter().min_by_key(distance) {
            Some(nearest) if distance(&nearest) <= reach => format!("did you mean `{nearest}`?"),
            Some(_) => format!("use one of: {}", shorten(&known.join(", "), 400)),
            None => "there is none to choose from here; define it or remove the reference".to_owned(),
        };
        Self::new(format!("unknown {what} `{name}`")).help(help)
    }

    pub fn io(action: &str, path: &Path, error: &std::io::Error) -> Self {
        use std::io::ErrorKind::*;
        let help = match error.kind() {
            NotFound => "check the path",
            StorageFull | QuotaExceeded | FileTooLarge => "free some space (see `sfe cache gc`) and run again",
            _ => "check the path and its permissions, and run again",
        };
        Self::new(format!("cannot {action} {}: {error}", path.display())).help(help)
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.cause)?;
        match &self.help {
            Some(help) => write!(f, "\n  help: {help}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Problem {}

/// Names the file in an input or output error.
pub trait OnPath<T> {
    fn on(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> OnPath<T> for std::io::Result<T> {
    fn on(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|error| Problem::io(action, path, &error))
    }
}
