//! Text to a tree with spans.

mod decode;
mod diagnostic;
mod dialect;
mod source;

pub use decode::decode;
pub use diagnostic::{Diagnostic, Location, Severity};
pub use dialect::Dialect;
pub use source::{Disk, FileId, FileReader, SourceFile, Sources, Span};
