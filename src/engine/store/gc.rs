//! What the cache holds, and which of it may go.

use super::owner::{names_in, seconds_since};
use super::{Digest, Lookup, Store, runs};
use crate::support::error::{OnPath, Result};
use std::collections::HashMap;
use std::io::ErrorKind;

/// The role under which a block names the ensemble that it belongs to.
pub const FAMILY: &str = "family";

/// An entry, or all the blocks of one ensemble.
pub struct Item {
    /// The entry's key, or the blocks' family.
    pub id: Digest,
    pub keys: Vec<Digest>,
    pub kind: String,
    pub origin: String,
    pub bytes: u64,
    pub created: u64,
    pub used: u64,
}

#[derive(Clone, Copy, Default)]
struct Use {
    time: u64,
    is_running: bool,
}

fn uses(store: &Store) -> HashMap<Digest, Use> {
    loop {
        let mut uses: HashMap<Digest, Use> = HashMap::new();
        let mut renamed = false;
        for run in runs::all(store) {
            let Some(record) = run.read() else {
                renamed |= run.path.symlink_metadata().is_err();
                continue;
            };
            for key in record.stages.values().flatten().map(|(_, key)| key).chain(&record.families) {
                let known = uses.entry(*key).or_default();
                *known = Use { time: known.time.max(run.time), is_running: known.is_running || run.is_running };
            }
        }
        if !renamed {
            return uses;
        }
    }
}

/// One entry, as if it were alone and had never been used.
fn item_of(store: &Store, key: Digest) -> Option<Item> {
    let keys = vec![key];
    match store.peek(key) {
        Lookup::Missing => None,
        Lookup::Found(stored) => {
            let (bytes, entry) = (stored.bytes(), stored.entry);
            let id = entry.description.inputs.get(FAMILY).copied().unwrap_or(key);
            Some(Item {
                id,
                keys,
                kind: entry.description.kind,
                origin: entry.origin,
                bytes,
                created: entry.created,
                used: 0,
            })
        }
        Lookup::Damaged(damage) => {
            let folder = store.folder(key);
            let files = names_in(&folder).into_iter().filter_map(|name| folder.join(name).metadata().ok());
            let bytes = files.map(|file| file.len()).sum();
            Some(Item { id: key, keys, kind: "damaged".to_owned(), origin: damage, bytes, created: 0, used: 0 })
        }
    }
}

/// Everything in the cache, the longest unused first.
pub fn items(store: &Store) -> Vec<Item> {
    let uses = uses(store);
    let mut items: HashMap<Digest, Item> = HashMap::new();
    for key in store.keys() {
        let Some(entry) = item_of(store, key) else { continue };
        let used = uses.get(&entry.id).map_or(0, |used| used.time).max(entry.created);
        match items.get_mut(&entry.id) {
            Some(item) => {
                item.keys.push(key);
                item.bytes += entry.bytes;
                item.used = item.used.max(used);
            }
            None => _ = items.insert(entry.id, Item { used, ..entry }),
        }
    }
    let mut items: Vec<Item> = items.into_values().collect();
    items.sort_by_key(|item| (item.used, item.id));
    items
}

/// In seconds and bytes.
pub struct Policy {
    pub older_than: Option<f64>,
    pub max_size: Option<f64>,
    pub keep_recent: f64,
    pub dry_run: bool,
}

pub struct Collected {
    pub removed: Vec<Item>,
    /// Items that the limits would have removed, had they not been in use.
    pub spared: usize,
    /// Items that this user may not remove.
    pub forbidden: usize,
    pub bytes_left: u64,
}

pub fn collect(store: &Store, policy: &Policy) -> Result<Collected> {
    let items = items(store);
    let is_protected = |uses: &HashMap<Digest, Use>, item: &Item| {
        let used = uses.get(&item.id).copied().unwrap_or_default();
        used.is_running || seconds_since(used.time.max(item.used)) < policy.keep_recent
    };
    let mut collected = Collected {
        removed: Vec::new(),
        spared: 0,
        forbidden: 0,
        bytes_left: items.iter().map(|item| item.bytes).sum(),
    };
    let before = uses(store);
    let mut doomed = Vec::new();
    for item in items {
        let too_old = policy.older_than.is_some_and(|age| seconds_since(item.used) >= age);
        if too_old || policy.max_size.is_some_and(|size| collected.bytes_left as f64 > size) {
            if is_protected(&before, &item) {
                collected.spared += 1;
            } else {
                collected.bytes_left -= item.bytes;
                doomed.push(item);
            }
        }
    }
    if policy.dry_run || !store.root.exists() {
        return Ok(Collected { removed: doomed, ..collected });
    }
    store.prepare()?;
    let mut evicted = Vec::new();
    for item in doomed {
        let (mut trash, mut is_forbidden) = (Vec::new(), false);
        for &key in &item.keys {
            match store.evict(key) {
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) if error.kind() == ErrorKind::PermissionDenied => is_forbidden = true,
                outcome => trash.push((key, outcome.on("remove", &store.folder(key))?)),
            }
        }
        evicted.push((item, trash, is_forbidden));
    }
    // A run records what it uses before it looks for it, so one that began meanwhile shows up now.
    let after = uses(store);
    for (item, trash, is_forbidden) in evicted {
        if is_forbidden || is_protected(&after, &item) {
            trash.iter().for_each(|(key, trash)| _ = store.rename(trash.path(), &store.folder(*key)));
            *(if is_forbidden { &mut collected.forbidden } else { &mut collected.spared }) += 1;
            collected.bytes_left += item.bytes;
        } else {
            collected.removed.push(item);
        }
    }
    forget_spent_runs(store, policy.keep_recent);
    Ok(collected)
}

/// Removes the records that are unreadable, or whose entries are all gone.
fn forget_spent_runs(store: &Store, keep_recent: f64) {
    for run in runs::all(store).into_iter().filter(|run| !run.is_running) {
        let is_spent = |record: runs::Record| {
            seconds_since(run.time) >= keep_recent
                && record.stages.values().flatten().all(|(_, key)| !store.folder(*key).exists())
        };
        if run.read().is_none_or(is_spent) {
            _ = std::fs::remove_file(&run.path);
        }
    }
}
