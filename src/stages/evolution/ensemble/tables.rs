//! An ensemble's tables. Those that grow with the trajectories are written block by block.

use super::bias;
use super::settings::{FEWEST_TO_STOP, Settings};
use crate::engine::{Work, moment};
use crate::linalg::{Matrix, unpack};
use crate::physics::model::state::{density, expectation, unit_trace};
use crate::physics::solvers::{Jump, MOST_JUMPS_IN_A_STEP, Tally};
use crate::stages::fields::CHECK_CHANNEL;
use crate::stages::products::States;
use crate::stages::products::columns::{NAME, PERIOD, STDERR, T, TRAJECTORY};
use crate::stages::products::edge::report_heating;
use crate::stages::products::rounding::RoundingWatch;
use crate::stages::products::states::{Logs, write_with_jumps};
use crate::stages::products::sums::{self, Totals};
use crate::stages::products::trajectories::{NO_JUMP, TRACES};
use crate::support::error::{Result, bail};
use crate::support::text::{approximately, counted, number};
use crate::table::{Field, Plot, Schema, Type, Writer, cells};

pub static OBSERVABLES: Schema = Schema::analysis(
    "observables",
    "means over all trajectories, or over those that `postselect` keeps",
    &[T, PERIOD, NAME, Field::value("mean", "the mean").with_stderr("stderr"), STDERR],
)
.plotted(Plot::in_time("mean").ranked(1));
pub static SUMMARY: Schema = Schema::new(
    "summary",
    "one row",
    &[
        Field::note("trajectories", Type::Int64, "how many went into the result"),
        Field::note("stopped_by", Type::Utf8, "`tolerance` or `trajectories`"),
        Field::note("stderr", Type::Float64, "the greatest standard error of the observables and the survival"),
    ],
);
pub static SURVIVAL: Schema = Schema::analysis(
    "survival",
    "kraus, or with `checks` or `postselect`: the share of trajectories without a detected jump or a failed check, times the survival of any stage before",
    &[T, PERIOD, Field::value("probability", "that share").with_stderr("stderr"), STDERR],
)
.plotted(Plot::in_time("probability"));
pub static JUMPS: Schema = Schema {
    lists_events: true,
    ..Schema::new(
        "jumps",
        "kraus, or in an environment: every jump of every trajectory, at the end of its step, and every failed check",
        &[
            TRAJECTORY,
            T,
            PERIOD,
            Field::note("channel", Type::Utf8, "the channel's name, `drive` for the drive's own, or `check`")
                .yielding(),
            Field::note("detected", Type::Boolean, "whether a detector saw it").yielding(),
        ],
    )
};

pub static WEIGHTS: Schema = Schema::new(
    "weights",
    "weighted: one row",
    &[
        Field::value(
            "no_jump",
            "the weight of the run without any jump or failed check, which is in the table `no_jump`",
        )
        .yielding(),
        Field::value("each", "that of each trajectory in `traces` and `jumps`, which all jump").yielding(),
    ],
);

