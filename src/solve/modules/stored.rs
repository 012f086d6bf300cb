//! Keeps the proofs of a module between runs. They are filed under the module's own terms, so an
//! edit elsewhere leaves them valid.

use crate::kernel::Theorem;
use crate::solve::engines::Engine;
use crate::solve::manager::{Finding, Listener};
use crate::system::lemmas::ProofStep;
use crate::system::{System, Witness};

/// Opens what is stored for a system.
pub type ModuleCache<'c> = dyn Fn(&System) -> Stored<'c> + Sync + 'c;

pub struct Stored<'c> {
    /// Steps of earlier proofs, which may or may not hold.
    pub hints: Vec<ProofStep>,
    pub keep: Box<dyn Fn(&Theorem) + Sync + 'c>,
}

/// Stores each new proof before another listener hears of it, which may end the run.
pub struct Keeper<'k>(pub &'k Stored<'k>, pub &'k dyn Listener);

impl Listener for Keeper<'_> {
    fn replay(&self, goal: usize, witness: &Witness, engine: Engine) -> bool {
        self.1.replay(goal, witness, engine)
    }

    fn hear(&self, finding: Finding) {
        if let Finding::Proved { theorem, engine } = finding
            && engine != Engine::Cache
        {
            (self.0.keep)(theorem);
        }
        self.1.hear(finding);
    }

    fn awaits_checks(&self) -> bool {
        self.1.awaits_checks()
    }

    fn is_cancelled(&self) -> bool {
        self.1.is_cancelled()
    }
}
