//! What to ask Slurm for. None of it enters a key.

use crate::pipeline::{self, Named, Source, Spanned};
use crate::support::error::{Problem, Result, problem};
use crate::support::limits::Limits;
use serde::Deserialize;
use std::path::Path;

const DEFAULT_TASK_SECONDS: f64 = 30.0;
const DEFAULT_RETRIES: usize = 3;

/// Options that sfe sets itself, or that would keep it from following its jobs.
const RESERVED: [&str; 9] =
    ["--array", "--job-name", "--output", "--error", "--wrap", "--wait", "--test-only", "--clusters", "--quiet"];
const RESERVED_SHORT: [&str; 7] = ["-a", "-J", "-o", "-e", "-W", "-M", "-Q"];

/// Each is optional, so that a stage's settings, the flags and the profile can be laid over one another.
#[derive(Clone, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Slurm")]
pub struct Resources {
    /// The partition to submit to
    #[arg(long)]
    pub partition: Option<String>,
    /// The account to charge
    #[arg(long)]
    pub account: Option<String>,
    /// The time limit of a task, as sbatch's --time takes it
    #[arg(long)]
    pub time: Option<String>,
    /// The memory of a task, as sbatch's --mem takes it
    #[arg(long)]
    pub memory: Option<String>,
    /// The CPUs of a task [default: 1]
    #[arg(long, value_parser = count)]
    pub cpus: Option<usize>,
    /// The most tasks to run at once
    #[arg(long, value_parser = count)]
    pub max_tasks: Option<usize>,
    /// The estimated work to pack into one task [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub task_seconds: Option<f64>,
    /// How often a lost task is submitted again [default: 3]
    #[arg(long)]
    pub retries: Option<usize>,
    /// The time between two calls of squeue [default: from 5, growing to 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub poll_seconds: Option<f64>,
    /// One more argument for sbatch, such as --sbatch-arg=--qos=long (repeatable)
    #[arg(long = "sbatch-arg", value_name = "ARG", allow_hyphen_values = true, value_parser = extra)]
    pub extra: Vec<String>,
    /// Whether to submit the stage whatever its cost.
    #[arg(skip)]
    pub submit: Option<bool>,
}

fn count(text: &str) -> Result<usize> {
    text.parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or_else(|| problem!("`{text}` is not a count"; "write a whole number of at least 1"))
}

fn seconds(text: &str) -> Result<f64> {
    text.parse()
        .ok()
        .filter(|seconds: &f64| *seconds > 0.0)
        .ok_or_else(|| problem!("`{text}` is not a time"; "write a number of seconds"))
}

fn extra(text: &str) -> Result<String> {
    let name = text.split('=').next().unwrap_or(text);
    // sbatch takes any beginning of an option's name.
    let is_reserved = RESERVED.iter().any(|reserved| reserved.starts_with(name));
    // Anything else would be taken for the job's script.
    if !text.starts_with('-') || name.contains(' ') || name.trim_matches('-').is_empty() {
        Err(problem!("`{text}` is not one option of sbatch";
                     "write an option and its value as one word, as in --qos=long"))
    } else if is_reserved || RESERVED_SHORT.iter().any(|short| text.starts_with(short)) {
        Err(problem!("sfe needs control of sbatch's `{name}`"; "remove it"))
    } else {
        Ok(text.to_owned())
    }
}

impl Resources {
    fn over(self, under: &Self) -> Self {
        let under = under.clone();
        Self {
            partition: self.partition.or(under.partition),
            account: self.account.or(under.account),
            time: self.time.or(under.time),
            memory: self.memory.or(under.memory),
            cpus: self.cpus.or(under.cpus),
            max_tasks: self.max_tasks.or(under.max_tasks),
            task_seconds: self.task_seconds.or(under.task_seconds),
            retries: self.retries.or(under.retries),
            poll_seconds: self.poll_seconds.or(under.poll_seconds),
            extra: [under.extra, self.extra].concat(),
            submit: self.submit.or(under.submit),
        }
    }

    pub fn cpus(&self) -> usize {
        self.cpus.unwrap_or(1)
    }

    /// The estimated core seconds that make a task.
    pub fn task_work(&self) -> f64 {
        self.task_seconds.unwrap_or(DEFAULT_TASK_SECONDS) * self.cpus() as f64
    }

    pub fn retries(&self) -> usize {
        self.retries.unwrap_or(DEFAULT_RETRIES)
    }

    pub fn arguments(&self) -> impl Iterator<Item = String> {
        let options =
            [("partition", &self.partition), ("account", &self.account), ("time", &self.time), ("mem", &self.memory)];
        let given = options.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
        given.chain([format!("--cpus-per-task={}", self.cpus())]).chain(self.extra.iter().cloned())
    }
}

#[derive(Deserialize)]
struct ProfileFields {
    #[serde(default)]
    stages: Named<ResourceFields>,
    #[serde(rename = "$rest")]
    all: ResourceFields,
}

#[derive(Deserialize)]
struct ResourceFields {
    partition: Option<String>,
    account: Option<String>,
    time: Option<String>,
    memory: Option<String>,
    cpus: Option<Spanned>,
    max_tasks: Option<Spanned>,
    task_seconds: Option<Spanned>,
    retries: Option<Spanned>,
    poll_seconds: Option<Spanned>,
    #[serde(default)]
    extra: Vec<Spanned>,
    submit: Option<bool>,
}

impl ResourceFields {
    fn check(self) -> Result<Resources> {
        fn read<T>(word: Option<Spanned>, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
            word.map(|word| parse(&word.text).map_err(|problem| problem.at(word.span))).transpose()
        }
        let Self { partition, account, time, memory, submit, .. } = self;
        Ok(Resources {
            partition,
            account,
            time,
            memory,
            cpus: read(self.cpus, count)?,
            max_tasks: read(self.max_tasks, count)?,
            task_seconds: read(self.task_seconds, seconds)?,
            retries: read(self.retries, |text| if text == "0" { Ok(0) } else { count(text) })?,
            poll_seconds: read(self.poll_seconds, seconds)?,
            extra: self
                .extra
                .into_iter()
                .filter_map(|word| read(Some(word), extra).transpose())
                .collect::<Result<_>>()?,
            submit,
        })
    }
}

/// The resources of each of these stages: its own in the profile, then the flags, then the profile's general ones.
pub fn resolve(profile: Option<&Path>, flags: &Resources, stages: &[&str]) -> Result<Vec<Resources>> {
    let Some(path) = profile else { return Ok(vec![flags.clone(); stages.len()]) };
    let source = Source::read(path, Default::default(), Vec::new(), Limits::default())?;
    let read = || {
        let (fields, _) =
            pipeline::fields::<ProfileFields>(&pipeline::parse_yaml(&source.text, &source.limits)?, &source.limits)?;
        let mut resources = vec![flags.clone().over(&fields.all.check()?); stages.len()];
        for (name, own) in fields.stages.0 {
            let place = stages.iter().position(|stage| *stage == name.text);
            let place = place.ok_or_else(|| Problem::unknown("stage", &name.text, stages).at(name.span))?;
            resources[place] = own.check()?.over(&resources[place]);
        }
        Ok(resources)
    };
    read().map_err(|problem| source.explain(problem))
}
