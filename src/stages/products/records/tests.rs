use super::{FILE, Recorded};
use crate::engine::store::{Lookup, Store, to_json};
use crate::stages::products::recipe::{DriveRecipe, PartsRecipe, TargetRecipe, WavesRecipe};

fn rewritten<R: Recorded>(bytes: &[u8]) -> Vec<u8> {
    to_json(&R::from_record(serde_json::from_slice(bytes).unwrap()).to_record())
}

#[test]
fn every_released_recipe_is_written_again_byte_for_byte() {
    let store = Store::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1/cache").as_ref()).unwrap();
    let mut seen = 0;
    for key in store.keys() {
        let Lookup::Found(stored) = store.lookup(key) else { panic!("{key} is damaged") };
        let rewrite = match stored.entry.description.kind.as_str() {
            "target" => rewritten::<TargetRecipe>,
            "decompose" => rewritten::<PartsRecipe>,
            "modulate" => rewritten::<WavesRecipe>,
            "gauge" | "drive" => rewritten::<DriveRecipe>,
            _ => continue,
        };
        let bytes = stored.read(FILE).unwrap();
        assert_eq!(String::from_utf8(rewrite(&bytes)), String::from_utf8(bytes));
        seen += 1;
    }
    assert_eq!(seen, 9);
}
