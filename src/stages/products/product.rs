//! Every product, and which of them can stand for which.

use super::spectrum::{Branches, Spectrum};
use super::{Decomposition, Drive, Gauged, Generator, SampleTimes, Series, States, Target, Trajectories, Waves};
use crate::physics::model::system::System;
use std::sync::Arc;

/// What a kind makes.
pub trait Output: Into<Product> {
    const NAME: &'static str;
}

/// What a stage can ask of an input.
pub trait Wanted: Sized {
    /// The names of the products that `pick` accepts.
    const AMONG: &'static [&'static str];

    fn pick(product: &Product) -> Option<Self>;
}

macro_rules! products {
    ($($variant:ident($type:ty)),* $(,)?) => {
        pub enum Product {
            $($variant($type)),*
        }

        $(
            impl From<$type> for Product {
                fn from(product: $type) -> Self {
                    Self::$variant(product)
                }
            }

            impl Output for $type {
                const NAME: &'static str = stringify!($variant);
            }
        )*
    };
}

products! {
    Nothing(()),
    Target(Arc<Target>),
    Decomposition(Decomposition),
    Waves(Waves),
    Gauged(Gauged),
    Drive(Drive),
    States(States),
    Trajectories(Trajectories),
    Series(Series),
    Spectrum(Spectrum),
    Branches(Branches),
}

/// `Type: Variant(pattern) => value, …`
macro_rules! wanted {
    ($type:ty: $($variant:ident($product:ident) => $value:expr),*) => {
        impl Wanted for $type {
            const AMONG: &'static [&'static str] = &[$(stringify!($variant)),*];

            fn pick(product: &Product) -> Option<Self> {
                match product {
                    $(Product::$variant($product) => Some($value),)*
                    _ => None,
                }
            }
        }
    };
}

wanted!(Arc<Target>: Target(target) => target.clone());
wanted!(Decomposition: Decomposition(parts) => parts.clone());
wanted!(Waves: Waves(waves) => waves.clone());
wanted!(Gauged: Gauged(gauged) => gauged.clone());
wanted!(Drive: Drive(drive) => drive.clone());
wanted!(Generator: Target(target) => Generator::Target(target.clone()), Drive(drive) => Generator::Drive(drive.clone()));
wanted!(States: States(states) => states.clone(), Trajectories(ensemble) => ensemble.states.clone());
wanted!(Trajectories: Trajectories(ensemble) => ensemble.clone());

impl Product {
    pub fn system(&self) -> Option<System> {
        match self {
            Self::States(states) => Some(states.system),
            Self::Trajectories(ensemble) => Some(ensemble.states.system),
            Self::Target(target) | Self::Decomposition(Decomposition(target)) => Some(target.system),
            Self::Drive(drive) => Some(drive.system),
            _ => None,
        }
    }

    /// The times that its tables have rows for, if they are those of an evolution.
    pub fn sample_times(&self) -> Option<SampleTimes> {
        match self {
            Self::Series(series) => Some(series.times.clone()),
            other => States::pick(other).map(|states| states.times),
        }
    }

    /// The values of its tables' `name` column.
    pub fn observed(&self) -> &[String] {
        match self {
            Self::Series(Series { observed, .. }) | Self::Trajectories(Trajectories { observed, .. }) => observed,
            _ => &[],
        }
    }
}
