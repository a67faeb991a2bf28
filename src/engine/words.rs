//! Fields whose word is swept, as in `method: how`. The stage's fields are read once for each combination of words.

use super::kind::Read;
use super::{Fields, Resolver};
use crate::pipeline::{Axis, Collected, SweptWords, Yaml};
use crate::support::error::Result;
use crate::support::limits::Limits;

/// `collected.swept_words` tells which of the axes give words.
pub fn read_fields<P: 'static>(
    read: Read<P>,
    yaml: &Yaml,
    limits: &Limits,
    axes: &[Axis],
) -> Result<(Fields<P>, Collected)> {
    let mut words: Vec<SweptWords> =
        axes.iter().map(|axis| SweptWords { name: &axis.name.text, words: &axis.texts, place: 0 }).collect();
    let (first, collected) = read(yaml, limits, &words)?;
    if collected.swept_words.is_empty() {
        return Ok((first, collected));
    }
    let counts: Vec<(usize, usize)> =
        collected.swept_words.iter().map(|&axis| (axis, axes[axis].texts.len())).collect();
    let combinations: f64 = counts.iter().map(|&(_, count)| count as f64).product();
    limits.check(crate::support::limits::Limit::Points, combinations)?;
    let mut readings = Vec::new();
    for mut combination in 0..combinations as usize {
        for &(axis, count) in counts.iter().rev() {
            (words[axis].place, combination) = (combination % count, combination / count);
        }
        readings.push(read(yaml, limits, &words)?.0);
    }
    let resolve = move |resolver: &mut Resolver<P>| {
        let mut combination = 0;
        for &(axis, count) in &counts {
            combination = combination * count + resolver.value_on(axis) as usize;
        }
        readings[combination](resolver)
    };
    Ok((Box::new(resolve), collected))
}
