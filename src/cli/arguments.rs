//! The command line.

use crate::Runner;
use crate::app::runner::DEFAULT_CACHE;
use crate::engine::slurm::Resources;
use crate::support::platform::expand_home;
use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Stochastic Floquet engineering: from a YAML pipeline to cached Parquet tables and figures.
#[derive(Parser)]
#[command(name = "sfe", version)]
pub enum Command {
    /// Run what is not cached, and write the results
    Run(RunOptions),
    /// Show what would run, and why; change nothing
    Plan(RunOptions),
    /// Report all that is wrong with a pipeline, without running it
    Check(Input),
    /// Print the DAG of stages
    Graph {
        #[command(flatten)]
        input: Input,
        #[arg(long, value_enum, default_value = "mermaid")]
        format: GraphFormat,
    },
    /// Show how far each analysis table moves when the cutoff and the steps are doubled
    Converge(RunOptions),
    /// Write a pipeline to start from, and the schema that lets an editor complete it
    Init {
        #[arg(default_value = DEFAULT_PIPELINE, value_parser = path())]
        file: PathBuf,
    },
    /// Print the JSON Schema of pipelines
    Schema,
    /// Print every stage kind's fields and tables, as Markdown
    Reference,
    /// Look into the cache, check it or shrink it
    Cache {
        #[command(subcommand)]
        action: CacheAction,
        #[command(flatten)]
        cache: Cache,
        /// Print one JSON object
        #[arg(long, global = true)]
        json: bool,
    },
    /// Run one task of a Slurm job array
    #[command(hide = true)]
    Worker {
        #[arg(value_parser = path())]
        batch: PathBuf,
        #[arg(long, env = "SLURM_ARRAY_TASK_ID")]
        task: usize,
        #[command(flatten)]
        cache: Cache,
        #[arg(long, default_value = "1")]
        jobs: usize,
    },
    /// Answer a question of the Python package about results that it has opened
    #[command(hide = true)]
    Answer,
}

impl Command {
    /// Whether the Python package has started this program.
    pub fn is_called(&self) -> bool {
        matches!(self, Self::Run(options) | Self::Plan(options) | Self::Converge(options) if options.called)
    }
}

const DEFAULT_PIPELINE: &str = "pipeline.yaml";

#[derive(Clone, Copy, ValueEnum)]
pub enum GraphFormat {
    Mermaid,
    Dot,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Executor {
    Local,
    Slurm,
}

#[derive(Subcommand)]
pub enum CacheAction {
    /// Show each entry's size, age and origin
    List,
    /// Check every file against its digest
    Verify,
    /// Remove what has long been unused; never what a running pipeline uses
    Gc {
        /// Only show what would go
        #[arg(long)]
        dry_run: bool,
        /// Remove what has not been used for this long, such as 12h or 30d [default without --max-size: 30d]
        #[arg(long, value_name = "AGE", visible_alias = "max-age", value_parser = age)]
        older_than: Option<f64>,
        /// Remove the longest unused until the cache is this small, such as 500MB or 20GB
        #[arg(long, value_name = "SIZE", value_parser = size)]
        max_size: Option<f64>,
        /// Whatever the limits, spare what any pipeline has used within this time
        #[arg(long, value_name = "AGE", default_value = "7d", value_parser = age)]
        keep_recent: f64,
    },
}

#[derive(Args)]
pub struct Cache {
    /// The cache's folder
    #[arg(long = "cache", id = "cache", value_name = "DIR", global = true)]
    #[arg(env = "SFE_CACHE", default_value = DEFAULT_CACHE, value_parser = path())]
    pub folder: PathBuf,
}

#[derive(Args)]
pub struct Input {
    /// The pipeline
    #[arg(default_value = DEFAULT_PIPELINE, value_parser = path())]
    pub file: PathBuf,
    /// Replace a parameter, or the values of a swept name (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, String)>,
    /// Change a limit on input (repeatable)
    #[arg(long, value_name = "NAME=VALUE", env = "SFE_LIMITS", value_delimiter = ',', value_parser = limit)]
    limit: Vec<(String, f64)>,
}

#[derive(Args)]
pub struct RunOptions {
    #[command(flatten)]
    input: Input,
    /// The folder of results [default: results/<file stem>]
    #[arg(long, value_name = "DIR", value_parser = path())]
    out: Option<PathBuf>,
    #[command(flatten)]
    cache: Cache,
    /// Only this stage and what it needs (repeatable)
    #[arg(long, value_name = "NAME")]
    stage: Vec<String>,
    /// Run this stage even if it is cached (repeatable)
    #[arg(long, value_name = "NAME")]
    force: Vec<String>,
    /// Threads in all [default: one to a core]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
    /// After a failure, go on with the stages that do not depend on it
    #[arg(long)]
    keep_going: bool,
    /// Print one JSON object on standard output
    #[arg(long)]
    pub json: bool,
    /// For the Python package
    #[arg(long, hide = true)]
    called: bool,
    /// Where the costly stages run
    #[arg(long, value_enum, default_value = "local")]
    executor: Executor,
    /// A YAML file of the settings below, for all stages or some
    #[arg(long, value_name = "FILE", help_heading = "Slurm", value_parser = path())]
    profile: Option<PathBuf>,
    #[command(flatten)]
    resources: Resources,
}

fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| expand_home(&path))
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.trim().to_owned(), value.to_owned())).ok_or("write NAME=VALUE")
}