pub(super) fn write(work: &mut Work, settings: &Settings) -> Result<()> {
    let (States { system, times, .. }, protocol) = (settings.states.clone(), &settings.protocol);
    let (initial, before) = settings.start.read(work)?;
    settings.start.judge(work, &protocol.drive, &initial);
    let channels = protocol.drive.channels().iter().map(|channel| channel.name.as_str());
    let names: Vec<&str> = ["drive"].into_iter().chain(channels).chain([CHECK_CHANNEL]).collect();
    let moments: Vec<(f64, f64)> = times.moments(system).collect();
    let mut totals = settings.totals();
    let mut traces = work.table(&TRACES)?;
    let mut jumps = settings.has_jumps().then(|| work.table(&JUMPS)).transpose()?;
    let mut is_overfull = false;
    let converged = work.blocks(|bytes| {
        let block = sums::decode(bytes);
        write_traces(&mut traces, &block, settings, &totals.positions, &moments)?;
        if let Some(table) = &mut jumps {
            for &Jump { trajectory, position, channel, is_detected } in &block.jumps {
                let period = settings.period_at(position);
                table.row(cells![
                    trajectory,
                    period * system.period,
                    period,
                    names[usize::from(channel)],
                    is_detected
                ])?;
            }
        }
        let mut steps = block.jumps.chunk_by(|a, b| (a.trajectory, a.position) == (b.trajectory, b.position));
        is_overfull |= steps.any(|jumps| jumps.len() >= MOST_JUMPS_IN_A_STEP as usize);
        totals.add(block);
        Ok(())
    })?;
    jumps.into_iter().chain([traces]).try_for_each(Writer::finish)?;

    let densities = write_states(work, settings, &totals, &initial, before)?;
    let (problem, ensemble) = settings.problem(work, initial.clone())?;
    bias::report(work, settings, (&problem, ensemble), &totals, &densities);
    if is_overfull {
        work.warn(format!(
            "trajectories reach the {MOST_JUMPS_IN_A_STEP} jumps that one step allows, so the result may be far off. Raise \
             `steps`, or give the system a `period` near its own time scale"
        ));
    }

    let mut table = work.table(&OBSERVABLES)?;
    let names = |&moment: &(f64, f64)| settings.observables.iter().map(move |(name, _)| (moment, name.as_str()));
    for (((t, period), name), (mean, stderr)) in moments[..densities.len()].iter().flat_map(names).zip(totals.means()) {
        table.row(cells![t, period, name, mean, stderr])?;
    }
    table.finish()?;
    if settings.is_weighted {
        work.single_row(&WEIGHTS, cells![totals.no_jump(), (1.0 - totals.no_jump()) / totals.count as f64])?;
    }

    let stderr = totals.greatest_stderr(settings.has_survival);
    work.single_row(&SUMMARY, cells![totals.count, if converged { "tolerance" } else { "trajectories" }, stderr])?;
    let mut headline =
        format!("{} trajectories{}", totals.count, if converged { " (stopped by the tolerance)" } else { "" });
    if let Some(tolerance) = settings.tolerance.filter(|_| !converged) {
        let (stderr, tolerance) = (approximately(stderr, 2), number(tolerance));
        work.warn(format!(
            "the cap stopped it before the tolerance of {tolerance} was assured: the standard error is \
                           {stderr}. Raise `trajectories`"
        ));
    }
    if settings.has_survival {
        headline += &write_survival(work, settings, &totals, before)?;
    }
    work.headline(headline);
    if settings.is_kraus() { write_no_jump(work, settings, &initial) } else { Ok(()) }
}

/// Returns the mean states, for as long as there are runs to take a mean of.
fn write_states(
    work: &mut Work,
    settings: &Settings,
    totals: &Totals,
    initial: &Matrix,
    before: Logs,
) -> Result<Vec<Matrix>> {
    let (States { system, times, .. }, drive, counts) =
        (settings.states.clone(), &settings.protocol.drive, totals.counts());
    let (mut densities, mut logs) = (Vec::new(), Vec::new());
    let before = before.after(times.period(0) * system.period);
    for (sum, kept) in totals.states.iter().zip(totals.survival()).take(counts.partition_point(|&count| count > 0)) {
        let (share, stderr) = if settings.is_postselected { kept } else { (1.0, 0.0) };
        let (log, variance) = (share.ln(), before.variance + (stderr / share).powi(2));
        densities.push(unit_trace(&unpack(sum)));
        logs.push(Logs { success: before.success + log, norm: before.norm + log, variance, ..before });
    }
    if densities.is_empty() {
        bail!("none of the {} runs is kept until the first of the `times`", totals.count;
              "raise `trajectories`, or sample earlier; an `evolve` stage needs none, if the noise is white");
    }
    write_with_jumps(work, &settings.protocol, initial, &logs, &densities)?;
    let unseen = if settings.is_kraus() { 1.0 - drive.imperfections().efficiency } else { 1.0 };
    report_heating(work, drive, settings.is_postselected.then_some(unseen), &times, &densities)?;

    // Where every jump is detected, a weighted ensemble has the kept state exactly.
    let is_exact = totals.no_jump() > 0.0 && !drive.misses_jumps();
    if let Some(sample) = counts.iter().position(|&count| count < totals.count.min(FEWEST_TO_STOP as u64) && !is_exact)
    {
        let [first, last] = [sample, densities.len() - 1].map(|sample| moment(times.period(sample), system.period));
        let ending = if densities.len() < times.len() {
            format!("None is left after {last}, where its states and observables end")
        } else {
            format!("The last mean is over {}", counted(counts[counts.len() - 1] as usize, "run"))
        };
        work.warn(format!(
            "too few runs are kept for the means and their standard errors to be trusted: {} of {} at {first}. {ending}. \
             Raise `trajectories`; an `evolve` stage needs none, if the noise is white",
            counts[sample], totals.count
        ));
    }
    Ok(densities)
}

