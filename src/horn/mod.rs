//! Horn clauses as plain data: the modular encoding, inlining, optimisation and SMT-LIB.

pub mod bounds;
pub mod certificate;
pub mod clauses;
mod encode;
pub mod evaluate;
mod inline;
pub mod intervals;
pub mod justify;
pub mod lemmas;
mod optimise;
pub mod rules;
pub mod simplify;
pub mod smtlib;
pub mod system;
pub mod term;
pub mod traps;

pub use encode::encode;
pub use inline::inline;
pub use optimise::optimise;
