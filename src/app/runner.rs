//! From a pipeline file to its results.

use super::results::Results;
use crate::engine::local::Scheduler;
use crate::engine::slurm::{self, Resources};
use crate::engine::store::{Store, runs};
use crate::engine::{
    Audience, Outcomes, Part, PerStage, Plan, Progress, Refinement, Selection, Session, Status, assess, make_plan,
};
use crate::pipeline::{Given, Source};
use crate::support::error::{Problem, problem};
use crate::support::limits::Limits;
use crate::{Error, Summary};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) const DEFAULT_CACHE: &str = ".sfe";

/// Room for the deepest expression that the limits allow.
const STACK_BYTES: usize = 8 << 20;

/// Runs a pipeline file. Each setting is the command line's flag of that name.
#[derive(Clone)]
#[must_use]
pub struct Runner {
    file: PathBuf,
    out: Option<PathBuf>,
    cache: PathBuf,
    settings: Vec<(String, String)>,
    limits: Vec<(String, f64)>,
    stages: Vec<String>,
    forced: Vec<String>,
    jobs: usize,
    keep_going: bool,
    pub(crate) audience: Audience,
    pub(crate) given: Given,
    pub(crate) part: Option<Part>,
    /// The profile and the flags, if the executor is Slurm. Its tasks run this program, so only `sfe` may set it.
    pub(crate) slurm: Option<(Option<PathBuf>, Resources)>,
}

/// What running needs besides a plan.
pub(crate) struct Setting {
    pub store: Store,
    pub pool: rayon::ThreadPool,
    pub source: Arc<Source>,
}

pub(crate) fn thread_pool(jobs: usize) -> Result<rayon::ThreadPool, Problem> {
    let jobs = if jobs == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { jobs };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).stack_size(STACK_BYTES).build();
    pool.map_err(|error| problem!("cannot start {jobs} threads: {error}"; "lower --jobs"))
}

