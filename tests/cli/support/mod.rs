//! A scratch project, and the pipelines that tests start from.

mod table;

pub use table::{Table, greatest_gap};

use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// `SFE_TEST_PROGRAM` names another build, or a script that emulates one.
pub static SFE: LazyLock<String> =
    LazyLock::new(|| std::env::var("SFE_TEST_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_sfe").into()));

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// From a target to its drive.
pub const SYNTHESIS: &str = "  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts}
  gauge: {kind: gauge, from: waves}
  drive: {kind: drive, from: gauge}
";

/// The paper's two-level target and its drive, followed by more stages.
pub fn in_system(system: &str, more: &str) -> String {
    format!(
        "version: 1\nparams: {{beta: 0.01, gamma: 0.5}}\nstages:\n  target:\n    kind: target\n    system: {system}\n    \
         hamiltonian: \"beta * (sz - i*gamma*sx)\"\n{SYNTHESIS}{more}\n"
    )
}

pub fn qubit(more: &str) -> String {
    in_system("{kind: levels, dimension: 2}", more)
}

pub fn cavity(cutoff: usize, more: &str) -> String {
    in_system(&format!("{{kind: cavity, cutoff: {cutoff}}}"), more)
}

pub fn swept(pipeline: &str, values: &str) -> String {
    pipeline.replace(", gamma: 0.5}", &format!("}}\nsweep: {{gamma: {values}}}"))
}

pub const DECAY: &str = "  made: {kind: evolve, from: drive, initial: \"|0>\", periods: 4}
  decay: {kind: fidelity, from: made, to: \"|0>\"}
";

pub fn ensemble(unravelling: &str, trajectories: &str) -> String {
    format!(
        "  jumps: {{kind: ensemble, from: drive, unravelling: {unravelling}, trajectories: {trajectories}, seed: 1, \
         initial: \"|0>\", periods: 2, every: 1/2, observe: {{z: sz}}}}\n"
    )
}

pub struct Project(tempfile::TempDir);

pub struct Output {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!stderr.contains("panicked") && !stderr.contains("internal error"), "{stderr}");
        Self { code: output.status.code(), stdout, stderr }
    }
}

impl Output {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        words.iter().for_each(|word| {
            assert!(
                self.stderr.contains(word) || self.stdout.contains(word),
                "no `{word}` in:\n{}{}",
                self.stdout,
                self.stderr
            )
        });
        self
    }

    #[track_caller]
    pub fn warns_of_nothing(self) -> Self {
        assert!(!self.stderr.contains("warning"), "{}", self.stderr);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    pub fn with_status(&self, status: &str) -> Vec<String> {
        let stages = self.json()["stages"].as_array().unwrap().clone();
        let mut names: Vec<String> = stages
            .iter()
            .filter(|stage| stage["status"] == status)
            .map(|stage| stage["name"].as_str().unwrap().to_owned())
            .collect();
        names.sort();
        names
    }

    pub fn executed(&self) -> Vec<String> {
        self.with_status("executed")
    }

    pub fn stage(&self, name: &str) -> Value {
        self.json()["stages"].as_array().unwrap().iter().find(|stage| stage["name"] == name).unwrap().clone()
    }

    pub fn computed(&self) -> u64 {
        self.json()["stages"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|stage| stage["trajectories_computed"].as_u64())
            .sum()
    }
}

/// A run in the background, which does not outlive its test.
pub struct Running(Option<Child>);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(Some(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()))
    }

    pub fn signal(self, signal: rustix::process::Signal) -> Output {
        rustix::process::kill_process(rustix::process::Pid::from_child(self.0.as_ref().unwrap()), signal).unwrap();
        self.wait()
    }

    pub fn wait(mut self) -> Output {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| _ = child.kill().and(child.wait()));
    }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(240), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<PathBuf> =
        entries.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect();
    files.sort();
    files
}

