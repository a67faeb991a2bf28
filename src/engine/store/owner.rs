//! Names that say which process made a thing and when, so that leftovers can be told from work in progress without
//! locks or modification times.

use super::Digest;
use crate::support::error::{OnPath, Result};
use crate::support::platform;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// Milliseconds since 1970.
pub fn now() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_millis() as u64)
}

pub fn seconds_since(time: u64) -> f64 {
    now().saturating_sub(time) as f64 / 1e3
}

static HOST: LazyLock<String> = LazyLock::new(|| Digest::of(&platform::host_identity()).to_string()[..10].to_owned());

/// `time-host-process-serial`, unique across machines.
pub struct Stamp {
    pub time: u64,
    host: String,
    process: i32,
}

impl Stamp {
    pub fn fresh() -> String {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        format!("{}-{}-{}-{}", now(), *HOST, std::process::id(), SERIAL.fetch_add(1, Ordering::Relaxed))
    }

    pub fn parse(name: &str) -> Option<Self> {
        let [time, host, process, serial] = name.split('-').collect::<Vec<_>>()[..] else { return None };
        serial.parse::<u64>().ok().filter(|_| host.len() == 10)?;
        Some(Self {
            time: time.parse().ok()?,
            host: host.to_owned(),
            process: process.parse().ok().filter(|&id| id > 0)?,
        })
    }

    /// A process on another machine is taken for alive until its stamp is `patience` seconds old.
    pub fn is_alive(&self, patience: f64) -> bool {
        if self.host == *HOST { platform::is_running(self.process) } else { seconds_since(self.time) < patience }
    }
}

/// A private folder for work in progress, removed when dropped.
pub struct Scratch(PathBuf);

const PREFIX: &str = ".sfe-partial-";

impl Scratch {
    /// A name that nothing has yet.
    pub fn vacant(parent: &Path) -> Self {
        Self(parent.join(format!("{PREFIX}{}", Stamp::fresh())))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// What processes that are gone left in `parent`; dropping them removes them.
    pub fn abandoned(parent: &Path) -> impl Iterator<Item = Self> {
        const WEEK: f64 = 7.0 * 86400.0;
        let is_abandoned =
            |name: &String| name.strip_prefix(PREFIX).and_then(Stamp::parse).is_some_and(|stamp| !stamp.is_alive(WEEK));
        names_in(parent).into_iter().filter(is_abandoned).map(|name| Self(parent.join(name)))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if std::fs::remove_dir_all(&self.0).is_err_and(|error| error.kind() != std::io::ErrorKind::NotFound) {
            _ = std::fs::remove_file(&self.0);
        }
    }
}

/// The sorted names in a folder; none if it cannot be read.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    names
}

/// Makes a file whole under another name in `scratch`, and then moves it to `path`.
pub fn replace<T>(path: &Path, scratch: &Path, make: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let partial = Scratch::vacant(scratch);
    let made = make(partial.path())?;
    rename(partial.path(), path).on("write", path).map(|()| made)
}

pub fn replace_with(path: &Path, scratch: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, scratch, |partial| std::fs::write(partial, bytes).on("write", path))
}

/// Renames, creating the destination's folder if need be.
fn rename(from: &Path, to: &Path) -> std::io::Result<()> {
    std::fs::rename(from, to).or_else(|error| match (error.kind(), to.parent()) {
        (std::io::ErrorKind::NotFound, Some(parent)) => {
            std::fs::create_dir_all(parent).and_then(|()| std::fs::rename(from, to))
        }
        _ => Err(error),
    })
}
