//! `sfe cache list`, `verify` and `gc`.

use super::arguments::CacheAction;
use super::print::{columns, complain, say};
use crate::engine::store::gc::{self, Item, Policy};
use crate::engine::store::owner::seconds_since;
use crate::engine::store::{Lookup, Store, runs};
use crate::support::error::Result;
use crate::support::text::{bytes, counted, duration};
use rayon::prelude::*;
use serde_json::{Value, json};

const DEFAULT_AGE: f64 = 30.0 * 86400.0;

pub fn run(store: &Store, action: &CacheAction, as_json: bool) -> Result<u8> {
    let (text, object, status) = match *action {
        CacheAction::List => {
            let items = gc::items(store);
            let text = format!("{}{} in {}", listing(&items), total(&items), store.root.display());
            (text, json!({"entries": described(&items)}), 0)
        }
        CacheAction::Verify => verify(store),
        CacheAction::Gc { dry_run, older_than, max_size, keep_recent } => {
            let older_than = older_than.or(max_size.is_none().then_some(DEFAULT_AGE));
            let gc::Collected { removed, spared, forbidden, bytes_left } =
                gc::collect(store, &Policy { older_than, max_size, keep_recent, dry_run })?;
            let verb = if dry_run { "Would remove" } else { "Removed" };
            let mut text =
                format!("{}{verb} {}, which leaves {}.", listing(&removed), total(&removed), bytes(bytes_left));
            if spared > 0 {
                text += &format!(
                    "\nSpared {} that a running or recent pipeline uses; see --keep-recent.",
                    counted(spared, "result")
                );
            }
            if forbidden > 0 {
                complain(&format!(
                    "warning: {} could not be removed for lack of permission. The owner can run gc, or `chmod -R g+rwX` \
                     on the cache",
                    counted(forbidden, "result")
                ));
            }
            let object = json!({
                "dry_run": dry_run, "removed": described(&removed), "spared": spared, "forbidden": forbidden,
                "bytes_left": bytes_left,
            });
            (text, object, 0)
        }
    };
    say(&if as_json { object.to_string() } else { text });
    Ok(status)
}

fn total(items: &[Item]) -> String {
    format!("{} ({})", counted(items.len(), "result"), bytes(items.iter().map(|item| item.bytes).sum()))
}

fn listing(items: &[Item]) -> String {
    let row = |item: &Item| {
        let [age, unused] = [item.created, item.used]
            .map(|time| if time == 0 { "?".to_owned() } else { duration(seconds_since(time).max(1.0)) });
        [item.id.to_string()[..12].to_owned(), item.kind.clone(), bytes(item.bytes), age, unused, item.origin.clone()]
    };
    let header = ["key", "kind", "size", "age", "unused", "origin"].map(str::to_owned);
    columns(&items.first().map(|_| header).into_iter().chain(items.iter().map(row)).collect::<Vec<_>>())
}

fn described(items: &[Item]) -> Vec<Value> {
    let describe = |item: &Item| {
        let (age, unused) = (seconds_since(item.created), seconds_since(item.used));
        json!({
            "key": item.id, "kind": item.kind, "bytes": item.bytes, "origin": item.origin,
            "age_seconds": age, "unused_seconds": unused,
        })
    };
    items.iter().map(describe).collect()
}

fn verify(store: &Store) -> (String, Value, u8) {
    let keys = store.keys();
    let damage = |key| match store.lookup(key) {
        Lookup::Damaged(damage) => Some(format!("{} is damaged: {damage}", store.folder(key).display())),
        _ => None,
    };
    let mut damaged: Vec<String> = keys.par_iter().copied().filter_map(damage).collect();
    let records = runs::all(store).into_iter().filter(|run| run.read().is_none() && run.path.exists());
    damaged
        .extend(records.map(|run| {
            format!("{} is damaged; it holds no result, and `sfe cache gc` removes it", run.path.display())
        }));
    if !keys.is_empty() && store.format().is_none() {
        damaged.push(format!(
            "the format file of {} is damaged or missing; the next run writes it again",
            store.root.display()
        ));
    }
    damaged.iter().for_each(|damage| complain(&format!("error: {damage}")));
    let text = match damaged.len() {
        0 => format!("Checked {} in {}: all match their digests.", counted(keys.len(), "key"), store.root.display()),
        count => {
            format!("Checked {}: {count} damaged. A run recomputes those that it needs.", counted(keys.len(), "key"))
        }
    };
    (text, json!({"checked": keys.len(), "damaged": damaged}), u8::from(!damaged.is_empty()) * super::exit::FAILED)
}