fn write_traces(
    table: &mut Writer,
    block: &Tally,
    settings: &Settings,
    positions: &[u64],
    moments: &[(f64, f64)],
) -> Result<()> {
    let mut first_jumps = sums::first_jumps(block).peekable();
    for (trajectory, values) in block.trajectories.clone().zip(block.traces.chunks(block.moments.len().max(1))) {
        let first = first_jumps.next_if(|jump| jump.trajectory == trajectory).map(|jump| jump.position);
        for ((&position, &(t, period)), values) in
            positions.iter().zip(moments).zip(values.chunks(settings.observables.len()))
        {
            let jumped = first.is_some_and(|first| first <= position);
            for ((name, _), value) in settings.observables.iter().zip(values) {
                table.row(cells![trajectory, t, period, name.as_str(), *value, jumped, first.is_some()])?;
            }
        }
    }
    Ok(())
}

/// Returns its part of the headline.
fn write_survival(work: &mut Work, settings: &Settings, totals: &Totals, before: Logs) -> Result<String> {
    let system = settings.states.system;
    let mut table = work.table(&SURVIVAL)?;
    let mut headline = String::new();
    let earlier = before.norm.exp().min(f64::MAX);
    for ((t, period), (share, stderr)) in settings.states.times.moments(system).zip(totals.survival()) {
        let (share, stderr) = (share * earlier, stderr.hypot(share * before.variance.sqrt()) * earlier);
        table.row(cells![t, period, share, stderr])?;
        if period == settings.states.times.end {
            headline = format!(
                "; {} ± {} {} at {}",
                approximately(share, 5),
                approximately(stderr, 2),
                match &settings.protocol.drive {
                    drive if drive.checks().is_some() => "kept",
                    drive if drive.misses_jumps() => "without a detected jump",
                    _ => "without a jump",
                },
                moment(period, system.period)
            );
        }
    }
    table.finish().map(|()| headline)
}

fn write_no_jump(work: &mut Work, settings: &Settings, initial: &Matrix) -> Result<()> {
    let (States { system, times, .. }, mut table) = (settings.states.clone(), work.table(&NO_JUMP)?);
    if !settings.observables.is_empty() {
        let mut rounding = RoundingWatch::default();
        let (problem, ensemble) = settings.problem(work, initial.clone())?;
        let samples = ensemble.without_jumps(&problem).into_iter().take_while(|sample| !sample.state.is_zero());
        for ((t, period), sample) in times.moments(system).zip(samples) {
            rounding.add(period, sample.rounding);
            let density = density(&sample.state.matrix);
            for (name, operator) in &settings.observables {
                table.row(cells![t, period, name.as_str(), expectation(&density, &operator.whole(t)).re])?;
            }
        }
        rounding.report(work, "the table `no_jump`", system);
    }
    table.finish()
}
