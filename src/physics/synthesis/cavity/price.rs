//! What a damping potential asks of a laboratory, under the least gauge that can be played.

use super::{Minimiser, Potential};
use std::f64::consts::PI;

pub struct Price {
    /// The greatest `V₋ + c`.
    pub height: f64,
    /// `c̄`
    pub mean_gauge: f64,
}

pub fn price(damping: &dyn Potential) -> Price {
    // The second half of a period is the mirror image of the first.
    let angles = 128;
    let spacing = 0.15 / damping.bandwidth() * damping.lambda().sqrt();
    let reach = ((damping.turning_point() + 3.0) * damping.lambda().sqrt() / spacing).ceil() as i64;
    let values = damping.values(&(-reach..=reach).map(|index| index as f64 * spacing).collect::<Vec<_>>());
    let minimiser = Minimiser::new(damping);
    let mut price = Price { height: 0.0, mean_gauge: 0.0 };
    for theta in (0..angles).map(|index| PI * f64::from(index) / f64::from(angles)) {
        let gauge = -minimiser.minimum(damping, theta);
        price.height = price.height.max(values(theta).into_iter().fold(damping.offset(theta), f64::max) + gauge);
        price.mean_gauge += gauge / f64::from(angles);
    }
    price
}
