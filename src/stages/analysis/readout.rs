use crate::engine::{Estimate, Resolved, Work};
use crate::physics::analysis::jba::{Amplifier, is_bistable};
use crate::pipeline::{Expr, Reference, Spanned};
use crate::stages::fields::Sign;
use crate::stages::products::columns::TRAJECTORY;
use crate::stages::products::trajectories::{NO_JUMP, TRACES};
use crate::stages::products::{Input, Trajectories};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Problem, Result, bail, problem};
use crate::support::text::approximately;
use crate::table::{Field, Mark, Plot, Schema, Table, Type, cells};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DEFAULT_THRESHOLD: f64 = 0.05;
const DEFAULT_AMPLIFIER: Amplifier = Amplifier { quality: 20.0, frequency: 0.88, pump: 0.105 };
const DEFAULT_GAIN: f64 = 1.0;
const DEFAULT_DURATION: f64 = 600.0;

/// How an experiment would tell the trajectories without jumps, judged against the true record of the kept traces.
/// The signal is an expectation value, so this model leaves out the detector's back-action and its noise.
#[derive(Deserialize, JsonSchema)]
pub struct ReadoutStage {
    /// A Kraus `ensemble` stage.
    from: Reference,
    /// A name that the ensemble observes.
    signal: Spanned,
    /// `threshold` flags a trace that leaves the no-jump trace. `jba` drives a Josephson bifurcation amplifier,
    /// δ″ + δ′/Q + sin δ = pump·cos ντ + gain·signal(τ), and flags a trace that latches it.
    #[schemars(extend("default" = Detector::default()))]
    detector: Option<Detector>,
    /// Threshold: how far a trace may stray at any sample.
    #[schemars(extend("default" = DEFAULT_THRESHOLD))]
    threshold: Option<Expr>,
    /// JBA: the quality factor Q.
    #[schemars(extend("default" = DEFAULT_AMPLIFIER.quality))]
    quality: Option<Expr>,
    /// JBA: the pump's frequency ν, in plasma frequencies.
    #[schemars(extend("default" = DEFAULT_AMPLIFIER.frequency))]
    frequency: Option<Expr>,
    /// JBA: the pump's amplitude.
    #[schemars(extend("default" = DEFAULT_AMPLIFIER.pump))]
    pump: Option<Expr>,
    /// JBA: the bias for a unit of signal.
    #[schemars(extend("default" = DEFAULT_GAIN))]
    gain: Option<Expr>,
    /// JBA: the length of the whole trace in τ, which counts inverse plasma frequencies.
    #[schemars(extend("default" = DEFAULT_DURATION))]
    duration: Option<Expr>,
    /// JBA: whether the no-jump trace is subtracted from the signal first, as a compensating bias would.
    #[serde(default)]
    compensate: bool,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Detector {
    #[default]
    Threshold,
    Jba,
}

enum Settings {
    Threshold(f64),
    Jba { amplifier: Amplifier, gain: f64, duration: f64, compensate: bool },
}

static VERDICTS: Schema = Schema::new(
    "verdicts",
    "one row to a kept trajectory",
    &[
        TRAJECTORY,
        Field::note("jumped", Type::Boolean, "whether it jumped"),
        Field::note("flagged", Type::Boolean, "whether the detector says so"),
        Field::value("reading", "its greatest distance from the no-jump trace, or the amplifier's last amplitude"),
    ],
)
.plotted(Plot::new(Mark::Points, "trajectory", "reading"));
static SUMMARY: Schema = Schema::analysis(
    "summary",
    "one row; the first three are shares of all kept traces",
    &[
        Field::value("acceptance", "not flagged").with_stderr("stderr"),
        Field::value("false_accept", "jumped, but not flagged"),
        Field::value("false_reject", "flagged, but did not jump"),
        Field::note("stderr", Type::Float64, "the standard error of `acceptance`"),
        Field::note("contamination", Type::Float64, "the share of the accepted that jumped; 0 if none is accepted"),
        Field::note("traces", Type::Int64, "how many traces were judged"),
    ],
);

impl Stage for ReadoutStage {
    type Output = ();

    const KIND: &'static str = "readout";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&VERDICTS, &SUMMARY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let ensemble: Input<Trajectories> = r.input("from", self.from)?;
        if !ensemble.traces.have_jumps {
            let problem =
                problem!("noise trajectories have no jumps to read out"; "use an ensemble with `unravelling: kraus`");
            return Err(problem.at(r.place_of("from")));
        } else if ensemble.traces.all_jump {
            let problem = problem!("every trace of a weighted ensemble has a jump, so there is nothing to tell apart";
                                   "leave `sampling` out of the ensemble");
            return Err(problem.at(r.place_of("from")));
        } else if ensemble.traces.kept == 0 {
            return Err(problem!("the ensemble keeps no traces"; "raise its `keep`").at(r.place_of("from")));
        }
        let (names, kept, times) = (&ensemble.observed, ensemble.traces.kept as f64, ensemble.states.times.clone());
        let signal = self.signal.text.clone();
        if !names.contains(&signal) {
            return Err(Problem::unknown("observed name", &signal, names.iter()).at(self.signal.span));
        }
        r.record("signal", &signal);
        let (settings, seconds_each) = self.settings(r)?;
        let values = kept * (times.len() * names.len()) as f64;
        let estimate =
            Estimate::rows(&VERDICTS, kept) + Estimate::work(kept * seconds_each + 1e-7 * values, 100.0 * values);
        let task = move |work: &mut Work| {
            let periods: Vec<f64> = times.periods().collect();
            let traces = ensemble.stored(work)?.table(&TRACES, &["name", "value", "ever_jumped"])?;
            let no_jump = of_signal(&ensemble.stored(work)?.table(&NO_JUMP, &["name", "value"])?, &signal, "value")?;
            let jumped: Vec<bool> = of_signal(&traces, &signal, "ever_jumped")?
                .iter()
                .step_by(periods.len())
                .map(|&flag| flag > 0.0)
                .collect();
            let (readings, limit) = settings.read(work, &of_signal(&traces, &signal, "value")?, &no_jump, &periods);
            write(work, &jumped, &readings, limit)
        };
        Ok(((), Resolved::new(Self::TABLES, estimate, task)))
    }
}