impl Project {
    /// With the pipeline in `p.yaml`.
    pub fn new(pipeline: &str) -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        project.write("p.yaml", pipeline);
        project
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        std::fs::write(self.path(path), contents).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(path)).unwrap_or_else(|_| panic!("no {path}"))).into_owned()
    }

    #[track_caller]
    pub fn edit(&self, old: &str, new: &str) {
        assert!(self.read("p.yaml").contains(old), "no `{old}` to replace");
        self.write("p.yaml", self.read("p.yaml").replacen(old, new, 1));
    }

    /// Any program, in the project's folder and with none of the user's settings.
    pub fn program(&self, program: &str, arguments: &[&str]) -> Command {
        // Tests that run in the background would hand on an ignored SIGINT, but a handler is not inherited.
        static HANDLER: std::sync::Once = std::sync::Once::new();
        let always = || std::sync::Arc::new(true.into());
        HANDLER
            .call_once(|| _ = signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always()));
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path()).env_remove("SFE_CACHE").env_remove("SFE_LIMITS");
        command
    }

    pub fn sfe(&self, arguments: &[&str]) -> Output {
        self.program(&SFE, arguments).output().unwrap().into()
    }

    pub fn run_command(&self, more: &[&str]) -> Command {
        self.program(&SFE, &[&["run", "p.yaml", "--out", "out", "--json"], more].concat())
    }

    pub fn start(&self, more: &[&str]) -> Running {
        Running::start(&mut self.run_command(more))
    }

    pub fn try_run(&self, more: &[&str]) -> Output {
        self.start(more).wait()
    }

    #[track_caller]
    pub fn run(&self) -> Output {
        self.try_run(&[]).exits(0)
    }

    /// Runs under a shell's `ulimit`.
    pub fn run_limited(&self, limit: &str) -> Output {
        let script = format!("ulimit {limit}; exec \"$0\" run p.yaml --out out --json --jobs 2");
        self.program("sh", &["-c", &script, &SFE]).output().unwrap().into()
    }

    pub fn table(&self, name: &str) -> Table {
        Table::read(&self.path(&format!("out/{name}.parquet")))
    }

    /// The digest of every result but the manifest and the report, which tell of one run.
    pub fn results_in(&self, folder: &str) -> BTreeMap<PathBuf, String> {
        let results = files_in(&self.path(folder)).into_iter().filter(|path| path.parent() != Some(&self.path(folder)));
        results
            .map(|path| {
                (
                    path.strip_prefix(self.path(folder)).unwrap().to_owned(),
                    blake3::hash(&std::fs::read(&path).unwrap()).to_string(),
                )
            })
            .collect()
    }

    pub fn results(&self) -> BTreeMap<PathBuf, String> {
        self.results_in("out")
    }

    pub fn manifest(&self) -> Value {
        serde_json::from_str(&self.read("out/manifest.json")).unwrap()
    }

    /// The committed blocks of trajectories.
    pub fn blocks(&self) -> Vec<PathBuf> {
        files_in(&self.path(".sfe/entries")).into_iter().filter(|path| path.ends_with("sums.bin")).collect()
    }
}

/// A pipeline, run in a project of its own.
#[track_caller]
pub fn ran(pipeline: &str) -> Project {
    let project = Project::new(pipeline);
    project.run();
    project
}

/// The stage `source` with these fields, an evolution `made` under it, and the expectation `out` of one observable.
pub fn observed(source: &str, evolution: &str, observable: &str) -> Project {
    Project::new(&format!(
        "stages:\n  source: {{{source}}}\n  made: {{kind: evolve, from: source, {evolution}}}\n  \
         out: {{kind: expect, from: made, observe: {{o: '{observable}'}}}}\n"
    ))
}

impl Project {
    /// The last value of the observable of `observed`.
    pub fn last_value(&self) -> f64 {
        *self.table("out/expect")["re"].last().unwrap()
    }
}
