//! A map of density matrices as a matrix, with the row `n·levels + m` and the column `n′·levels + m′`.

use super::powers::Scaled;
use crate::linalg::{C64, Matrix, RealMatrix, unpack};

pub fn by_indices(levels: usize, entry: impl Fn(usize, usize, usize, usize) -> C64) -> Matrix {
    let size = levels * levels;
    Matrix::from_shape_fn((size, size), |(row, col)| entry(row / levels, row % levels, col / levels, col % levels))
}

/// The Hermitian matrices on so many levels whose real forms have a single entry, by its number.
pub fn inputs(index: usize, levels: usize) -> Matrix {
    let mut packed = RealMatrix::zeros((levels, levels));
    packed[[index / levels, index % levels]] = 1.0;
    unpack(&packed)
}

/// From the images of those.
pub fn tabulate<'a>(levels: usize, images: impl Iterator<Item = &'a Scaled> + Clone) -> Scaled {
    let log = images.clone().map(|image| image.log_norm).fold(f64::MIN, f64::max);
    let images: Vec<Matrix> = images.map(|image| &image.matrix * (image.log_norm - log).exp()).collect();
    // |n′⟩⟨m′| is this combination of the two Hermitian matrices that pack to a single entry.
    let matrix = by_indices(levels, |n, m, n2, m2| {
        images[n2 * levels + m2][[n, m]] * C64::new(0.5, -0.5) + images[m2 * levels + n2][[n, m]] * C64::new(0.5, 0.5)
    });
    Scaled::new(matrix, log)
}