impl Runner {
    /// With the cache `.sfe`, the results in `results/<file stem>`, all cores, and no progress.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        let (settings, limits, stages, forced) = Default::default();
        let (file, cache) = (file.into(), DEFAULT_CACHE.into());
        Self {
            file,
            out: None,
            cache,
            settings,
            limits,
            stages,
            forced,
            jobs: 0,
            keep_going: false,
            audience: Audience::Nobody,
            given: Given::default(),
            part: None,
            slurm: None,
        }
    }

    /// The folder of results.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..self }
    }

    /// The cache's folder.
    pub fn cache(self, folder: impl Into<PathBuf>) -> Self {
        Self { cache: folder.into(), ..self }
    }

    /// Replaces a parameter, or the values of a swept name, by an expression.
    pub fn set(mut self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        self.settings.push((name.into(), expression.into()));
        self
    }

    /// Changes one of the limits on input.
    pub fn limit(mut self, name: impl Into<String>, value: f64) -> Self {
        self.limits.push((name.into(), value));
        self
    }

    /// Runs only the stages named this way, and what they need.
    pub fn stage(mut self, name: impl Into<String>) -> Self {
        self.stages.push(name.into());
        self
    }

    /// Runs a stage even if it is cached.
    pub fn force(mut self, name: impl Into<String>) -> Self {
        self.forced.push(name.into());
        self
    }

    /// The threads to compute on; 0 for one to a core.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { jobs, ..self }
    }

    /// Whether to go on, after a failure, with the stages that do not depend on it.
    pub fn keep_going(self, keep_going: bool) -> Self {
        Self { keep_going, ..self }
    }

    /// Whether to show progress on standard error.
    pub fn progress(self, shows_progress: bool) -> Self {
        Self { audience: if shows_progress { Audience::Person } else { Audience::Nobody }, ..self }
    }

    /// Says what would run, and why. Changes nothing.
    pub fn plan(&self) -> Result<Summary, Error> {
        let setting = self.setting()?;
        let plan = self.plan_at(&setting, Refinement::default())?;
        self.resources(&plan)?;
        let session = self.session(&plan, &setting);
        let earlier = runs::of_pipeline(&setting.store, &session.pipeline);
        let outcomes = setting.pool.install(|| assess(&session, &self.forced, &earlier))?;
        Ok(Summary::new(&session, &outcomes, self.out_folder()))
    }

    /// Runs what is not cached, and writes the results. A stage that fails is no error here: see the summary.
    pub fn run(&self) -> Result<Summary, Error> {
        let setting = self.setting()?;
        let plan = self.plan_at(&setting, Refinement::default())?;
        let results = Results::open(&self.out_folder(), &plan)?;
        let mut session = self.session(&plan, &setting);
        let (outcomes, mut summary) = self.execute(&mut session, Some(&results))?;
        if !summary.was_interrupted {
            results.publish(&session, &outcomes).into_iter().for_each(|problem| summary.fail(problem));
        }
        Ok(summary)
    }

    fn out_folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| Path::new("results").join(self.file.file_stem().unwrap_or_default()))
    }

    fn source(&self) -> Result<Arc<Source>, Error> {
        let mut limits = Limits::default();
        self.limits.iter().try_for_each(|(name, value)| limits.set(name, *value))?;
        Ok(Arc::new(Source::read(&self.file, self.given.clone(), self.settings.clone(), limits)?))
    }

    pub(crate) fn setting(&self) -> Result<Setting, Error> {
        Ok(Setting { source: self.source()?, store: Store::open(&self.cache)?, pool: thread_pool(self.jobs)? })
    }

    /// Checks the pipeline without looking at the cache.
    pub(crate) fn checked(&self) -> Result<Plan, Error> {
        let source = self.source()?;
        Ok(thread_pool(self.jobs)?.install(|| make_plan(source, crate::stages::KINDS, Selection::default()))?)
    }

    pub(crate) fn plan_at(&self, setting: &Setting, refinement: Refinement) -> Result<Plan, Error> {
        let selection = Selection { stages: self.stages.clone(), refinement, part: self.part.clone() };
        Ok(setting.pool.install(|| make_plan(setting.source.clone(), crate::stages::KINDS, selection))?)
    }

    pub(crate) fn session<'a>(&self, plan: &'a Plan, setting: &'a Setting) -> Session<'a> {
        Session::new(plan, &setting.store, &setting.pool, Progress::new(self.audience))
    }

    fn resources(&self, plan: &Plan) -> Result<Option<PerStage<Resources>>, Problem> {
        let names: Vec<&str> = plan.stages.iter().map(|stage| stage.name.text.as_str()).collect();
        let Some((profile, flags)) = &self.slurm else { return Ok(None) };
        Ok(Some(slurm::profile::resolve(profile.as_deref(), flags, &names)?.into_iter().collect()))
    }

    /// Brings the cache up to date with a plan.
    pub(crate) fn execute(
        &self,
        session: &mut Session,
        results: Option<&Results>,
    ) -> Result<(Outcomes, Summary), Error> {
        let resources = self.resources(session.plan)?;
        if resources.is_some() {
            slurm::check_installed()?;
        }
        for name in &self.forced {
            session.plan.stage_named(name).map_err(|problem| problem.within("--force"))?;
        }
        let earlier = runs::of_pipeline(session.store, &session.pipeline);
        let lease = session.take_lease();
        if let Err(problem) = &lease
            && !session.store.is_read_only(&runs::folder(session.store, &session.pipeline))
        {
            return Err(Error::fault(problem.clone()));
        }
        let session = &*session;
        let mut outcomes = session.pool.install(|| assess(session, &self.forced, &earlier))?;
        let mut ended = Ok(false);
        if let Some(first) = outcomes.ids().find(|&node| outcomes[node].status == Status::Pending) {
            lease.map_err(|problem| {
                let context = format!("{} must run, but the cache is read-only for you", session.plan.label(first));
                let help = "ask its owner for the right to write, or copy it and name the copy with --cache";
                Error::fault(problem.within(context).help(help))
            })?;
            if let Some(results) = results {
                results.begin(session.plan).map_err(Error::fault)?;
            }
            let mut scheduler = Scheduler::new(session, &mut outcomes, self.keep_going);
            match &resources {
                Some(resources) => ended = slurm::run(&mut scheduler, resources),
                None => scheduler.run(|_| true),
            }
            scheduler.close();
        }
        let mut summary = Summary::new(session, &outcomes, self.out_folder());
        summary.was_interrupted = ended == Ok(true);
        if let Err(problem) = ended {
            summary.fail(problem);
        }
        Ok((outcomes, summary))
    }
}
