//! Each run leaves a record of the entries that it uses. `gc` spares them, and the next run explains itself by them.
//!
//! A record is `runs/<pipeline>/<stamp>.<digest>.<running|ended>`. Only its own process renames it.

use super::owner::{self, Stamp, names_in};
use super::{Digest, Store, seal, unseal};
use crate::support::error::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// A running pipeline renews its record this often, in seconds.
const HEARTBEAT: f64 = 600.0;

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub pipeline: String,
    pub params: BTreeMap<String, String>,
    /// For each stage, its sweep points with their keys.
    pub stages: BTreeMap<String, Vec<(String, Digest)>>,
    /// The ensembles whose blocks it uses.
    pub families: Vec<Digest>,
    /// It is one of the variants that `sfe converge` makes, and so explains no later run.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_refined: bool,
}

pub struct Listed {
    pub path: PathBuf,
    pub time: u64,
    pub is_running: bool,
}

impl Listed {
    pub fn read(&self) -> Option<Record> {
        unseal(&std::fs::read(&self.path).ok()?)
    }
}

pub fn folder(store: &Store, pipeline: &str) -> PathBuf {
    store.root.join("runs").join(Digest::of(pipeline.as_bytes()).to_string())
}

fn list(folder: &Path) -> Vec<Listed> {
    let listed = |name: String| {
        let stamp = Stamp::parse(name.split('.').next()?)?;
        let is_running = name.ends_with(".running") && stamp.is_alive(6.0 * HEARTBEAT);
        Some(Listed { path: folder.join(name), time: stamp.time, is_running })
    };
    names_in(folder).into_iter().rev().filter_map(listed).collect()
}

/// The runs of one pipeline file, newest first.
pub fn of_pipeline(store: &Store, pipeline: &str) -> Vec<Listed> {
    list(&folder(store, pipeline))
}

pub fn all(store: &Store) -> Vec<Listed> {
    let runs = store.root.join("runs");
    names_in(&runs).iter().flat_map(|pipeline| list(&runs.join(pipeline))).collect()
}

/// Marks a run as under way for as long as it lives.
pub struct Lease {
    folder: PathBuf,
    digest: Digest,
    current: Mutex<(PathBuf, u64)>,
}

impl Lease {
    pub fn take(store: &Store, record: &Record) -> Result<Self> {
        let bytes = seal(record);
        let (folder, digest) = (folder(store, &record.pipeline), Digest::of(&bytes));
        let path = folder.join(format!("{}.{digest}.running", Stamp::fresh()));
        store.write(&path, &bytes)?;
        Ok(Self { folder, digest, current: Mutex::new((path, owner::now())) })
    }

    pub fn renew(&self) {
        self.rename("running", HEARTBEAT);
    }

    fn rename(&self, state: &str, if_older: f64) {
        let Ok(mut current) = self.current.lock() else { return };
        if owner::seconds_since(current.1) >= if_older {
            let path = self.folder.join(format!("{}.{}.{state}", Stamp::fresh(), self.digest));
            if std::fs::rename(&current.0, &path).is_ok() {
                *current = (path, owner::now());
            }
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        // This record says all that an equal, older one does.
        let marker = self.digest.to_string();
        let superseded = list(&self.folder)
            .into_iter()
            .filter(|run| !run.is_running && run.path.to_string_lossy().contains(&marker));
        superseded.for_each(|run| _ = std::fs::remove_file(run.path));
        self.rename("ended", 0.0);
    }
}
