//! The content-addressed cache. An entry is a folder that appears by one rename and never changes; there is no index,
//! no lock, and no use of modification times.

mod digest;
mod entry;
pub mod gc;
pub mod owner;
pub mod runs;
mod sharing;

pub use digest::{Digest, seal, to_json, unseal};
pub use entry::{Description, Entry, FileDigest, RECORD, Remarks, Stored};

use crate::support::error::{OnPath, Result, bail};
use crate::support::platform;
use owner::{Scratch, names_in};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

pub const FORMAT: u64 = 1;
const FORMAT_FILE: &str = "format.json";

/// NFS may take a minute to show what another machine has written.
pub const VISIBLE_WITHIN: std::time::Duration = std::time::Duration::from_secs(120);

pub struct Store {
    pub root: PathBuf,
    /// Of the root, unless this process is to make it.
    access: Option<std::fs::Metadata>,
}

pub enum Lookup {
    Found(Box<Stored>),
    Missing,
    Damaged(String),
}

impl Store {
    /// Changes nothing on disk.
    pub fn open(root: &Path) -> Result<Self> {
        let store = Self { root: std::path::absolute(root).on("find", root)?, access: root.metadata().ok() };
        if root.exists() && !root.is_dir() {
            bail!("the cache {} is not a folder", root.display(); "choose another with --cache");
        }
        if let Some(format) = store.format().filter(|&format| format > FORMAT) {
            bail!("the cache {} has format version {format}, from a newer sfe; this one reads up to {FORMAT}",
                  root.display();
                  "install the newer sfe, or choose another folder with --cache");
        }
        Ok(store)
    }

    pub fn format(&self) -> Option<u64> {
        serde_json::from_slice::<serde_json::Value>(&std::fs::read(self.root.join(FORMAT_FILE)).ok()?).ok()?["format"]
            .as_u64()
    }

    /// Makes the cache ready for writing, and clears what dead processes left half done.
    pub fn prepare(&self) -> Result<()> {
        let scratch = self.scratch_folder();
        self.share_common_folders();
        self.make_folder(&scratch).on("create", &scratch)?;
        Scratch::abandoned(&scratch).for_each(drop);
        if self.format() != Some(FORMAT) {
            self.write(&self.root.join(FORMAT_FILE), format!("{{\"format\": {FORMAT}}}\n").as_bytes())?;
        }
        Ok(())
    }

    fn scratch_folder(&self) -> PathBuf {
        self.root.join("partial")
    }

    pub fn folder(&self, key: Digest) -> PathBuf {
        let key = key.to_string();
        self.root.join("entries").join(&key[..2]).join(key)
    }

    pub fn keys(&self) -> Vec<Digest> {
        let entries = self.root.join("entries");
        let names = names_in(&entries).into_iter().flat_map(|prefix| names_in(&entries.join(prefix)));
        names.filter_map(|name| Digest::parse(&name)).collect()
    }

    /// An entry's record, without checking its files.
    pub fn peek(&self, key: Digest) -> Lookup {
        let folder = self.folder(key);
        let read = || std::fs::read(folder.join(RECORD));
        // The folder may appear between a failed read and the look at it.
        match read().or_else(|error| if folder.exists() { read() } else { Err(error) }) {
            Ok(bytes) => match unseal::<Entry>(&bytes).filter(|entry| entry.description.key() == key) {
                Some(entry) => Lookup::Found(Box::new(Stored { folder, entry })),
                None => Lookup::Damaged(format!("{RECORD} was altered")),
            },
            Err(_) if !folder.exists() || read().is_ok() => Lookup::Missing,
            Err(error) if error.kind() == ErrorKind::NotFound => Lookup::Damaged(format!("{RECORD} is missing")),
            Err(error) => Lookup::Damaged(format!("{RECORD} cannot be read: {error}")),
        }
    }

    /// An entry whose every file matches its digest.
    pub fn lookup(&self, key: Digest) -> Lookup {
        match self.peek(key) {
            Lookup::Found(stored) => match stored.entry.files.keys().find_map(|name| stored.verified(name).err()) {
                Some(damage) => Lookup::Damaged(damage),
                None => Lookup::Found(stored),
            },
            other => other,
        }
    }

    pub fn find(&self, key: Digest) -> Option<Box<Stored>> {
        match self.lookup(key) {
            Lookup::Found(stored) => Some(stored),
            _ => None,
        }
    }

    /// For an entry that another machine may have made since this one last missed it.
    pub fn find_anew(&self, key: Digest) -> Option<Box<Stored>> {
        self.has_anew(key).then(|| self.find(key))?
    }

    pub fn has_anew(&self, key: Digest) -> bool {
        fn exists(path: &Path, depth: usize) -> bool {
            if !path.exists() && depth > 0 && path.parent().is_some_and(|folder| exists(folder, depth - 1)) {
                platform::forget_absence(path);
            }
            path.exists()
        }
        exists(&self.folder(key), 3)
    }

    /// Makes the named files of `scratch` an entry. If another run got there first its entry stands, unless `replace`.
    pub fn commit(&self, scratch: Scratch, files: &[String], mut entry: Entry, replace: bool) -> Result<Box<Stored>> {
        for name in files {
            let path = scratch.path().join(name);
            let (digest, bytes) = Digest::of_file(&path).on("read", &path)?;
            entry.files.insert(name.clone(), FileDigest { digest, bytes });
        }
        let record = scratch.path().join(RECORD);
        std::fs::write(&record, seal(&entry)).on("write", &record)?;
        let key = entry.description.key();
        let folder = self.folder(key);
        self.share_all(scratch.path());
        let mut attempts = 0;
        while let Err(error) = self.rename(scratch.path(), &folder) {
            attempts += 1;
            let occupied = [ErrorKind::DirectoryNotEmpty, ErrorKind::AlreadyExists, ErrorKind::NotADirectory];
            // Windows reports a folder that is in the way as a lack of permission.
            let is_occupied = occupied.contains(&error.kind()) || (cfg!(windows) && folder.exists());
            // Where a folder is sticky, another user's entry shows as a lack of permission.
            match self.find_anew(key) {
                Some(stored) if !replace => return Ok(stored),
                _ if attempts == 20 || !is_occupied => return Err(error).on("write", &folder),
                _ => drop(self.evict(key)),
            }
        }
        Ok(Box::new(Stored { folder, entry }))
    }

    /// Takes an entry out of sight in one step; it is deleted when the result is dropped.
    pub fn evict(&self, key: Digest) -> std::io::Result<Scratch> {
        let trash = Scratch::vacant(&self.scratch_folder());
        std::fs::rename(self.folder(key), trash.path()).map(|()| trash)
    }
}
