//! Ties each name to its declaration. It knows nothing of types, so it leaves open what only they
//! can tell: fields, and the paths of probes and modes.

mod built_in;
mod meanings;
mod resolver;

pub use built_in::BuiltIn;
pub use meanings::{Meaning, Names};
pub use resolver::resolve;
