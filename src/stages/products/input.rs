//! Asking an input for a product.

use super::product::Wanted;
use super::records::{FILE, Recorded};
use crate::engine::Work;
use crate::engine::store::Stored;
use crate::physics::model::system::System;
use crate::pipeline::Reference;
use crate::stages::{KINDS, Resolver};
use crate::support::error::{Result, problem};
use std::ops::Deref;

/// A product, with the role under which its stage is an input.
#[derive(Clone, Copy)]
pub struct Input<T> {
    pub(super) role: &'static str,
    product: T,
}

impl<T> Deref for Input<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.product
    }
}

impl<T> Input<T> {
    /// The same input, seen as another product.
    pub fn with<U>(&self, product: U) -> Input<U> {
        Input { role: self.role, product }
    }

    pub fn stored<'a>(&self, work: &Work<'a>) -> Result<&'a Stored> {
        work.input(self.role)
    }

    pub(super) fn read_recipe<R: Recorded>(&self, work: &Work) -> Result<R> {
        self.stored(work)?.json(FILE).map(R::from_record)
    }
}

impl Resolver<'_> {
    /// Any kind that makes the product will do. A large system is refused.
    pub fn input<T: Wanted>(&mut self, role: &'static str, reference: Reference) -> Result<Input<T>> {
        let (input, system) = self.input_with_system(role, reference)?;
        system.map_or(Ok(()), |system| self.require_small(system, role, "this stage")).map(|()| input)
    }

    /// For a stage that can do without full matrices.
    pub fn input_of_any_size<T: Wanted>(&mut self, role: &'static str, reference: Reference) -> Result<Input<T>> {
        self.input_with_system(role, reference).map(|(input, _)| input)
    }

    fn input_with_system<T: Wanted>(
        &mut self,
        role: &'static str,
        reference: Reference,
    ) -> Result<(Input<T>, Option<System>)> {
        let supplier = self.take_one(role, reference);
        if let Some(product) = T::pick(supplier.product) {
            return Ok((Input { role, product }, supplier.product.system()));
        }
        let makers = KINDS.iter().filter(|kind| T::AMONG.contains(&kind.info.product));
        let makers = makers.map(|kind| kind.info.name).collect::<Vec<_>>().join("` or `");
        let problem = problem!("`{role}` needs a stage of kind `{makers}`, but `{}` is of kind `{}`",
                               supplier.name, supplier.kind.name;
                               "name a stage of kind `{makers}`");
        Err(problem.at(supplier.span))
    }
}