fn limit(text: &str) -> Result<(String, f64), &'static str> {
    let (name, value) = setting(text)?;
    Ok((name, value.replace('_', "").parse().map_err(|_| "the value must be a number, such as 1e9")?))
}

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.to_lowercase();
    let number = text.trim_end_matches(char::is_alphabetic);
    let value = number.trim().parse::<f64>().ok().filter(|value| *value >= 0.0)?;
    let factor = units.iter().find(|(names, _)| names.split('|').any(|name| name == &text[number.len()..]));
    factor.map(|(_, factor)| value * factor).or((text == "0").then_some(0.0))
}

fn age(text: &str) -> Result<f64, &'static str> {
    let units = [("s", 1.0), ("m|min", 60.0), ("h", 3600.0), ("d", 86400.0), ("w", 7.0 * 86400.0)];
    quantity(text, &units).ok_or("write a number with s, min, h, d or w, such as 30d")
}

fn size(text: &str) -> Result<f64, &'static str> {
    let decimal = [("|b", 1.0), ("k|kb", 1e3), ("m|mb", 1e6), ("g|gb", 1e9), ("t|tb", 1e12)];
    let binary = [("kib", 1), ("mib", 2), ("gib", 3), ("tib", 4)].map(|(name, power)| (name, 1024.0_f64.powi(power)));
    quantity(text, &[&decimal[..], &binary].concat()).ok_or("write a number with kB, MB, GB or TB, such as 20GB")
}

impl Input {
    pub fn runner(&self) -> Runner {
        let mut runner = Runner::new(&self.file);
        for (name, value) in &self.set {
            runner = runner.set(name, value);
        }
        for (name, value) in &self.limit {
            runner = runner.limit(name, *value);
        }
        runner
    }
}

impl RunOptions {
    pub fn runner(&self) -> crate::support::error::Result<Runner> {
        let mut runner = self.input.runner().cache(&self.cache.folder).jobs(self.jobs.map_or(0, usize::from));
        runner = runner.keep_going(self.keep_going).progress(true);
        if self.called {
            super::caller::obey(&mut runner)?;
        }
        if let Some(out) = &self.out {
            runner = runner.out(out);
        }
        for name in &self.stage {
            runner = runner.stage(name);
        }
        for name in &self.force {
            runner = runner.force(name);
        }
        if self.executor == Executor::Slurm {
            runner.slurm = Some((self.profile.clone(), self.resources.clone()));
        } else if self.profile.is_some() || self.resources != Resources::default() {
            crate::support::error::bail!("Slurm settings were given, but the stages would run on this machine";
                                "add --executor slurm");
        }
        Ok(runner)
    }
}
