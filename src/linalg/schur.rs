//! The Schur form `A = Q·T·Q†`, with `Q` unitary and `T` upper triangular. Unlike eigenvectors, it is as accurate at an
//! exceptional point as anywhere. faer does not export its own.

use super::{C64, Matrix, ZERO, dagger, identity, largest_entry};

pub struct Schur {
    pub triangle: Matrix,
    /// `Q†`, whose rows lie together in memory.
    back: Matrix,
}

/// The rotation `[[c, s], [−s*, c]]` that takes `(a, b)` to `(r, 0)`.
#[derive(Clone, Copy)]
struct Rotation(f64, C64);

impl Rotation {
    fn new(a: C64, b: C64) -> Self {
        let length = a.norm().hypot(b.norm());
        match a.norm() {
            _ if b == ZERO => Self(1.0, ZERO),
            0.0 => Self(0.0, b.conj() / length),
            size => Self(size / length, a / size * (b.conj() / length)),
        }
    }

    /// On the rows `upper` and the next, from the column `first` on.
    fn on_rows(self, matrix: &mut Matrix, upper: usize, first: usize) {
        let size = matrix.ncols();
        let (above, below) = matrix.as_slice_mut().expect("the standard layout")[upper * size..].split_at_mut(size);
        for (a, b) in above[first..].iter_mut().zip(&mut below[first..size]) {
            (*a, *b) = (*a * self.0 + self.1 * *b, *b * self.0 - self.1.conj() * *a);
        }
    }
}

impl Schur {
    /// By the QR algorithm with Wilkinson's shifts. If that does not converge, the triangle holds NaN.
    pub fn new(matrix: &Matrix) -> Self {
        let size = matrix.nrows();
        let mut schur = Self { triangle: matrix.as_standard_layout().into_owned(), back: identity(size) };
        for col in 0..size {
            for row in (col + 2..size).rev() {
                schur.annul(row, col, size);
            }
        }
        let (negligible, mut last, mut tries) = (f64::EPSILON * largest_entry(matrix), size.saturating_sub(1), 0);
        while last > 0 {
            let t = &mut schur.triangle;
            let first = (1..=last).rfind(|&row| t[[row, row - 1]].l1_norm() <= negligible).unwrap_or(0);
            if first > 0 {
                t[[first, first - 1]] = ZERO;
            }
            if first == last {
                (last, tries) = (last - 1, 0);
                continue;
            } else if tries == 300 {
                t.fill(f64::NAN.into());
                break;
            }
            tries += 1;
            let (corner, coupling) = (t[[last, last]], t[[last, last - 1]] * t[[last - 1, last]]);
            let half = (t[[last - 1, last - 1]] - corner) / 2.0;
            let root = (half * half + coupling).sqrt();
            let wide = if (half + root).norm() > (half - root).norm() { half + root } else { half - root };
            let shift = match tries % 10 {
                // A ring's shift would stay where it is.
                0 => corner + t[[last, last - 1]].norm() * C64::new(0.75, 0.4),
                _ if wide == ZERO => corner,
                _ => corner - coupling.fdiv(wide),
            };
            let rotation = Rotation::new(t[[first, first]] - shift, t[[first + 1, first]]);
            schur.rotate(rotation, first, first, (first + 3).min(last + 1));
            for row in first + 2..=last {
                schur.annul(row, row - 2, (row + 2).min(last + 1));
            }
        }
        schur
    }

    /// `Q`
    pub fn basis(&self) -> Matrix {
        dagger(&self.back)
    }

    /// Turns the directions `upper` and the next. Their rows are zero before `first`, and their columns from the row `end` on.
    fn rotate(&mut self, rotation: Rotation, upper: usize, first: usize, end: usize) {
        rotation.on_rows(&mut self.triangle, upper, first);
        rotation.on_rows(&mut self.back, upper, 0);
        let (Rotation(c, s), size) = (rotation, self.back.nrows());
        for row in self.triangle.as_slice_mut().expect("the standard layout").chunks_mut(size).take(end) {
            let (a, b) = (row[upper], row[upper + 1]);
            (row[upper], row[upper + 1]) = (a * c + s.conj() * b, b * c - s * a);
        }
    }

    /// Makes an entry zero with the one above it.
    fn annul(&mut self, row: usize, col: usize, end: usize) {
        if self.triangle[[row, col]] != ZERO {
            self.rotate(Rotation::new(self.triangle[[row - 1, col]], self.triangle[[row, col]]), row - 1, col, end);
            self.triangle[[row, col]] = ZERO;
        }
    }

    /// Puts the eigenvalues in the order of falling `merit`.
    pub fn sort(&mut self, merit: impl Fn(C64) -> f64) {
        for next in 1..self.back.nrows() {
            for upper in (0..next).rev() {
                let [a, b] = [upper, upper + 1].map(|level| self.triangle[[level, level]]);
                if merit(b) <= merit(a) {
                    break;
                }
                self.rotate(Rotation::new(self.triangle[[upper, upper + 1]], b - a), upper, upper, upper + 2);
                self.triangle[[upper + 1, upper]] = ZERO;
            }
        }
    }
}
