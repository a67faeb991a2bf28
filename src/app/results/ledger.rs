//! Which files in the results' folder sfe wrote. It overwrites and removes no others.

use crate::engine::store::{Digest, owner, seal, unseal};
use crate::support::error::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::{Component, Path};

pub const MANIFEST: &str = "manifest.json";

/// The manifest holds a copy, so either may be lost.
pub const FILE: &str = ".sfe-files.json";

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Owned {
    pub signature: Digest,
    pub digest: Digest,
    pub bytes: u64,
}

impl Owned {
    pub fn is_at(&self, path: &Path) -> bool {
        std::fs::File::open(path)
            .and_then(|file| Digest::of_reader(file, Some(self.bytes)))
            .is_ok_and(|(digest, _)| digest == self.digest)
    }
}

/// By relative path. A file is listed without contents from just before it is written.
#[derive(Default, Serialize, Deserialize)]
pub struct Ledger(pub BTreeMap<String, Option<Owned>>);

impl Ledger {
    pub fn read(folder: &Path) -> Self {
        #[derive(Deserialize)]
        struct Manifest {
            generator: String,
            files: Ledger,
        }
        let from_manifest = || {
            let manifest: Manifest = serde_json::from_slice(&std::fs::read(folder.join(MANIFEST)).ok()?).ok()?;
            let mut ledger = Some(manifest.files).filter(|_| manifest.generator == "sfe")?;
            ledger.0.insert(MANIFEST.to_owned(), None);
            Some(ledger)
        };
        let mut ledger: Self = std::fs::read(folder.join(FILE))
            .ok()
            .and_then(|bytes| unseal(&bytes))
            .or_else(from_manifest)
            .unwrap_or_default();
        ledger.0.retain(|path, _| Path::new(path).components().all(|part| matches!(part, Component::Normal(_))));
        ledger
    }

    pub fn owned(&self, path: &str) -> Option<Owned> {
        self.0.get(path).copied().flatten()
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        owner::replace_with(&folder.join(FILE), folder, &seal(self))
    }
}
