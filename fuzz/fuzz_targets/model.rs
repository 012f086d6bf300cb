//! Any bytes give either an error or a program, and every program runs.

#![no_main]

mod in_memory;

use lustre_verify::unstable::program::{self, NodeId, Program};
use lustre_verify::unstable::run::{Defaults, InstanceId, Instances, Interpreter};
use lustre_verify::unstable::syntax::{Dialect, Severity};

const DIALECTS: [Dialect; 5] = [
    Dialect::Default,
    Dialect::Kind2,
    Dialect::Jkind,
    Dialect::Lustrec,
    Dialect::Velus,
];

/// The interpreter panics on a cycle or a value of the wrong shape that the checker let through.
fn run(program: &Program, root: NodeId) {
    let (node, instances) = (&program.nodes[root], Instances::new(program, root));
    let inputs = node
        .inputs
        .iter()
        .map(|&var| node.vars[var].domain.default_value());
    let inputs: Vec<_> = inputs.collect();
    let (mut interpreter, mut oracle) = (Interpreter::new(program, &instances), Defaults);
    interpreter.limit_numbers(1024);
    for _ in 0..3 {
        let mut tick = interpreter.step(&inputs, &mut oracle);
        for stream in &node.streams {
            tick.show(InstanceId::ROOT, stream);
        }
        tick.broken_checks();
        tick.commit();
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (loaded, _) = in_memory::load(bytes, DIALECTS[bytes.len() % DIALECTS.len()]);
    let failed = loaded
        .diagnostics
        .iter()
        .any(|d| d.severity == Severity::Error);
    assert_eq!(failed, loaded.program.is_none());
    if let Some(program) = &loaded.program {
        for root in program::roots(program, None).unwrap_or_default() {
            run(program, root);
        }
    }
});
