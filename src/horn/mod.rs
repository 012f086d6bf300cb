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
mod one_hot;
mod optimise;
pub mod prepare;
pub mod rules;
pub mod simplify;
pub mod smtlib;
pub mod system;
pub mod term;
mod traps;

pub use encode::encode;
pub use inline::inline;
pub use optimise::optimise;
