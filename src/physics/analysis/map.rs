//! A map of density matrices as a matrix, with the row `n·levels + m` and the column `n′·levels + m′`.

use crate::linalg::{C64, Matrix, RealMatrix, resize, unpack};
use crate::physics::solvers::powers::Scaled;

pub fn by_indices(levels: usize, entry: impl Fn(usize, usize, usize, usize) -> C64) -> Matrix {
    let size = levels * levels;
    Matrix::from_shape_fn((size, size), |(row, col)| entry(row / levels, row % levels, col / levels, col % levels))
}

/// On the first `levels` of so many. `image` maps a Hermitian matrix, and gives the logarithm of a factor that it has
/// left out. So does the result, whose matrix is not normalised.
pub fn tabulate(levels: usize, dimension: usize, mut image: impl FnMut(&Matrix) -> (Matrix, f64)) -> Scaled {
    let image = |index: usize| {
        let mut packed = RealMatrix::zeros((dimension, dimension));
        packed[[index / levels, index % levels]] = 1.0;
        let (image, log) = image(&unpack(&packed));
        (resize(&image, levels, levels), log)
    };
    let images: Vec<(Matrix, f64)> = (0..levels * levels).map(image).collect();
    let log_norm = images.iter().map(|image| image.1).fold(f64::NEG_INFINITY, f64::max);
    let images: Vec<Matrix> = images.into_iter().map(|(image, log)| image * (log - log_norm).exp()).collect();
    // |n′⟩⟨m′| is this combination of the two Hermitian matrices that pack to a single entry.
    let matrix = by_indices(levels, |n, m, n2, m2| {
        images[n2 * levels + m2][[n, m]] * C64::new(0.5, -0.5) + images[m2 * levels + n2][[n, m]] * C64::new(0.5, 0.5)
    });
    Scaled { matrix, log_norm }
}
