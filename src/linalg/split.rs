//! A complex matrix `W` as its two real parts, for products with the real form `M` of a Hermitian ρ. That of `Wρ` is
//! `W_r M + W_i Mᵀ`. A part that is zero costs nothing.

use super::{C64, RealMatrix, Square, shared_product};
use ndarray::{ArrayView2, Zip};

/// `M` and `Mᵀ`, both row by row.
type Forms<'a> = [ArrayView2<'a, f64>; 2];

enum Part {
    Dense(RealMatrix),
    Listed(Vec<(usize, usize, f64)>),
}

impl Part {
    fn new(matrix: &Square, part: impl Fn(C64) -> f64) -> Self {
        match matrix {
            Square::Dense(matrix) if matrix.iter().any(|&entry| part(entry) != 0.0) => Self::Dense(matrix.mapv(part)),
            _ => {
                let entries = matrix.entries();
                Self::Listed(
                    entries.iter().map(|&(row, col, z)| (row, col, part(z))).filter(|entry| entry.2 != 0.0).collect(),
                )
            }
        }
    }

    /// `sum + factor·self·other`
    fn add_times(&self, sum: &mut RealMatrix, factor: f64, other: ArrayView2<f64>) {
        match self {
            Self::Dense(matrix) => sum.scaled_add(factor, &shared_product(matrix.view(), other)),
            Self::Listed(entries) => entries
                .iter()
                .for_each(|&(row, col, entry)| sum.row_mut(row).scaled_add(factor * entry, &other.row(col))),
        }
    }
}

pub struct Split {
    real: Part,
    imaginary: Part,
    /// `W_r + W_i`, if both are dense.
    sum: Option<RealMatrix>,
}

impl Split {
    pub fn new(matrix: Square) -> Self {
        let (real, imaginary) = (Part::new(&matrix, |z| z.re), Part::new(&matrix, |z| z.im));
        let sum = if let (Part::Dense(real), Part::Dense(imaginary)) = (&real, &imaginary) {
            Some(real + imaginary)
        } else {
            None
        };
        Self { real, imaginary, sum }
    }

    /// `W_r M + W_i Mᵀ` and `W_r Mᵀ − W_i M`. If both parts are dense, three products do for the four, as Gauss found.
    fn times(&self, [plain, turned]: Forms) -> [RealMatrix; 2] {
        if let (Part::Dense(real), Part::Dense(imaginary), Some(sum)) = (&self.real, &self.imaginary, &self.sum) {
            let (mut first, second) = (shared_product(real.view(), turned), shared_product(imaginary.view(), plain));
            let mut third = shared_product(sum.view(), (&plain + &turned).view());
            Zip::from(&mut first).and(&second).and(&mut third).for_each(|first, second, third| {
                (*third, *first) = (*third - *first - second, *first - second);
            });
            return [third, first];
        }
        [(plain, turned, 1.0), (turned, plain, -1.0)].map(|(with_real, with_imaginary, sign)| {
            let mut sum = RealMatrix::zeros(plain.dim());
            self.real.add_times(&mut sum, 1.0, with_real);
            self.imaginary.add_times(&mut sum, sign, with_imaginary);
            sum
        })
    }

    /// Adds the real form of `Wρ + ρW†`.
    pub fn add_drift(&self, sum: &mut RealMatrix, forms: Forms) {
        let [left, right] = self.times(forms);
        Zip::from(sum).and(&left).and(&transposed(right.view())).for_each(|sum, left, right| *sum += left + right);
    }

    /// The real form of `WρW†`.
    pub fn sandwich(&self, forms: Forms) -> RealMatrix {
        if let (Part::Dense(real), Part::Listed(none)) = (&self.real, &self.imaginary)
            && none.is_empty()
        {
            return shared_product(shared_product(real.view(), forms[0]).view(), real.t());
        }
        let ([left, right], mut sum) = (self.times(forms), RealMatrix::zeros(forms[0].dim()));
        self.real.add_times(&mut sum, 1.0, right.t());
        self.imaginary.add_times(&mut sum, 1.0, left.t());
        sum
    }
}

/// Row by row. It is copied in tiles, since a column of a large matrix does not stay in the cache.
pub fn transposed(matrix: ArrayView2<f64>) -> RealMatrix {
    const TILE: usize = 8;
    let ((rows, cols), matrix) = (matrix.dim(), matrix.as_standard_layout());
    let (from, mut to) = (matrix.as_slice().expect("the standard layout"), vec![0.0; rows * cols]);
    for (band, from) in from.chunks(TILE * cols).enumerate() {
        for (col, to) in to.chunks_exact_mut(rows).enumerate() {
            to[band * TILE..].iter_mut().zip(from[col..].iter().step_by(cols)).for_each(|(to, from)| *to = *from);
        }
    }
    RealMatrix::from_shape_vec((cols, rows), to).expect("as many entries")
}
