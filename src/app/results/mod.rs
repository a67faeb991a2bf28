//! The folder of results: one file for each table of the whole sweep, a manifest and a report.

mod dag;
mod ledger;
mod manifest;
mod read;
mod report;

pub use dag::{dot, mermaid};
pub use read::read_table;

use crate::engine::store::owner::{self, Scratch};
use crate::engine::store::{Digest, FileDigest};
use crate::engine::{NodeId, Outcomes, Plan, Session, StageId};
use crate::support::error::{OnPath, Problem, Result, bail};
use crate::table::{self, Schema};
use ledger::{Ledger, MANIFEST, Owned};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub const REPORT: &str = "report.html";

pub struct Results {
    folder: PathBuf,
}

/// One file of the results.
struct Output {
    /// Relative to the folder.
    path: String,
    stage: StageId,
    name: String,
    table: Option<&'static Schema>,
}

impl Output {
    fn nodes(&self, plan: &Plan) -> impl Iterator<Item = NodeId> + use<> {
        plan.stages[self.stage].nodes.iter()
    }

    /// Whether it has the very bytes of the cached file.
    fn is_copy(&self, session: &Session) -> bool {
        let stage = &session.plan.stages[self.stage];
        self.table.map_or(stage.axes.is_empty(), |table| session.exports_a_copy(stage.nodes.first(), table))
    }
}

/// An output, and the finished nodes that it is to be made from.
type Pending<'a> = (&'a Output, Vec<NodeId>);

fn outputs(plan: &Plan) -> Vec<Output> {
    let of_stage = |(place, stage): (StageId, &crate::engine::PlannedStage)| {
        let tables = plan.tables(place).into_iter().map(|table| (table.file(), Some(table)));
        let files = plan.nodes[stage.nodes.first()].resolved.files.iter().map(|name| (name.clone(), None));
        let output = |(name, table)| Output { path: format!("{}/{name}", stage.name.text), stage: place, name, table };
        tables.chain(files).map(output).collect::<Vec<_>>()
    };
    plan.stages.with_ids().flat_map(of_stage).collect()
}

/// What the file of these nodes is made from; an equal signature means equal contents.
fn signature(plan: &Plan, output: &Output, nodes: &[NodeId]) -> Digest {
    let point = |node: NodeId| -> Vec<_> {
        plan.axes(output.stage).zip(&plan.nodes[node].point).map(|(axis, &value)| axis.json(value)).collect()
    };
    let points: Vec<_> = nodes.iter().map(|&node| (plan.nodes[node].key, point(node))).collect();
    Digest::of_json(&(&output.name, plan.swept_names(output.stage), points))
}

impl Results {
    /// Refuses a folder in which a result would overwrite something that sfe did not write.
    pub fn open(folder: &Path, plan: &Plan) -> Result<Self> {
        if folder.exists() && !folder.is_dir() {
            bail!("{} is not a folder", folder.display(); "choose another place for the results with --out");
        }
        let selected = outputs(plan).into_iter().filter(|output| plan.selected[output.stage]).map(|output| output.path);
        let paths: Vec<String> = selected.chain([MANIFEST, REPORT].map(str::to_owned)).collect();
        let known = Ledger::read(folder);
        let strangers: Vec<&String> = paths
            .iter()
            .filter(|path| !known.0.contains_key(*path) && folder.join(path).symlink_metadata().is_ok())
            .collect();
        // Another run lists a file before it writes it, so look again.
        let known = if strangers.is_empty() { known } else { Ledger::read(folder) };
        let is_ours = |path: &str| match path {
            _ if known.0.contains_key(path) => true,
            REPORT => std::fs::read_to_string(folder.join(path)).is_ok_and(|html| html.contains(report::SIGNATURE)),
            _ => table::has_footer(&folder.join(path)),
        };
        if let Some(path) = strangers.into_iter().find(|path| !is_ours(path)) {
            bail!("{} exists, and sfe did not write it", folder.join(path).display();
                  "move it away, or choose another folder with --out");
        }
        Ok(Self { folder: folder.to_owned() })
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        owner::replace_with(&self.folder.join(name), &self.folder, bytes)
    }

    /// Marks the results as incomplete, which they stay if the run is killed.
    pub fn begin(&self, plan: &Plan) -> Result<()> {
        std::fs::create_dir_all(&self.folder).on("create", &self.folder)?;
        self.write(MANIFEST, &manifest::unfinished(plan, &Ledger::read(&self.folder)))
    }

    /// Brings the folder up to date with what has finished. Returns what went wrong on the way.
    pub fn publish(&self, session: &Session, outcomes: &Outcomes) -> Vec<Problem> {
        let mut problems = Vec::new();
        let outcome = session.pool.install(|| self.update(session, outcomes, &mut problems));
        problems.extend(outcome.err());
        problems
    }

