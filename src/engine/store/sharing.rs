//! Writing into a cache that others use too. Whatever is made there follows the mode of its root, and not the umask.

use super::Store;
use super::owner::{Scratch, names_in};
use crate::support::error::{OnPath, Result};
use crate::support::platform;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

/// The folders that every run writes into. Those of the last two do too.
const COMMON: [&str; 4] = ["partial", "slurm", "entries", "runs"];

impl Store {
    /// Only its owner can, and some file systems have no modes.
    pub fn share(&self, path: &Path) {
        if let Some(root) = &self.access {
            _ = platform::follow_mode(path, root);
        }
    }

    /// Also with what is within.
    pub(super) fn share_all(&self, path: &Path) {
        self.share(path);
        if self.access.is_some() && path.symlink_metadata().is_ok_and(|own| own.is_dir()) {
            names_in(path).iter().for_each(|name| self.share_all(&path.join(name)));
        }
    }

    /// For the folders that this user made before the root was opened to others.
    pub(super) fn share_common_folders(&self) {
        if !self.access.as_ref().is_some_and(platform::is_open_to_writers) {
            return;
        }
        COMMON.iter().for_each(|name| self.share(&self.root.join(name)));
        for folder in COMMON[2..].iter().map(|name| self.root.join(name)) {
            names_in(&folder).iter().for_each(|name| self.share(&folder.join(name)));
        }
    }

    /// Whether this user may not write where a run must, of which `more` is one more folder.
    pub fn is_read_only(&self, more: &Path) -> bool {
        let mut folders = COMMON.iter().map(|name| self.root.join(name)).chain([self.root.clone(), more.to_owned()]);
        folders.any(|folder| folder.exists() && !platform::may_write(&folder))
    }

    pub fn make_folder(&self, folder: &Path) -> io::Result<()> {
        patiently(|| {
            let missing: Vec<&Path> = folder.ancestors().take_while(|folder| !folder.exists()).collect();
            std::fs::create_dir_all(folder)?;
            missing.iter().rev().filter(|made| made.starts_with(&self.root)).for_each(|made| self.share(made));
            Ok(())
        })
    }

    /// A private folder for work in progress.
    pub fn scratch(&self) -> Result<Scratch> {
        let scratch = Scratch::vacant(&self.scratch_folder());
        self.make_folder(scratch.path()).on("create", scratch.path()).map(|()| scratch)
    }

    /// Whole or not at all.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let partial = Scratch::vacant(&self.scratch_folder());
        patiently(|| std::fs::write(partial.path(), bytes)).on("write", path)?;
        self.share(partial.path());
        self.rename(partial.path(), path).on("write", path)
    }

    /// Makes the destination's folder if need be.
    pub(super) fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        patiently(|| match (std::fs::rename(from, to), to.parent()) {
            (Err(error), Some(folder)) if error.kind() == ErrorKind::NotFound => {
                self.make_folder(folder).and_then(|()| std::fs::rename(from, to))
            }
            (outcome, _) => outcome,
        })
    }
}

/// Another user may just have made a folder, and not yet have opened it to others.
fn patiently(mut action: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    for _ in 0..3 {
        match action() {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => std::thread::sleep(Duration::from_millis(30)),
            outcome => return outcome,
        }
    }
    action()
}
