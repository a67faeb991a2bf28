//! A few eigenvalues, which a large matrix gives from its products with vectors. Each one's error is measured by its
//! residual and its left eigenvector.

use super::all::{COALESCED, GREATEST_CONDITION, PARALLEL, ROUGH, of_matrix};
use super::mode::{Mode, Trouble};
use super::order::{keep_best, sort_by_energy, sort_slowest_first};
use super::vectors;
use crate::linalg::{Basis, C64, Factored, I, Matrix, ONE, Search, Square, dagger, length, random_column, svd};
use crate::physics::solvers::{Range, Series};
use crate::support::error::{Result, bail};
use crate::support::text::approximately;

/// Up to this size all eigenvalues take a few hundredths of a second.
const SMALL: usize = 100;

/// The products after which a search has failed.
const MOST_PRODUCTS: f64 = 5e4;

/// A full matrix is balanced first, which may give it more digits than a mode with a greater condition number has here.
const SENSITIVE: f64 = 1e3;

#[derive(Clone, Copy, PartialEq)]
pub enum Which {
    Lowest,
    Slowest,
    Near(C64),
}

#[derive(Clone, Copy)]
pub struct Wanted {
    pub count: usize,
    pub which: Which,
    /// Its eigenvalues are those of `ρ̇ = 𝓛ρ`, and not energies.
    pub is_liouvillian: bool,
}

/// What may be spent.
#[derive(Clone, Copy)]
pub struct Room {
    /// The levels of a full matrix.
    pub dimension: f64,
    pub bytes: f64,
}

impl Wanted {
    /// The eigenvalues that are wanted have the greatest real part when they are multiplied by this.
    fn direction(self) -> C64 {
        match self.which {
            Which::Slowest if self.is_liouvillian => ONE,
            Which::Slowest => -I,
            _ => -ONE,
        }
    }

    /// The same, unless all eigenvalues tie in it, as a Hermitian matrix's rates do. The usual order then decides.
    fn direction_in(self, operator: &Square) -> C64 {
        let Range { real: [left, right], imaginary } = Range::of(&operator.clone().map(|z| z * self.direction())).0;
        match self.direction() {
            direction if right - left > 1e-14 * (imaginary + right.abs()) => direction,
            direction if direction == -I => -ONE,
            _ => I,
        }
    }

    /// Of eigenvalues that are known up to multiples of a `zone`.
    pub fn select(self, mut modes: Vec<Mode>, zone: Option<C64>) -> Vec<Mode> {
        let merit = |mode: &Mode| match (self.which, zone) {
            _ if mode.trouble == Some(Trouble::Damped) => f64::MIN,
            (Which::Near(z), Some(zone)) => -(mode.value - z - zone * ((mode.value - z) / zone).re.round()).norm(),
            (Which::Near(z), None) => -(mode.value - z).norm(),
            _ => (mode.value * self.direction()).re,
        };
        keep_best(&mut modes, self.count, merit, if self.is_liouvillian { sort_slowest_first } else { sort_by_energy });
        modes
    }
}

/// With the name of the method.
pub fn few(operator: &Square, wanted: Wanted, room: Room) -> Result<(Vec<Mode>, &'static str)> {
    let size = operator.size();
    let all = || Ok((wanted.select(of_matrix(&operator.matrix()), None), "dense"));
    if size <= SMALL || (size as f64 <= room.dimension && 8 * wanted.count > size) {
        return all();
    } else if size as f64 > room.dimension {
        return Ok((searched(operator, wanted, MOST_PRODUCTS, room)?, "arnoldi"));
    }
    // A try that fails then adds a quarter to the time of them all.
    let products = 5.0 * (size as f64).powi(3) / (operator.cost(1) + 100.0 * size as f64);
    match searched(operator, wanted, products.min(MOST_PRODUCTS), room) {
        Ok(modes) if modes.iter().all(|mode| mode.condition < SENSITIVE && mode.is_resolved) => Ok((modes, "arnoldi")),
        _ => all(),
    }
}

fn searched(operator: &Square, wanted: Wanted, products: f64, room: Room) -> Result<Vec<Mode>> {
    let factored = if let Which::Near(z) = wanted.which { Some(factored(operator, z, room)?) } else { None };
    let space = |count: usize, is_left: bool| match &factored {
        Some(factored) => {
            let (size, apply) = (operator.size(), &|vector: &Matrix| factored.solve(vector, is_left));
            Search { size, apply, merit: C64::norm, allowance: (products / 4.0) as usize }.leading(count)
        }
        None => {
            let direction = wanted.direction_in(operator);
            let generator = operator.clone().map(|z| z * direction);
            rightmost(if is_left { generator.dagger() } else { generator }, count, products)
        }
    };
    let both = || {
        let right = space(wanted.count, false)?;
        let adjoint = operator.dagger();
        // So it is for any normal matrix, as far as a search can tell.
        let stays = |vector: &Matrix| {
            let image = adjoint.apply(vector);
            length(&(right.combination(&right.overlaps(&image)) - &image)) <= 1e-8 * operator.norm_bound()
        };
        let is_symmetric = || operator.clone().map(|z| -z.conj()).plus(adjoint.clone()).largest_entry() == 0.0;
        let left = if right.0.iter().all(stays) {
            Basis(right.0.clone())
        } else if is_symmetric() {
            Basis(right.0.iter().map(|vector| vector.mapv(|z| z.conj())).collect())
        } else {
            space(right.0.len(), true)?
        };
        Some([right, left])
    };
    let Some([right, left]) = both() else {
        let remedy = match wanted.which {
            Which::Near(_) => "move `near` closer to those that you want, or lower `count`",
            _ => "ask for those `near` a guess, which tells close ones apart, or lower `count`",
        };
        bail!("these eigenvalues would take more than {} products with the matrix: too many others are nearly as low, slow or near",
              approximately(products, 1); "{remedy}");
    };
    Ok(wanted.select(modes_within(operator, &right, &left), None))
}