    fn update(&self, session: &Session, outcomes: &Outcomes, problems: &mut Vec<Problem>) -> Result<()> {
        let (plan, outputs) = (session.plan, outputs(session.plan));
        Scratch::abandoned(&self.folder).for_each(drop);
        let listed = || std::fs::read(self.folder.join(ledger::FILE)).ok();
        let (listed_before, mut ledger) = (listed(), Ledger::read(&self.folder));
        let finished =
            |output| (output, Output::nodes(output, plan).filter(|&node| outcomes[node].is_done()).collect());
        let is_outdated =
            |(output, nodes): &Pending| !nodes.is_empty() && !self.is_current(session, &ledger, output, nodes);
        let outdated: Vec<Pending> = outputs.par_iter().map(finished).filter(is_outdated).collect();
        let wanted: BTreeSet<&str> =
            outputs.iter().map(|output| output.path.as_str()).chain([MANIFEST, REPORT]).collect();
        let obsolete: Vec<String> = ledger.0.keys().filter(|path| !wanted.contains(path.as_str())).cloned().collect();
        if !outdated.is_empty() || !obsolete.is_empty() || !ledger.0.contains_key(REPORT) || listed_before.is_none() {
            problems.extend(self.rewrite(session, &mut ledger, &outdated, &obsolete)?);
        }

        let is_complete = self.describe(session, outcomes, &outputs, &ledger, problems.is_empty())?;

        // Runs take no lock, so each checks afterwards that no other has written different results here.
        let is_replaced = |path: &String| ledger.owned(path).is_some_and(|owned| !owned.is_at(&self.folder.join(path)));
        let may_have_raced = !outdated.is_empty() || listed() != listed_before;
        if is_complete && may_have_raced && ledger.0.par_iter().any(|(path, _)| is_replaced(path)) {
            self.begin(plan)?;
            bail!("another run wrote other results into {} at the same time", self.folder.display();
                  "give each run its own --out, and run again; everything is cached");
        }
        Ok(())
    }

    fn is_current(&self, session: &Session, ledger: &Ledger, output: &Output, nodes: &[NodeId]) -> bool {
        let Some(owned) = ledger.owned(&output.path) else { return false };
        // A command that ran again may have written something else under the same key.
        let cached = || session.stored(nodes[0]).ok()?.entry.files.get(&output.name).map(|file| file.digest);
        let path = self.folder.join(&output.path);
        owned.signature == signature(session.plan, output, nodes)
            && (cached() == Some(owned.digest) || !output.is_copy(session))
            && owned.is_at(&path)
            && !(output.table.is_some() && table::has_old_footer(&path))
    }

    /// Returns why any file could not be written. Such a file stays as it was.
    fn rewrite(
        &self,
        session: &Session,
        ledger: &mut Ledger,
        outdated: &[Pending],
        obsolete: &[String],
    ) -> Result<Vec<Problem>> {
        self.begin(session.plan)?;
        let before = Ledger(ledger.0.clone());
        let paths = outdated.iter().map(|(output, _)| output.path.as_str()).chain([MANIFEST, REPORT]);
        ledger.0.extend(paths.map(|path| (path.to_owned(), None)));
        ledger.write(&self.folder)?;
        obsolete.iter().for_each(|path| self.remove(path, ledger.0.remove(path).flatten(), session));
        let exports = outdated.par_iter().with_max_len(1).map(|(output, nodes)| self.export(session, output, nodes));
        let mut problems = Vec::new();
        for ((output, _), outcome) in outdated.iter().zip(exports.collect::<Vec<_>>()) {
            let owned = outcome.map_err(|problem| problems.push(problem)).ok();
            ledger.0.insert(output.path.clone(), owned.or(before.owned(&output.path)));
        }
        ledger.write(&self.folder).map(|()| problems)
    }

    /// Writes the report and the manifest. Returns whether the results are complete.
    fn describe(
        &self,
        session: &Session,
        outcomes: &Outcomes,
        outputs: &[Output],
        ledger: &Ledger,
        all_written: bool,
    ) -> Result<bool> {
        let plan = session.plan;
        let is_lacking = |output: &&Output| {
            let whole = signature(plan, output, &output.nodes(plan).collect::<Vec<_>>());
            ledger.owned(&output.path).is_none_or(|owned| owned.signature != whole)
        };
        let lacking: Vec<&str> = outputs.iter().filter(is_lacking).map(|output| output.path.as_str()).collect();
        if let Some(path) = lacking.iter().find(|path| self.folder.join(path).exists()) {
            let folder = self.folder.display();
            session.progress.warn(&format!(
                "{folder} is incomplete: {path}, for one, is from an earlier run or lacks sweep points; see {MANIFEST}"
            ));
        }
        let is_complete =
            lacking.is_empty() && all_written && plan.selected_nodes().all(|node| outcomes[node].is_done());
        let (report, manifest) = rayon::join(
            || report::html(session, outcomes, &self.folder, is_complete),
            || manifest::finished(session, outcomes, ledger, &lacking, is_complete),
        );
        self.write(REPORT, report.as_bytes())?;
        self.write(MANIFEST, &manifest).map(|()| is_complete)
    }

    fn export(&self, session: &Session, output: &Output, nodes: &[NodeId]) -> Result<Owned> {
        let path = self.folder.join(&output.path);
        let export = |partial: &Path| {
            match output.table {
                Some(table) => session.export(nodes, table, partial)?,
                None => session.copy(nodes[0], &output.name, partial)?,
            }
            let FileDigest { digest, bytes } = match session.stored(nodes[0])?.entry.files.get(&output.name) {
                Some(&copied) if output.is_copy(session) => copied,
                _ => {
                    Digest::of_file(partial).map(|(digest, bytes)| FileDigest { digest, bytes }).on("read", partial)?
                }
            };
            Ok(Owned { signature: signature(session.plan, output, nodes), digest, bytes })
        };
        owner::replace(&path, &self.folder, export).map_err(|problem| problem.within(path.display()))
    }

    /// Removes a file that sfe wrote, and the folders that this empties. One that was changed since is the user's.
    fn remove(&self, name: &str, owned: Option<Owned>, session: &Session) {
        let path = self.folder.join(name);
        if owned.is_none_or(|owned| owned.is_at(&path)) {
            _ = std::fs::remove_file(&path);
        } else if path.exists() {
            session.progress.warn(&format!("{} is no longer a result, but it was edited, so it stays", path.display()));
        }
        Path::new(name)
            .ancestors()
            .skip(1)
            .take_while(|folder| *folder != Path::new(""))
            .for_each(|folder| _ = std::fs::remove_dir(self.folder.join(folder)));
    }
}
