//! The density matrix under a Liouvillian that does not change, at any times and with no steps.

use super::Jitter;
use super::flow::Flow;
use super::ideal::{self, Entries};
use super::krylov::{self, Action};
use super::liouvillian::Liouvillian;
use super::powers::Scaled;
use super::rounding::{Evolution, Watched, watch};
use super::series::{Range, Series};
use crate::linalg::{Eigh, I, Matrix, RealMatrix, Split, Square, dagger, extremes, mul, pack, transposed, unpack};
use crate::physics::model::{Channel, Condition, Model};
use std::sync::Arc;

/// Up to this many levels, the Liouvillian is always taken as a matrix.
const FEW_LEVELS: usize = 6;

/// Up to this many levels, a long evolution costs only the logarithm of its length.
pub const ALWAYS_SQUARED: usize = 24;

/// Beyond so many sums of the series, a Krylov basis stands in for most of them.
const MANY_SUMS: f64 = 200.0;

/// Any Hermitian matrix, at each of the rising `times`.
pub fn densities(model: &Model, condition: Condition, initial: &Matrix, times: Arc<[f64]>) -> Evolution<'static> {
    let is_never_seen = |(index, channel): (usize, &Arc<dyn Channel>)| {
        model.unseen(index, condition) == 1.0 || channel.damping(model.midpoint(0)).largest_entry() == 0.0
    };
    let condition = if model.channels.iter().enumerate().all(is_never_seen) { Condition::None } else { condition };
    let (start, size) = (Scaled::new(initial.clone(), 0.0), initial.nrows());
    let liouvillian = || Liouvillian::new(model, model.midpoint(0), condition);
    let (range, end) = (range(model, condition), times.last().copied().unwrap_or(0.0));
    let keeps_trace = condition == Condition::None && model.channels[0].hermitian().is_some();
    let series = if keeps_trace { Series::steady(range) } else { Series::strict(range) };

    let by_series = series.products(end, times.len()) * 2.0 * Square::product_cost(size);
    let by_matrix = (16.0 + (end / series.longest).max(1.0).log2()) * Square::product_cost(size * size);
    let is_long = keeps_trace && end / series.longest > MANY_SUMS;
    if size <= FEW_LEVELS || (size <= if is_long { ALWAYS_SQUARED } else { 40 } && by_matrix < by_series) {
        return as_matrix(&liouvillian(), start, times);
    }
    // In the noise's own basis a product costs about half, and each sample as much as two.
    let is_worth_turning =
        keeps_trace && model.channels.len() == 1 && series.products(end, times.len()) > 4.0 * times.len() as f64;
    let (flow, basis) = match model.channels[0].hermitian().filter(|_| is_worth_turning) {
        Some(noise) => {
            let Eigh { values, vectors } = noise.spectrum(model.midpoint(0));
            let drift =
                mul(&dagger(&vectors), &model.hamiltonian.square(0.0).apply(&vectors)) * (-I / model.system.lambda);
            (Flow::dephasing(drift, &values), Some(vectors))
        }
        None => (Flow::new(liouvillian()), None),
    };
    let turned = |by: &Split, state: &RealMatrix| by.sandwich([state.view(), transposed(state.view()).view()]);
    let (flow, mut first) = (Arc::new(flow), pack(&start.matrix));
    basis.iter().for_each(|basis| first = turned(&Split::new(dagger(basis).into()), &first));
    let (back, instants) = (basis.map(|basis| Arc::new(Split::new(basis.into()))), times.clone());
    let scaled = move |(index, (state, log)): (usize, (RealMatrix, f64))| match &back {
        _ if instants[index] == 0.0 => start.clone(),
        Some(back) => Scaled::new(unpack(&turned(back, &state)), start.log_norm + log),
        None => Scaled::new(unpack(&state), start.log_norm + log),
    };
    if is_long {
        let states = by_krylov(&flow, series, first, &times).into_iter().enumerate();
        return Box::new(states.map(scaled).map(|state| Watched { state, error: 0.0 }));
    }
    let evolution = move |mut jitter: Option<Jitter>| {
        let shake = move |state: &mut RealMatrix| {
            let Some(jitter) = &mut jitter else { return };
            let mut density = unpack(state);
            jitter.entrywise(&mut density);
            *state = pack(&density);
        };
        let flow = flow.clone();
        series
            .evolve(move |state| flow.rate(state), first.clone(), times.clone(), shake)
            .enumerate()
            .map(scaled.clone())
    };
    // Nothing amplifies the rounding of a state that keeps its trace.
    Box::new(watch(evolution, move |_| if keeps_trace { f64::NEG_INFINITY } else { f64::INFINITY }))
}

