//! The list of methods.

use super::integrator::{Definition, Reason};
use super::methods;
use super::problem::Shape;

macro_rules! methods {
    ($($variant:ident: $file:ident),* $(,)?) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "snake_case")]
        #[schemars(rename = "Solver")]
        pub enum Method {
            #[default]
            Auto,
            $($variant),*
        }

        impl Method {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    Self::Auto => "auto",
                    $(Self::$variant => stringify!($file)),*
                }
            }

            pub(super) fn definition(self) -> &'static Definition {
                match self {
                    Self::Auto => unreachable!("a method that has been chosen"),
                    $(Self::$variant => &methods::$file::METHOD),*
                }
            }
        }
    };
}

methods! {
    Series: series,
    Dephasing: dephasing,
    Powers: powers,
    Krylov: krylov,
    Split: split,
    FloquetSplit: floquet_split,
    Doubling: doubling,
    Magnus: magnus,
    FloquetMagnus: floquet_magnus,
    Banded: banded,
    LongSteps: long_steps,
}

impl Method {
    pub fn applies(self, shape: Shape) -> Result<(), Reason> {
        if shape.is_large && ![Self::Auto, Self::Series, Self::Split, Self::Magnus].contains(&self) {
            return Err("a system small enough for full matrices");
        }
        if self == Self::Auto { Ok(()) } else { (self.definition().applies)(shape) }
    }

    /// All that apply.
    pub fn fitting(shape: Shape) -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(move |method| method.applies(shape).is_ok())
    }

    /// The error for a user who asks for a method that does not apply.
    pub fn check(self, shape: Shape) -> crate::support::error::Result<()> {
        self.applies(shape).map_err(|reason| {
            let others: Vec<&str> = Self::fitting(shape).map(Self::name).collect();
            crate::support::error::problem!("the solver `{}` needs {reason}", self.name();
                                            "leave `solver` out, or use one of: {}", others.join(", "))
        })
    }
}
