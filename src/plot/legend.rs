//! Legends, and the search for a place where one covers no data.

use super::markup::width;
use super::svg::Rect;
use super::{Legend, Panel, Series};

/// The legend's font, as a share of the figure's.
pub const FONT: f64 = 0.9;
/// In the legend's font sizes.
pub const SAMPLE: f64 = 1.9;
pub const LINE: f64 = 1.35;

/// A label, and the series that share it.
pub type Entry<'a> = (&'a str, Vec<&'a Series>);

pub fn entries(panel: &Panel) -> Vec<Entry<'_>> {
    let mut entries: Vec<Entry> = Vec::new();
    for series in panel.series.iter().filter(|series| !series.label.is_empty() && panel.legend != Legend::None) {
        match entries.iter_mut().find(|(label, _)| *label == series.label) {
            Some((_, shared)) => shared.push(series),
            None => entries.push((&series.label, vec![series])),
        }
    }
    entries
}

/// Entries in columns, filled downwards.
#[derive(Clone, Default)]
pub struct Arranged {
    pub rect: Rect,
    pub rows: usize,
    pub column_widths: Vec<f64>,
}

pub fn arrange(entries: &[Entry], columns: usize, font: f64) -> Arranged {
    let (size, rows) = (font * FONT, entries.len().div_ceil(columns));
    let widest = |column: &[Entry]| column.iter().map(|(label, _)| width(label)).fold(0.0, f64::max);
    let column_widths: Vec<f64> = entries.chunks(rows).map(|column| size * (SAMPLE + widest(column) + 1.3)).collect();
    let rect = Rect {
        width: column_widths.iter().sum::<f64>() - 0.8 * size,
        height: rows as f64 * LINE * size,
        ..Rect::default()
    };
    Arranged { rect, rows, column_widths }
}

/// As many columns as fit this width.
pub fn across(entries: &[Entry], room: f64, font: f64) -> Arranged {
    let fitting = (2..=entries.len())
        .rev()
        .map(|columns| arrange(entries, columns, font))
        .find(|legend| legend.rect.width <= room);
    fitting.unwrap_or_else(|| arrange(entries, 1, font))
}

/// The first place within the frame, from the corners inwards, that none of the segments touches.
pub fn inside(entries: &[Entry], frame: Rect, segments: &[[[f64; 2]; 2]], font: f64) -> Option<Arranged> {
    const SHARES: [f64; 5] = [0.0, 1.0, 0.5, 0.25, 0.75];
    let room = frame.grown(-0.55 * font);
    let mut places: Vec<(usize, usize)> = (0..5).flat_map(|down| (0..5).map(move |left| (down, left))).collect();
    places.sort_by_key(|&(down, left)| (down.max(left).max(1), down.min(left).max(1)));
    let shapes = (1..=entries.len().min(4)).map(|columns| arrange(entries, columns, font));
    shapes.filter(|legend| legend.rect.width <= room.width && legend.rect.height <= room.height).find_map(|legend| {
        let at = |&(down, left): &(usize, usize)| Rect {
            x: room.right() - legend.rect.width - SHARES[left] * (room.width - legend.rect.width),
            y: room.y + SHARES[down] * (room.height - legend.rect.height),
            ..legend.rect
        };
        let is_free = |rect: &Rect| !segments.iter().any(|&[from, to]| rect.grown(0.4 * font).meets(from, to));
        Some(Arranged { rect: places.iter().map(at).find(is_free)?, ..legend })
    })
}