fn as_matrix(liouvillian: &Liouvillian, start: Scaled, times: Arc<[f64]>) -> Evolution<'static> {
    let size = start.matrix.nrows();
    let column = Matrix::from_shape_fn((size * size, 1), |(row, _)| start.matrix[[row / size, row % size]]);
    let columns: Vec<Watched> =
        ideal::evolve((liouvillian.matrix() * I).into(), &column, times, Entries::Written).collect();
    Box::new(columns.into_iter().map(move |Watched { state, error }| {
        let matrix = Matrix::from_shape_fn((size, size), |(row, col)| state.matrix[[row * size + col, 0]]);
        Watched { state: Scaled { matrix, log_norm: state.log_norm + start.log_norm }, error }
    }))
}

/// Each run of equal intervals has a map of its own, which is one sum of the series.
fn by_krylov(flow: &Flow, series: Series, mut state: RealMatrix, times: &[f64]) -> Vec<(RealMatrix, f64)> {
    let (mut samples, mut now, mut log) = (Vec::new(), 0.0, 0.0);
    while let Some(&next) = times.get(samples.len()) {
        let interval = next - now;
        let is_on_grid = |&(index, t): &(usize, &f64)| (t - now - (index + 1) as f64 * interval).abs() <= 1e-14 * t;
        let count = times[samples.len()..].iter().enumerate().take_while(is_on_grid).count().max(1);
        let pieces = (interval / series.longest).ceil();
        let ticks: Vec<u64> = (1..=count as u64).map(|sample| sample * pieces as u64).collect();
        let map = |state: &RealMatrix| {
            let (image, log) = series.sum(|state| flow.rate(state), state, &[interval / pieces.max(1.0)]).remove(0);
            image * log.exp()
        };
        samples.extend(
            krylov::evolve(Action::Map, true, map, state, &ticks).into_iter().map(|(state, own)| (state, log + own)),
        );
        ((state, log), now) = (samples[samples.len() - 1].clone(), times[samples.len() - 1]);
    }
    samples
}

/// `H` only turns. A Hermitian channel only damps, at rates that its spectrum gives. The other channels' jumps have a norm
/// of at most `√(‖Σ w·C†C‖·‖Σ w·CC†‖)`.
pub(super) fn range(model: &Model, condition: Condition) -> Range {
    let (at, lambda, size) = (model.midpoint(0), model.system.lambda, model.system.dimension);
    let (mut real, mut rest) = ([0.0, 0.0], &model.channels[..]);
    if let Some(noise) = model.channels[0].hermitian() {
        // The rates are `w·s·s′ − (s² + s′²)/2`, which is concave, and so least at a corner.
        let [least, most] = noise.strength_bounds(at);
        let rate = |s: f64, other: f64| model.unseen(0, condition) * s * other - (s * s + other * other) / 2.0;
        let (fastest, weakest) =
            (rate(least, least).min(rate(least, most)).min(rate(most, most)), 0.0_f64.clamp(least, most));
        (real, rest) = ([fastest, rate(weakest, weakest)], &rest[1..]);
    }
    if let Some(damping) = rest.iter().map(|channel| channel.damping(at)).reduce(Square::plus) {
        let [least, most] = extremes(&damping);
        real = [real[0] - 2.0 * most / lambda, real[1] - 2.0 * least / lambda];
    }
    let mut sums = [Square::zeros(size), Square::zeros(size)];
    for (weight, jump) in Liouvillian::of_environment(model, at, condition).jumps {
        let jump = Square::from(jump * weight.sqrt());
        let [left, right] = sums;
        sums = [left.plus(jump.dagger().times(&jump)), right.plus(jump.times(&jump.dagger()))];
    }
    let jumps = sums.iter().map(|sum| extremes(sum)[1].max(0.0).sqrt()).product::<f64>();
    let [lowest, highest] = extremes(&model.hamiltonian.square(at.t));
    Range { real: [real[0] - jumps, real[1] + jumps], imaginary: (highest - lowest) / lambda + jumps }
}
