//! `sfe init`

use super::print::say;
use crate::support::error::{OnPath, Result, bail};
use std::io::Write;
use std::path::Path;

const STARTER: &str = include_str!("../../pipelines/starter.yaml");
const SCHEMA_FILE: &str = "pipeline.schema.json";

pub fn write(file: &Path) -> Result<()> {
    if file.exists() {
        bail!("{} exists already", file.display(); "name another file, as in `sfe init second.yaml`");
    }
    let folder = file.parent().unwrap_or(Path::new(""));
    std::fs::create_dir_all(folder).on("create", folder)?;
    let create = |path: &Path, text: &str| {
        std::fs::File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes())).on("write", path)
    };
    create(file, &STARTER.replace("../schemas/", ""))?;
    if !folder.join(SCHEMA_FILE).exists() {
        create(&folder.join(SCHEMA_FILE), &crate::stages::reference::schema())?;
    }
    say(&format!("Wrote {0}. Run it with: sfe run {0}", file.display()));
    Ok(())
}