/// Of `operator − z`.
fn factored(operator: &Square, z: C64, room: Room) -> Result<Factored> {
    let (listing, norm) = (100.0 * operator.filled(), operator.norm_bound());
    let bytes = if listing > room.bytes { listing } else { Factored::bytes(&operator.clone().shifted(ONE)) };
    if bytes > room.bytes {
        bail!("`near` would take {} bytes to factorise this matrix, beyond the limit `memory_bytes`", approximately(bytes, 1);
              "use `which`, which needs only products with the matrix, or a smaller system");
    }
    // Right on an eigenvalue, that one would drown all others in its rounding.
    for shift in [z, z + C64::new(0.8e-6, 0.6e-6) * norm] {
        if let Some(factored) = Factored::new(&operator.clone().shifted(-shift))
            && length(&factored.solve(&random_column(operator.size(), 0), false)) * norm < 1e9
        {
            return Ok(factored);
        }
    }
    bail!("the matrix less `near` is singular to rounding, also a little way off, as it is under a strong skin effect";
          "use fewer levels, for which the matrix is balanced first")
}

/// The space of the eigenvalues with the greatest real parts.
fn rightmost(generator: Square, count: usize, products: f64) -> Option<Basis> {
    let (size, (range, turning)) = (generator.size(), Range::of(&generator));
    let ([left, right], width) = (range.real, range.real[1] - range.real[0]);
    if 8.0 * range.imaginary <= width {
        let shifted = generator.shifted(-C64::new(left, turning));
        let apply = &|vector: &Matrix| shifted.apply(vector);
        return Search { size, apply, merit: |z| z.re, allowance: products as usize }.leading(count);
    }
    // A Krylov basis finds what lies far out, which here is not what is wanted. Under exp(Gτ) it is.
    let (shifted, series, time) = (generator.shifted(-I * turning), Series::filter(range), 16.0 / width);
    let apply = &|vector: &Matrix| {
        let (later, log) = series.advance(&shifted, vector, time);
        later * (log - right * time).exp()
    };
    Search { size, apply, merit: C64::norm, allowance: (products / series.products(time, 1)) as usize }.leading(count)
}

/// From orthonormal bases of spaces that hold their right and their left eigenvectors.
fn modes_within(operator: &Square, right: &Basis, left: &Basis) -> Vec<Mode> {
    let as_columns = |columns: Vec<Vec<C64>>| {
        Matrix::from_shape_fn((columns[0].len(), columns.len()), |(row, col)| columns[col][row])
    };
    let images = Basis(right.0.iter().map(|vector| operator.apply(vector)).collect());
    let mut modes = of_matrix(&as_columns(images.0.iter().map(|image| right.overlaps(image)).collect()));
    let mut residuals = Vec::new();
    for mode in &mut modes {
        let weights: Vec<C64> = mode.vector.iter().copied().collect();
        let vector = right.combination(&weights);
        residuals.push(length(&(images.combination(&weights) - &vector * mode.value)));
        mode.vector = vectors::normalised(vector);
    }
    // The rows of the inverse of these overlaps are the left eigenvectors, with l†r = 1.
    let overlaps = svd(&as_columns(modes.iter().map(|mode| left.overlaps(&mode.vector)).collect()));
    let (turn, reach) = (dagger(&overlaps.right), operator.norm_bound());
    for (index, (mode, residual)) in modes.iter_mut().zip(residuals).enumerate() {
        let parts = overlaps.values.iter().zip(turn.column(index)).map(|(value, z)| (z / value.max(1e-100)).norm_sqr());
        mode.condition = parts.sum::<f64>().sqrt().clamp(1.0, GREATEST_CONDITION);
        mode.error = (mode.condition * (residual + f64::EPSILON * reach)).min(reach);
        mode.is_resolved = mode.error <= ROUGH * reach;
        let cause =
            if mode.overlap > PARALLEL && mode.is_resolved { Trouble::Coalesced } else { Trouble::FarFromNormal };
        mode.trouble = (mode.condition > COALESCED || !mode.is_resolved).then_some(cause);
    }
    modes
}
