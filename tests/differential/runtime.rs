//! `--runtime-checks` against the interpreter, which asks for a value only where it needs one: at a
//! tick where it needs a quotient by zero, a check of that instance must fail.

use fastrand::Rng;
use lustre_verify::Options;
use lustre_verify::unstable::model::types::{Domain, Scalar};
use lustre_verify::unstable::program::{
    self, CheckKind, ConstantId, ExprId, ExprKind, FunctionId, Program,
};
use lustre_verify::unstable::run::{Defaults, InstanceId, Instances, Interpreter, Oracle};
use lustre_verify::unstable::value::Value;
use lustre_verify::unstable::{load, syntax};

use crate::generator::features::{Construct, Feature, pair};
use crate::generator::{ROOT, generate_with};
use crate::graph::InMemory;
use crate::sketch::Side;

const TICKS: usize = 60;

struct Witness<'a> {
    program: &'a Program,
    instances: &'a Instances,
    divided_by_zero: Vec<InstanceId>,
}

impl Oracle for Witness<'_> {
    fn arbitrary(&mut self, _: usize, at: InstanceId, expr: ExprId, domain: &Domain) -> Value {
        let node = &self.program.nodes[self.instances[at].node];
        if let ExprKind::Divide(..) = node.exprs[expr].kind {
            self.divided_by_zero.push(at);
        }
        domain.default_value()
    }

    fn constant(&mut self, id: ConstantId) -> Value {
        Defaults.constant(id)
    }

    fn apply(&mut self, function: FunctionId, arguments: &[Value]) -> Value {
        Defaults.apply(function, arguments)
    }
}

pub fn any_of(domain: &Domain, rng: &mut Rng) -> Value {
    let bounds = [&domain.low, &domain.high].map(|it| it.as_ref()?.to_i64());
    match (domain.scalar, bounds) {
        (Scalar::Bool, _) => Value::Bool(rng.bool()),
        (_, [Some(low), Some(high)]) => Value::int(rng.i64(low..=high)),
        _ => domain.default_value(),
    }
}

#[test]
fn no_quotient_by_zero_escapes_the_run_time_checks() {
    let (seeds, mut caught, mut quiet) = (crate::seeds(), 0, 0);
    for seed in seeds {
        let wanted = vec![Feature::Construct(Construct::DivisionByZero), pair(seed)[1]];
        let (case, mut rng) = (generate_with(seed, wanted, false), Rng::with_seed(seed));
        let (text, mut options) = (case.sketch.text(Side::Written), Options::default());
        (options.dialect, options.runtime_checks) = (case.dialect, true);
        let mut sources = syntax::Sources::default();
        let loaded = load::load_with(
            "m.lus".as_ref(),
            &InMemory(&text),
            &(&options).into(),
            &mut sources,
        );
        let program = &loaded.program.expect("the checks add no error");
        let instances = &Instances::new(program, program::roots(program, Some(ROOT)).unwrap()[0]);
        let node = |at: InstanceId| &program.nodes[instances[at].node];
        let (root, mut interpreter) =
            (node(InstanceId::ROOT), Interpreter::new(program, instances));
        for number in 0..TICKS {
            let inputs = root
                .inputs
                .iter()
                .map(|&it| any_of(&root.vars[it].domain, &mut rng));
            let mut witness = Witness {
                program,
                instances,
                divided_by_zero: Vec::new(),
            };
            let mut tick = interpreter.step(&Vec::from_iter(inputs), &mut witness);
            let mut broken = tick.broken_checks();
            broken.retain(|&(at, id)| node(at).checks[id].kind == CheckKind::Runtime);
            for &output in &root.outputs {
                tick.value(InstanceId::ROOT, output);
            }
            tick.commit();
            for at in witness.divided_by_zero {
                let is_caught = broken.iter().any(|it| it.0 == at);
                assert!(
                    is_caught,
                    "seed {seed}, tick {number}, in {}:\n{text}",
                    node(at).name
                );
                caught += 1;
            }
            let divides = root.checks.values().any(|it| it.kind == CheckKind::Runtime);
            quiet += usize::from(divides && broken.is_empty());
        }
    }
    println!("{caught} quotients by zero caught, {quiet} ticks without a failure");
    assert!(caught > 0 && quiet > 0 || !crate::has_floors());
}
