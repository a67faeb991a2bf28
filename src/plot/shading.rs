//! How a heat map's values become colours.

use super::Color;
use std::f64::consts::PI;

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum ColorScale {
    Diverging,
    Sequential,
    Log,
    Cyclic,
}

/// A logarithmic scale reaches no further below its top than this, unless it is told to.
const LOG_DEPTH: f64 = 1e-12;
/// Beside the greatest magnitude, less than this is taken for rounding.
const NOISE: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub struct Shading {
    pub scale: ColorScale,
    /// The values at the two ends of the colour bar, the lower first.
    pub range: [f64; 2],
}

impl Shading {
    pub const ONE_TURN: [f64; 2] = [-PI, PI];

    /// Chooses whatever is not given to suit the values.
    pub fn suiting(values: &[f64], scale: Option<ColorScale>, [from, to]: [Option<f64>; 2]) -> Self {
        let mut values: Vec<f64> = values.iter().copied().filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        let [least, median, most] = match values[..] {
            [] => [0.0; 3],
            _ => [0, values.len() / 2, values.len() - 1].map(|place| values[place].clamp(-1e300, 1e300)),
        };
        let size = least.abs().max(most.abs());
        let (low, high) = (from.unwrap_or(least), to.unwrap_or(most));
        let is_balanced = from.zip(to).is_none_or(|(from, to)| from == -to);
        let scale = scale.unwrap_or(if low < -NOISE * size && high > NOISE * size && is_balanced {
            ColorScale::Diverging
        } else if low > 0.0 && high > 1e3 * low && median < high / 30.0 && median > LOG_DEPTH * high {
            // On a linear scale, most of the map would have one colour.
            ColorScale::Log
        } else {
            ColorScale::Sequential
        });
        let usual = match scale {
            ColorScale::Diverging => {
                let limit = from.or(to).map(f64::abs).filter(|limit| *limit > 0.0);
                let limit = limit.unwrap_or(if size > 1e-290 { size } else { 1.0 });
                [-limit, limit]
            }
            ColorScale::Cyclic => [to.map_or(-PI, |to| to - 2.0 * PI), from.map_or(PI, |from| from + 2.0 * PI)],
            ColorScale::Log => {
                let top = if high > 0.0 { high } else { 1.0 };
                let lowest = values.iter().copied().find(|&value| value > 0.0).unwrap_or(top);
                [lowest.max(LOG_DEPTH * top), top]
            }
            ColorScale::Sequential if least >= -NOISE * size && least < most / 4.0 => [0.0, most],
            ColorScale::Sequential => [least, most],
        };
        let [low, high] = [from.unwrap_or(usual[0]), to.unwrap_or(usual[1])];
        // One value all over, or an end that was set beyond the data, still needs a bar of some length.
        let is_flat = high - low <= 1e-11 * low.abs().max(high.abs()) + 1e-290;
        let room = |end: f64| if end.abs() > 1e-290 { end.abs() / 2.0 } else { 1.0 };
        let range = match (is_flat, from, to) {
            (false, ..) => [low, high],
            (true, None, Some(_)) => [high - room(high), high],
            (true, None, None) if low.abs() > 1e-290 => [low - room(low), low + room(low)],
            _ => [low, low + room(low)],
        };
        Self { scale, range }
    }

    /// 0 at the bottom of the bar and 1 at its top; NaN for what has no colour.
    pub fn share(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        match self.scale {
            ColorScale::Log if value <= 0.0 => f64::NAN,
            ColorScale::Log => (value.ln() - low.ln()) / (high.ln() - low.ln()),
            ColorScale::Cyclic => ((value - low) / (high - low)).rem_euclid(1.0),
            _ => (value - low) / (high - low),
        }
    }

    pub fn color(&self, share: f64) -> Color {
        let [low, high] = self.range;
        match self.scale {
            // White stays at zero, wherever the bar ends.
            ColorScale::Diverging => Color::diverging((low + share.clamp(0.0, 1.0) * (high - low)) / high.max(-low)),
            ColorScale::Sequential | ColorScale::Log => Color::viridis(share),
            ColorScale::Cyclic => Color::cyclic(share),
        }
    }
}
