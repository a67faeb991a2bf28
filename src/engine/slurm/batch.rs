//! One job array, as a folder in the cache: the frozen pipeline and program, what each task is to do, and the tasks'
//! logs and reports.

use crate::engine::store::owner::{self, Stamp, names_in};
use crate::engine::store::{Description, Digest, Store, seal, to_json, unseal};
use crate::engine::{Address, NodeId, Plan, Selection};
use crate::pipeline::Source;
use crate::support::error::{OnPath, Result, bail, problem};
use crate::support::platform;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FROZEN: &str = "pipeline.json";
const TASKS: &str = "tasks.json";
const REPORT: &str = "ended-";

/// How a worker's first line begins.
pub const BEGUN: &str = "sfe begins task";

/// What one committed entry takes: a whole node, or one block of an ensemble.
#[derive(Clone, Serialize, Deserialize)]
pub struct Unit {
    pub node: NodeId,
    pub block: Option<Range<u64>>,
    pub key: Digest,
    /// Of an ensemble, whether whole or in blocks.
    pub family: Option<Digest>,
}

impl Unit {
    pub fn new(plan: &Plan, id: NodeId, block: Option<Range<u64>>) -> Self {
        let node = &plan.nodes[id];
        Self {
            node: id,
            key: block.as_ref().map_or(node.key, |block| node.block(block).key()),
            block,
            family: node.family,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Frozen {
    pub version: String,
    pub backend: String,
    pub source: Arc<Source>,
    pub selection: Selection,
    /// Of the units' nodes and their inputs. Another processor may evaluate a field to another last bit, and its
    /// result must still be filed where the submitter looks.
    pub nodes: BTreeMap<NodeId, (Address, Description)>,
}

pub struct Batch {
    pub folder: PathBuf,
    pub tasks: Vec<Vec<Unit>>,
}

fn root(store: &Store) -> PathBuf {
    store.root.join("slurm")
}

impl Batch {
    pub fn create(store: &Store, plan: &Plan, tasks: Vec<Vec<Unit>>) -> Result<Self> {
        let nodes = tasks.iter().flatten().flat_map(|unit| plan.nodes[unit.node].input_nodes().chain([unit.node]));
        let frozen = Frozen {
            version: crate::VERSION.to_owned(),
            backend: crate::linalg::BACKEND.to_owned(),
            source: plan.source.clone(),
            selection: plan.selection.clone(),
            nodes: nodes.map(|node| (node, (plan.address(node), plan.nodes[node].description.clone()))).collect(),
        };
        let folder = root(store).join(Stamp::fresh());
        store.write(&folder.join(FROZEN), &to_json(&frozen))?;
        store.write(&folder.join(TASKS), &seal(&tasks))?;
        Ok(Self { folder, tasks })
    }

    pub fn open(folder: &Path) -> Result<Self> {
        let tasks = unseal(&std::fs::read(folder.join(TASKS)).on("read", &folder.join(TASKS))?);
        Ok(Self {
            folder: folder.to_owned(),
            tasks: tasks.ok_or_else(|| problem!("{} is damaged", folder.display(); "run the pipeline again"))?,
        })
    }

    /// The batch behind a job in the queue, if it belongs to this cache.
    pub fn of_job(store: &Store, job_name: &str) -> Option<Self> {
        let name = job_name.strip_prefix("sfe-").filter(|name| Stamp::parse(name).is_some() && !name.contains('/'))?;
        Self::open(&root(store).join(name)).ok()
    }

    fn name(&self) -> &str {
        self.folder.file_name().and_then(|name| name.to_str()).unwrap_or("")
    }

    /// The name, and not the id, ties a job to its batch: it exists before `sbatch` returns.
    pub fn job_name(&self) -> String {
        format!("sfe-{}", self.name())
    }

    /// Whether the run that submitted it may still be following it.
    pub fn has_owner(&self) -> bool {
        Stamp::parse(self.name()).is_some_and(|stamp| stamp.is_alive(f64::MAX))
    }

    pub fn frozen(&self) -> Result<Frozen> {
        #[derive(Deserialize)]
        struct Maker {
            version: String,
            backend: String,
        }
        let path = self.folder.join(FROZEN);
        let bytes = std::fs::read(&path).on("read", &path)?;
        let unreadable = |error| problem!("cannot read {}: {error}", path.display(); "run the pipeline again");
        let Maker { version, backend } = serde_json::from_slice(&bytes).map_err(unreadable)?;
        if (version.as_str(), backend.as_str()) != (crate::VERSION, crate::linalg::BACKEND) {
            bail!("this job was submitted by sfe version {version} ({backend}), but the worker is {} ({})",
                  crate::VERSION, crate::linalg::BACKEND;
                  "run the pipeline again");
        }
        serde_json::from_slice(&bytes).map_err(unreadable)
    }

    pub fn log_pattern(&self) -> String {
        format!("{}/task-%a.log", self.folder.display().to_string().replace('%', "%%"))
    }

    pub fn log(&self, task: usize) -> PathBuf {
        self.folder.join(format!("task-{task}.log"))
    }

    /// The copy of sfe that its tasks run.
    pub fn program(&self) -> PathBuf {
        self.folder.join("sfe")
    }

    /// Whether sfe got as far as writing to the task's log.
    pub fn has_begun(&self, task: usize) -> bool {
        std::fs::read(self.log(task)).is_ok_and(|log| String::from_utf8_lossy(&log).contains(BEGUN))
    }

    /// A task's last act. It lists the keys of the units that failed in a way that no retry would fix.
    pub fn write_report(&self, store: &Store, task: usize, failed: &[Digest]) -> Result<()> {
        // Once its units are all there, the submitter may have removed the folder.
        if self.folder.exists() { store.write(&self.report_path(task), &to_json(&failed)) } else { Ok(()) }
    }

    fn report_path(&self, task: usize) -> PathBuf {
        self.folder.join(format!("{REPORT}{task}"))
    }

    pub fn report(&self, task: usize) -> Option<Vec<Digest>> {
        let path = self.report_path(task);
        if !path.exists() {
            platform::forget_absence(&path);
        }
        serde_json::from_slice(&std::fs::read(path).ok()?).ok()
    }

    /// The tasks that have one. A listing leaves no missing name for a network file system to remember.
    pub fn reported(&self) -> HashSet<usize> {
        names_in(&self.folder).iter().filter_map(|name| name.strip_prefix(REPORT)?.parse().ok()).collect()
    }

    /// Removes this user's batches, kept for their logs or left by a killed run, that are a week old and not queued.
    pub fn sweep(store: &Store, is_queued: impl Fn(&str) -> bool) {
        for name in names_in(&root(store)) {
            if Stamp::parse(&name).is_some_and(|stamp| owner::seconds_since(stamp.time) > 7.0 * 86400.0)
                && !is_queued(&format!("sfe-{name}"))
                && platform::is_own(&root(store).join(&name))
            {
                _ = std::fs::remove_dir_all(root(store).join(name));
            }
        }
    }
}
