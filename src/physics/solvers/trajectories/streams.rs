//! Trajectory number `j` always draws from stream `j` of its seed, so it depends on neither its block nor its thread.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// The random numbers of each trajectory of a seed.
pub fn streams(seed: u64) -> impl Fn(u64) -> ChaCha8Rng {
    let key = ChaCha8Rng::seed_from_u64(seed).get_seed();
    move |trajectory| {
        let mut stream = ChaCha8Rng::from_seed(key);
        stream.set_stream(trajectory);
        stream
    }
}
