//! A callee is left out only for the goals that hold whatever it does.

use std::sync::Arc;

use super::{inlined, on_manager_of, portfolio};
use crate::solve::engines::Strategy;
use crate::solve::modules::omissions::Omissions;
use crate::system::modules::Structure;

#[test]
fn a_goal_that_needs_the_callee_gets_no_verdict_without_it() {
    let (clauses, query, inlined) = inlined(
        "node never(x: bool) returns (y: bool); var a, b, c: bool;
         let a = false -> pre x; b = false -> pre a; c = false -> pre b; y = c and not c; tel
         node top(x: bool) returns (n: int); var stop: bool;
         let stop = never(x); n = 0 -> if stop or pre n = 9 then 0 else pre n + 1;
           check n <= 9; check not stop; tel",
    );
    let (system, calls) = (&Arc::new(inlined.system), &inlined.calls);
    let (clauses, query) = (&clauses, &query);
    let omissions = Omissions {
        structure: Structure {
            clauses,
            query,
            calls,
            system,
        },
        solve: Box::new(portfolio),
    };
    let log = on_manager_of(system.clone(), |manager, _| omissions.run(manager));
    assert_eq!(log, ["proved [0]"]);
}
