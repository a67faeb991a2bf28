//! An axis's range and ticks.

use super::{Axis, ColorScale, Shading};

#[derive(Clone)]
pub struct Scale {
    pub is_log: bool,
    /// As logarithms, on a log axis. The start may be the greater.
    pub ends: [f64; 2],
    /// Values, with their labels.
    pub ticks: Vec<(f64, String)>,
    pub minor_ticks: Vec<f64>,
}

impl Scale {
    /// Covers the values that the axis can show, with these shares of the range to spare at its ends.
    pub fn fit(axis: &Axis, values: impl Iterator<Item = f64>, spare: [f64; 2], most_ticks: f64) -> Self {
        if !axis.categories.is_empty() {
            let ticks = (0..).map(f64::from).zip(axis.categories.iter().cloned()).collect();
            let end = axis.categories.len() as f64 - 0.5 + (spare[1] - spare[0]) * axis.categories.len() as f64;
            return Self { is_log: false, ends: [-0.5, end], ticks, minor_ticks: Vec::new() };
        }
        let convert = |value: f64| if axis.log { value.log10() } else { value.clamp(-1e300, 1e300) };
        let shown = values.map(convert).filter(|value| value.is_finite());
        let (low, high) =
            shown.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        let (from, to) = (axis.from.map(convert), axis.to.map(convert));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 1.0) };
        let (low, high) = (from.unwrap_or(low.min(to.unwrap_or(low))), to.unwrap_or(high.max(from.unwrap_or(high))));
        let size = low.abs().max(high.abs());
        // Differences that only rounding made are not worth magnifying.
        let is_flat = (high - low).abs() <= 1e-11 * size + 1e-300;
        let room = spare.map(|share| {
            if is_flat { if size < 1e-290 || axis.log { 1.0 } else { size / 10.0 } } else { share * (high - low) }
        });
        let ends = [from.unwrap_or(low - room[0]), to.filter(|_| !is_flat || from.is_none()).unwrap_or(high + room[1])];
        let (least, most) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let (ticks, minor_ticks) = if axis.log {
            log_ticks(least, most, most_ticks)
        } else if axis.is_whole && most - least < most_ticks {
            let wholes = least.ceil() as i64..=most.floor() as i64;
            (wholes.map(|whole| (whole as f64, minus(whole.to_string()))).collect(), Vec::new())
        } else {
            (linear_ticks(least, most, most_ticks), Vec::new())
        };
        Self { is_log: axis.log, ends, ticks, minor_ticks }
    }

    pub fn of_bar(Shading { scale, range }: Shading, most_ticks: f64) -> Self {
        let axis = Axis { log: scale == ColorScale::Log, ..Axis::default() };
        let mut bar = Self::fit(&axis, range.into_iter(), [0.0; 2], most_ticks);
        if scale == ColorScale::Cyclic && range == Shading::ONE_TURN {
            bar.ticks =
                [(range[0], "−π"), (0.0, "0"), (range[1], "π")].map(|(at, label)| (at, label.to_owned())).into();
        }
        bar
    }

    /// 0 at the start and 1 at the end; NaN for what a log axis cannot show.
    pub fn share(&self, value: f64) -> f64 {
        let value = if !self.is_log {
            value
        } else if value > 0.0 {
            value.log10()
        } else {
            f64::NAN
        };
        ((value - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(-1e3, 1e3)
    }

    pub fn value(&self, share: f64) -> f64 {
        let value = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        if self.is_log { 10.0_f64.powf(value) } else { value }
    }
}

fn minus(text: String) -> String {
    text.replace('-', "−")
}

fn linear_ticks(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let rough = (high - low) / most.max(2.0);
    let indices = |step: f64| (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    let power = rough.log10().floor() as i32;
    let steps = [(5, power - 1), (1, power), (2, power), (5, power), (1, power + 1)];
    let size = |&(digit, power): &(i32, i32)| f64::from(digit) * 10.0_f64.powi(power);
    // The least step that is wide enough, unless it leaves a single tick.
    let wide = steps.iter().position(|step| size(step) >= rough * (1.0 - 1e-9)).unwrap_or(4);
    let chosen = steps[..=wide].iter().rfind(|step| indices(size(step)).take(2).count() == 2).unwrap_or(&steps[0]);
    let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
    let label = |value: f64| {
        let decimals = |shift: i32| (shift - chosen.1).max(0) as usize;
        minus(match magnitude {
            _ if value == 0.0 => "0".to_owned(),
            -3..=4 => format!("{value:.*}", decimals(0)),
            _ => format!("{:.*}×10^{{{magnitude}}}", decimals(magnitude), value / 10.0_f64.powi(magnitude)),
        })
    };
    indices(size(chosen)).take(40).map(|index| index as f64 * size(chosen)).map(|value| (value, label(value))).collect()
}

fn log_ticks(low: f64, high: f64, most: f64) -> (Vec<(f64, String)>, Vec<f64>) {
    let decades = || low.floor() as i32..=high.ceil() as i32;
    let inside = |value: &f64| (low - 1e-9..=high + 1e-9).contains(&value.log10());
    let multiples = |digits: &'static [u8]| {
        decades()
            .flat_map(move |power| digits.iter().map(move |&digit| f64::from(digit) * 10.0_f64.powi(power)))
            .filter(inside)
    };
    let stride = ((high - low) / (1.3 * most).max(2.0)).ceil().max(1.0) as i32;
    let minor = if high - low < 8.0 { multiples(&[1, 2, 3, 4, 5, 6, 7, 8, 9]).collect() } else { Vec::new() };
    let powers = decades()
        .filter(|power| power % stride == 0)
        .map(|power| (10.0_f64.powi(power), minus(format!("10^{{{power}}}"))));
    let ticks: Vec<(f64, String)> = powers.filter(|(value, _)| inside(value)).collect();
    if ticks.len() > 1 {
        return (ticks, minor);
    }
    let label = |value: f64| match crate::support::text::approximately(value, 1).split_once('e') {
        Some((digit, power)) => minus(format!("{digit}×10^{{{power}}}")),
        None => crate::support::text::approximately(value, 1),
    };
    match multiples(&[1, 2, 5]).map(|value| (value, label(value))).collect::<Vec<_>>() {
        ticks if ticks.len() > 1 => (ticks, minor),
        _ => (linear_ticks(10.0_f64.powf(low), 10.0_f64.powf(high), most), Vec::new()),
    }
}
