//! What went wrong, where, and how to fix it.

use super::text::shorten;
use serde::Serialize;
use std::fmt::{self, Display};
use std::path::Path;

/// A stretch of one line of a pipeline file. Lines and columns count characters from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub line: usize,
    pub column: usize,
    pub length: usize,
}

/// Where a problem is, in terms that need no source at hand.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Place {
    pub file: String,
    pub excerpt: Option<Excerpt>,
}

/// The offending line. Lines and columns count from 1, as an editor's do.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Excerpt {
    pub line: usize,
    pub column: usize,
    /// Of a long line, only a part.
    pub text: String,
    /// Spaces, and then a `^` under each offending character of the text.
    pub marks: String,
}

/// It stays data until it is printed, or sent to a calling program.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Problem {
    pub cause: String,
    pub help: Option<String>,
    /// `Source::explain` turns it into the `place`.
    #[serde(skip)]
    pub span: Option<Span>,
    pub place: Option<Box<Place>>,
    /// The limit that the help says to raise, which a calling program spells in its own way.
    pub limit: Option<&'static str>,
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
        Self { cause: cause.into(), help: None, span: None, place: None, limit: None }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        (self.help, self.limit) = (Some(help.into()), None);
        self
    }

    /// Advises raising one of the limits on input.
    pub fn raise_limit(self, name: &'static str) -> Self {
        Self { limit: Some(name), ..self.help(format!("if that is meant, raise it with --limit {name}=VALUE")) }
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
        if let Some(place) = &self.place {
            write!(f, "\n  --> {}", place.file)?;
            if let Some(Excerpt { line, column, text, marks }) = &place.excerpt {
                let margin = " ".repeat(line.to_string().len());
                write!(f, ":{line}:{column}\n  {line} | {text}\n  {margin} | {marks}")?;
            }
        }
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
