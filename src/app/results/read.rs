//! Reading a table of the results, for users of the library.

use super::ledger::{Ledger, MANIFEST};
use crate::app::summary::Error;
use crate::support::error::{OnPath, Problem, Result, bail, problem};
use crate::table::Batches;
use arrow_array::RecordBatchReader;
use serde::de::IgnoredAny;
use std::collections::BTreeMap;
use std::path::Path;

const RUN_AGAIN: &str = "run all of the pipeline, and correct what fails";

/// The part of it that says which files can be trusted.
#[derive(serde::Deserialize)]
struct Manifest {
    incomplete_files: Vec<String>,
    /// Empty while a run is under way, and after a kill.
    stages: BTreeMap<String, IgnoredAny>,
    files: Ledger,
}

/// Reads the table `stage/table` from a folder of results, as Arrow record batches of bounded size.
///
/// The schema's metadata has the provenance, as JSON under `sfe`. A table is refused if it is left from an earlier run,
/// lacks sweep points or was edited.
///
/// ```no_run
/// use sfe::arrow_array::{cast::AsArray, types::Float64Type};
///
/// let summary = sfe::Runner::new("pipelines/cavity.yaml").run()?;
/// for batch in sfe::read_table(&summary.out, "decay/fidelity")? {
///     println!("{:?}", batch?["fidelity"].as_primitive::<Float64Type>().values());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_table<P: AsRef<Path>>(folder: P, name: &str) -> Result<impl RecordBatchReader + Send + use<P>, Error> {
    Ok(open(folder.as_ref(), name)?)
}

fn open(folder: &Path, name: &str) -> Result<Batches> {
    let unreadable = |cause: String| problem!("cannot read {}: {cause}", folder.join(MANIFEST).display(); "give the folder that a run wrote its results to");
    let bytes = std::fs::read(folder.join(MANIFEST)).map_err(|error| unreadable(error.to_string()))?;
    let manifest: Manifest = serde_json::from_slice(&bytes).map_err(|error| unreadable(error.to_string()))?;
    let file = format!("{name}.parquet");
    let path = folder.join(&file);
    if manifest.stages.is_empty() {
        bail!("the run that writes to {} has not finished", folder.display(); "wait for it, or {RUN_AGAIN}");
    } else if manifest.incomplete_files.contains(&file) {
        bail!("{} is missing, out of date or short of sweep points", path.display(); "{RUN_AGAIN}");
    }
    let Some(owned) = manifest.files.owned(&file) else {
        let tables = manifest.files.0.keys().filter_map(|file| file.strip_suffix(".parquet"));
        return Err(Problem::unknown("table", name, tables).within(folder.display()));
    };
    if !owned.is_at(&path) {
        bail!("{} was edited or removed", path.display(); "run the pipeline again, which restores it from the cache");
    }
    Batches::open(std::fs::File::open(&path).on("read", &path)?).map_err(|problem| problem.within(path.display()))
}
