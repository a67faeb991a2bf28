//! How the expressions of a pipeline divide a system into factors, and whether they can all be meant.

#[derive(Clone, PartialEq)]
pub enum Factoring {
    /// The sizes follow from what is written.
    Known(Vec<usize>),
    /// Several factors share equally a number of levels that they could also share in another way.
    Guessed(Vec<usize>),
    /// A loaded matrix on the whole system, whose factors nobody has told.
    Hidden,
    /// A guess gave a mode and a sum of outer products one size, as it would a cavity and its atom.
    Unlike,
}

fn text(sizes: &[usize]) -> String {
    sizes.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

/// The dimensions of the first factor, the first two, and so on.
fn cuts(sizes: &[usize]) -> impl Iterator<Item = usize> {
    (1..=sizes.len()).map(|count| sizes[..count].iter().product())
}

/// Different splits may be coarser and finer views of one system, but then not with equally many factors.
fn clash(a: &[usize], b: &[usize]) -> bool {
    let is_crossed = cuts(a).any(|a| cuts(b).any(|b| !a.is_multiple_of(b) && !b.is_multiple_of(a)));
    a != b && cuts(a).last() == cuts(b).last() && (a.len() == b.len() || is_crossed)
}

impl Factoring {
    /// Of factors with these sizes, of which so many have got this share.
    pub(super) fn new(sizes: Vec<usize>, sharers: usize, share: usize) -> Self {
        let is_prime = (2..share).all(|divisor| !share.is_multiple_of(divisor));
        if sharers > 1 && !is_prime { Self::Guessed(sizes) } else { Self::Known(sizes) }
    }

    /// A warning, if a guess among `all` is in doubt and this split is a party to that.
    pub fn warning(&self, all: &[Self]) -> Option<String> {
        let is_confirmed = |guess: &Vec<usize>| all.contains(&Self::Known(guess.clone()));
        for other in all {
            for pair in [(self, other), (other, self)] {
                let (guess, beside) = match pair {
                    (Self::Guessed(guess), Self::Known(sizes) | Self::Guessed(sizes)) if clash(guess, sizes) => {
                        (guess, format!("another is {}", text(sizes)))
                    }
                    (Self::Guessed(guess), Self::Hidden) => {
                        (guess, "a loaded matrix may be split otherwise".to_owned())
                    }
                    (Self::Guessed(guess), Self::Unlike) => (guess, "only some of them are a mode's".to_owned()),
                    _ => continue,
                };
                if !is_confirmed(guess) {
                    return Some(format!(
                        "the split {} of a `kron` is only a guess, since its factors have no size of their own, and \
                         {beside}. Declare the sizes as the system's `dimensions`, as in [2, 8]",
                        text(guess)
                    ));
                }
            }
        }
        None
    }
}