impl ReadoutStage {
    /// With the seconds that one trace takes.
    fn settings(&self, r: &mut Resolver) -> Result<(Settings, f64)> {
        if let Detector::Threshold = r.choice("detector", self.detector.unwrap_or_default()) {
            r.refuse(
                &["quality", "frequency", "pump", "gain", "duration", "compensate"],
                "to the `threshold` detector",
            )?;
            return Ok((
                Settings::Threshold(r.real("threshold", (self.threshold, DEFAULT_THRESHOLD), Sign::Positive)?),
                0.0,
            ));
        }
        r.refuse(&["threshold"], "to the `jba` detector")?;
        let amplifier = Amplifier {
            quality: r.real("quality", (self.quality, DEFAULT_AMPLIFIER.quality), Sign::Positive)?,
            frequency: r.real("frequency", (self.frequency, DEFAULT_AMPLIFIER.frequency), Sign::Positive)?,
            pump: r.real("pump", (self.pump, DEFAULT_AMPLIFIER.pump), Sign::NotNegative)?,
        };
        let gain = r.real("gain", (self.gain, DEFAULT_GAIN), Sign::Any)?;
        let duration = r.real("duration", (self.duration, DEFAULT_DURATION), Sign::Positive)?;
        r.record("compensate", self.compensate.to_string());
        let steps = (duration + amplifier.settling_time() + 30.0 / amplifier.frequency) / amplifier.time_step();
        if steps > 1e8 {
            bail!("the amplifier would take {} steps for each trace", approximately(steps, 2);
                  "lower `quality` or `duration`, and keep `frequency` near 1");
        }
        Ok((Settings::Jba { amplifier, gain, duration, compensate: self.compensate }, 1.5e-7 * steps))
    }
}

fn of_signal(table: &Table, signal: &str, column: &str) -> Result<Vec<f64>> {
    let values = table.numbers(column)?;
    Ok(table
        .texts("name")?
        .iter()
        .zip(values.iter())
        .filter(|(name, _)| *name == signal)
        .map(|(_, value)| *value)
        .collect())
}

impl Settings {
    /// Each trace's reading, and the reading above which a trace is flagged.
    fn read(&self, work: &mut Work, traces: &[f64], no_jump: &[f64], periods: &[f64]) -> (Vec<f64>, f64) {
        let traces = traces.par_chunks(periods.len());
        let (amplifier, gain, duration, compensate) = match *self {
            Self::Threshold(threshold) => {
                let distance =
                    |trace: &[f64]| trace.iter().zip(no_jump).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
                return (traces.map(distance).collect(), threshold);
            }
            Self::Jba { amplifier, gain, duration, compensate } => (amplifier, gain, duration, compensate),
        };
        let (branches, armed) = (amplifier.branches(), amplifier.armed());
        let limit = if is_bistable(branches) {
            branches[0].midpoint(branches[1])
        } else {
            work.warn(format!(
                "the amplifier is not bistable: from below and from above it settles at an amplitude of {}, so \
                 nothing can latch. At `quality: 20` and `frequency: 0.88`, keep `pump` between 0.065 and 0.12",
                approximately(branches[0], 3)
            ));
            1.5 * branches[0].max(branches[1]) + 0.1
        };
        let amplitude = |trace: &[f64]| {
            let at = |index: usize| gain * (trace[index] - if compensate { no_jump[index] } else { 0.0 });
            amplifier.read(armed, duration, |fraction| {
                let period = fraction * periods[periods.len() - 1];
                let next = periods.partition_point(|&sample| sample < period).clamp(1, periods.len() - 1);
                let share = (period - periods[next - 1]) / (periods[next] - periods[next - 1]);
                at(next - 1) + share * (at(next) - at(next - 1))
            })
        };
        (traces.map(amplitude).collect(), limit)
    }
}

fn write(work: &mut Work, jumped: &[bool], readings: &[f64], limit: f64) -> Result<()> {
    let verdicts = || jumped.iter().zip(readings).map(|(&jumped, &reading)| (jumped, reading > limit));
    let mut table = work.table(&VERDICTS)?;
    for (trajectory, (jumped, flagged)) in verdicts().enumerate() {
        table.row(cells![trajectory, jumped, flagged, readings[trajectory]])?;
    }
    table.finish()?;
    let count = jumped.len() as f64;
    let share =
        |wanted: &dyn Fn((bool, bool)) -> bool| verdicts().filter(|&verdict| wanted(verdict)).count() as f64 / count;
    let (acceptance, false_accept) = (share(&|(_, flagged)| !flagged), share(&|verdict| verdict == (true, false)));
    let false_reject = share(&|verdict| verdict == (false, true));
    let [accepted, missed, lost] = [acceptance, false_accept, false_reject].map(|share| approximately(share, 3));
    work.headline(format!("acceptance {accepted}, false accepts {missed}, false rejects {lost}"));
    let contamination = if acceptance > 0.0 { false_accept / acceptance } else { 0.0 };
    let stderr = (acceptance * (1.0 - acceptance) / count).sqrt();
    work.single_row(&SUMMARY, cells![acceptance, false_accept, false_reject, stderr, contamination, jumped.len()])
}
