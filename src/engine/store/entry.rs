//! One finished computation: what it was, and the files that it made.

use super::Digest;
use crate::support::error::{Problem, Result, problem};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek};
use std::path::PathBuf;

/// The file that describes an entry, among the entry's own.
pub const RECORD: &str = "sfe-entry.json";

/// All that a result depends on. Its digest is the key, and the difference of two is the reason for a rerun.
#[derive(Clone, Serialize, Deserialize)]
pub struct Description {
    pub kind: String,
    pub version: u32,
    pub backend: String,
    /// Evaluated, with defaults filled in, and written in one way only.
    pub fields: BTreeMap<String, String>,
    /// Each input's key, by its role.
    pub inputs: BTreeMap<String, Digest>,
}

impl Description {
    pub fn key(&self) -> Digest {
        Digest::of_json(self)
    }
}

#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub description: Description,
    pub files: BTreeMap<String, FileDigest>,
    /// For each input that may differ from run to run, the digest of the files that it had.
    pub consumed: Vec<Digest>,
    pub remarks: Remarks,
    pub seconds: f64,
    /// Milliseconds since 1970.
    pub created: u64,
    /// The pipeline and stage that first needed it.
    pub origin: String,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct FileDigest {
    pub digest: Digest,
    pub bytes: u64,
}

/// What a stage has to say, kept so that it is said again on reuse.
#[derive(Default, Serialize, Deserialize)]
pub struct Remarks {
    pub headline: Option<String>,
    pub warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solver: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error_estimate: Option<f64>,
}

pub struct Stored {
    pub folder: PathBuf,
    pub entry: Entry,
}

impl Stored {
    /// With the record, so that no entry is free.
    pub fn bytes(&self) -> u64 {
        let record = self.folder.join(RECORD).metadata().map_or(0, |record| record.len());
        record + self.entry.files.values().map(|file| file.bytes).sum::<u64>()
    }

    /// A file of the entry, read to its end, or what is wrong with it.
    pub(super) fn verified(&self, name: &str) -> Result<File, String> {
        let expected = self.entry.files.get(name).ok_or_else(|| format!("{name} is not listed"))?;
        let read = || {
            let mut file = File::open(self.folder.join(name))?;
            Digest::of_reader(&mut file, Some(expected.bytes)).map(|found| (file, found))
        };
        match read() {
            Ok((file, (digest, _))) if digest == expected.digest => Ok(file),
            Ok((_, (_, bytes))) if bytes < expected.bytes => Err(format!("{name} is truncated")),
            Ok(_) => Err(format!("{name} was altered")),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Err(format!("{name} is missing")),
            Err(error) => Err(format!("{name} cannot be read: {error}")),
        }
    }

    /// Opens a file, having checked its digest once more.
    pub fn open(&self, name: &str) -> Result<File> {
        // Another run may be putting an equal entry in this one's place.
        let mut outcome = self.verified(name);
        for attempt in 0..6 {
            if outcome.is_ok() {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(10 << attempt));
            outcome = self.verified(name);
        }
        let rewound = outcome.and_then(|mut file| file.rewind().map(|()| file).map_err(|error| error.to_string()));
        rewound.map_err(|damage| self.damaged(&damage))
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open(name)?.read_to_end(&mut bytes).map(|_| bytes).map_err(|error| self.damaged(&error.to_string()))
    }

    pub fn json<T: serde::de::DeserializeOwned>(&self, name: &str) -> Result<T> {
        let bytes = self.read(name)?;
        let mut json = serde_json::Deserializer::from_slice(&bytes);
        // An expression may nest deeper than the parser's default allows; the digest shows that we wrote it.
        json.disable_recursion_limit();
        T::deserialize(&mut json).map_err(|error| self.damaged(&error.to_string()))
    }

    pub fn table(&self, schema: &crate::table::Schema, columns: &[&str]) -> Result<crate::table::Table> {
        crate::table::Table::read(self.open(&schema.file())?, columns)
    }

    fn damaged(&self, damage: &str) -> Problem {
        problem!("the cache entry {} was damaged during this run: {damage}", self.folder.display();
                 "run again, and it will be recomputed")
    }
}
