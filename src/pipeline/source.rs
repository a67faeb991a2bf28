//! Everything that a pipeline is read from. Each file is read once, so an edit during a run changes nothing.

use crate::support::error::{Excerpt, OnPath, Place, Problem, Result, Span, problem};
use crate::support::limits::{Limit, Limits};
use crate::support::platform;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

#[derive(Serialize, Deserialize)]
pub struct Source {
    #[serde(with = "lossy")]
    pub path: PathBuf,
    pub text: String,
    /// From `--set`.
    pub settings: Vec<(String, String)>,
    pub limits: Limits,
    /// A YAML map of stages to add to those of the text.
    pub(super) more_stages: Option<String>,
    files: Mutex<BTreeMap<String, Arc<Attachment>>>,
}

/// A file that the pipeline names.
#[derive(Serialize, Deserialize)]
pub struct Attachment {
    #[serde(with = "base64_bytes")]
    pub bytes: Vec<u8>,
    pub executable: bool,
}

/// What a calling program gives in place of files.
#[derive(Clone, Default, Deserialize)]
pub struct Given {
    text: Option<String>,
    more_stages: Option<String>,
    /// These may be too long for a command line.
    set: Vec<(String, String)>,
    files: BTreeMap<String, Arc<Attachment>>,
}

impl Source {
    pub fn read(path: &Path, given: Given, settings: Vec<(String, String)>, limits: Limits) -> Result<Self> {
        let Given { text, more_stages, set, files } = given;
        let bytes = text.map_or_else(|| read_within(path, &limits, Limit::FileBytes), |text| Ok(text.into_bytes()))?;
        limits.check(Limit::FileBytes, bytes.len() as f64)?;
        let decoded = crate::support::text::decode(&bytes);
        // Text copied from a web page has no-break spaces where YAML needs plain ones.
        let cleaned = decoded.text.split_inclusive('\n').map(|line| {
            let (bare, quoted) = line.split_at(line.find(['"', '\'']).unwrap_or(line.len()));
            bare.replace('\u{a0}', " ") + quoted
        });
        let (path, settings, files) = (path.to_owned(), [settings, set].concat(), Mutex::new(files));
        let source = Self { path, text: cleaned.collect(), settings, limits, more_stages, files };
        for (line, text) in source.text.lines().enumerate() {
            // In a comment, a wrong guess at the code page does no harm.
            let code = if text.contains(['"', '\'']) && !text.trim_start().starts_with('#') {
                text
            } else {
                text.split('#').next().unwrap_or("")
            };
            let guess = code.chars().position(|c| decoded.guessed && !c.is_ascii());
            if let Some(column) = guess.or_else(|| text.chars().position(|c| c == '\0')) {
                let problem =
                    problem!("the file is not Unicode text, so this character is ambiguous"; "save the file as UTF-8");
                return Err(source.explain(problem.at(Span { line, column, length: 1 })));
            }
        }
        Ok(source)
    }

    /// A file by its path relative to the pipeline, or to `~`.
    pub fn attachment(&self, name: &str) -> Result<Arc<Attachment>> {
        let mut files = self.files.lock().expect("no panic while reading");
        if !files.contains_key(name) {
            let path = self.path.parent().unwrap_or(Path::new("")).join(platform::expand_home(Path::new(name))?);
            let bytes = read_within(&path, &self.limits, Limit::DataBytes).map_err(|problem| match path.exists() {
                true => problem,
                false => problem.help("check the path, which is relative to the pipeline file"),
            })?;
            let executable = platform::is_executable(&std::fs::metadata(&path).on("read", &path)?);
            files.insert(name.to_owned(), Arc::new(Attachment { bytes, executable }));
        }
        Ok(files[name].clone())
    }

    /// Gives a problem its place: this file, and the offending line.
    pub fn explain(&self, problem: Problem) -> Problem {
        let place =
            Place { file: self.path.display().to_string(), excerpt: problem.span.map(|span| self.excerpt(span)) };
        Problem { span: None, place: Some(Box::new(place)), ..problem }
    }

    fn excerpt(&self, Span { line, column, length }: Span) -> Excerpt {
        let skipped = column.saturating_sub(80);
        let text = self.text.lines().nth(line).unwrap_or("").chars().skip(skipped).take(160);
        let text: String = text.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let indent = column - skipped;
        let marks = " ".repeat(indent) + &"^".repeat(length.min(text.chars().count().saturating_sub(indent)).max(1));
        Excerpt { line: line + 1, column: column + 1, text, marks }
    }
}

fn read_within(path: &Path, limits: &Limits, limit: Limit) -> Result<Vec<u8>> {
    let check = |size: u64| limits.check(limit, size as f64).map_err(|problem| problem.within(path.display()));
    let file = std::fs::File::open(path).on("read", path)?;
    check(file.metadata().on("read", path)?.len())?;
    // A pipe or a device states no length.
    let mut bytes = Vec::new();
    file.take((limits.get(limit) + 1.0) as u64).read_to_end(&mut bytes).on("read", path)?;
    check(bytes.len() as u64).map(|()| bytes)
}

mod base64_bytes {
    use base64::prelude::*;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        BASE64_STANDARD.decode(String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}

/// A copy of a source names its file only in messages, so the path need not be Unicode.
mod lossy {
    use serde::{Deserialize, Deserializer, Serializer};
    use std::path::{Path, PathBuf};

    pub fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&path.to_string_lossy())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
        PathBuf::deserialize(deserializer)
    }
}
