//! Colours that stay distinct in print and for colour-blind readers.

use crate::support::error::{Problem, Result};

#[derive(Clone, Copy, PartialEq)]
pub struct Color(pub [u8; 3]);

const fn hex(rgb: u32) -> Color {
    let [_, r, g, b] = rgb.to_be_bytes();
    Color([r, g, b])
}

/// After Okabe and Ito's palette. Series take the first `Color::DISTINCT` in turn.
const NAMED: [(&str, Color); 10] = [
    ("blue", hex(0x0072b2)),
    ("red", hex(0xd55e00)),
    ("green", hex(0x009e73)),
    ("purple", hex(0xcc79a7)),
    ("orange", hex(0xe69f00)),
    ("sky", hex(0x56b4e9)),
    ("black", hex(0x000000)),
    ("grey", hex(0x8c8c8c)),
    ("gray", hex(0x8c8c8c)),
    ("yellow", hex(0xf0e442)),
];

impl Color {
    pub const DISTINCT: usize = 8;

    pub fn parse(text: &str) -> Result<Self> {
        let digits = text
            .strip_prefix('#')
            .filter(|digits| digits.len() == 6 && digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let named = || NAMED.iter().find(|(name, _)| *name == text).map(|(_, color)| *color);
        let known = NAMED.iter().map(|(name, _)| *name).chain(["\"#rrggbb\""]);
        digits
            .and_then(|digits| u32::from_str_radix(digits, 16).ok())
            .map(hex)
            .or_else(named)
            .ok_or_else(|| Problem::unknown("colour", text, known))
    }

    pub fn nth(index: usize) -> Self {
        NAMED[index % Self::DISTINCT].1
    }

    /// From dark to light, for `share` from 0 to 1.
    pub fn sequential(share: f64) -> Self {
        Self::along(&[0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xd8c81f], share)
    }

    /// Likewise, but on to a yellow that would be too pale for a line.
    pub fn viridis(share: f64) -> Self {
        Self::along(&[0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725], share)
    }

    /// Pale through blue, dark and red, and back to where it began.
    pub fn cyclic(share: f64) -> Self {
        Self::along(&[0xe2d9e2, 0x95b5c7, 0x6276ba, 0x592a8f, 0x2f1436, 0x741e4f, 0xb25652, 0xcca389, 0xe2d9e2], share)
    }

    /// Blue through white to red, for `value` from −1 to 1.
    pub fn diverging(value: f64) -> Self {
        let stops = [0x053061, 0x2166ac, 0x4393c3, 0xa7d0e4, 0xffffff, 0xf7b799, 0xd6604d, 0xb2182b, 0x67001f];
        Self::along(&stops, (value + 1.0) / 2.0)
    }

    fn along(stops: &[u32], share: f64) -> Self {
        let place = share.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
        let below = (place as usize).min(stops.len() - 2);
        let (from, to, part) = (hex(stops[below]).0, hex(stops[below + 1]).0, place - below as f64);
        Self(std::array::from_fn(|channel| {
            (f64::from(from[channel]) * (1.0 - part) + f64::from(to[channel]) * part).round() as u8
        }))
    }
}

impl std::fmt::Display for Color {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "#{:02x}{:02x}{:02x}", self.0[0], self.0[1], self.0[2])
    }
}
