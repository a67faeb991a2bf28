//! The methods that integrate a model.

pub mod averaged;
pub mod ideal;
pub mod krylov;
pub mod master;
pub mod no_jump;
pub mod powers;
pub mod stepper;
pub mod trajectories;
