//! The truth about a small finite program, by breadth-first search in the interpreter.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use indexmap::IndexSet;
use lustre_verify::Dialect;
use lustre_verify::unstable::model::types::{Domain, Scalar};
use lustre_verify::unstable::program::{
    Binary, Check, CheckKind, ConstantId, ExprId, ExprKind, FunctionId, Program, Role, ScopeId,
    Stream,
};
use lustre_verify::unstable::run::{InstanceId, Instances, Interpreter, Oracle, Tick};
use lustre_verify::unstable::value::Value;
use lustre_verify::unstable::{load, program, syntax};

use crate::generator::{LARGEST, ROOT};

/// Steps of the interpreter after which a program counts as too large.
const MAX_STEPS: usize = 2500;

/// Where no run is this long, a property that holds is vacuous.
const VACUITY_TICKS: usize = 32;

pub struct Fact {
    /// A `check reachable`, for which a trace means `valid`.
    pub is_goal: bool,
    /// The ticks of the shortest trace, if there is one.
    pub shortest: Option<usize>,
}

pub struct Truth {
    pub properties: BTreeMap<String, Fact>,
    pub vacuous: bool,
    /// It divides by a variable, computes with bits or applies a function without a body, which
    /// Spacer cannot always do.
    pub has_hard_terms: bool,
    /// The root's scalars that are on the base clock.
    pub observed: Vec<String>,
    /// Each combination of their values that occurs, with the ticks of the shortest run to it.
    pub observations: BTreeMap<Vec<String>, usize>,
}

#[derive(Debug)]
pub enum Undecided {
    Refused(String),
    TooLarge,
    Infinite,
}

/// What a run has settled for good.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Settled {
    constants: BTreeMap<ConstantId, Value>,
    functions: BTreeMap<(FunctionId, Vec<Value>), Value>,
}

/// Goes through every sequence of choices of one tick, like an odometer.
pub struct Chooser<'a> {
    program: &'a Program,
    instances: &'a Instances,
    /// Each choice so far, and how many alternatives it has.
    trail: Vec<(i64, i64)>,
    made: usize,
    pub settled: Settled,
    pub met_infinite: bool,
}

impl<'a> Chooser<'a> {
    pub fn new(program: &'a Program, instances: &'a Instances) -> Self {
        Self {
            program,
            instances,
            trail: Vec::new(),
            made: 0,
            settled: Settled::default(),
            met_infinite: false,
        }
    }

    fn choose(&mut self, count: i64) -> i64 {
        if self.made == self.trail.len() {
            self.trail.push((0, count));
        }
        self.made += 1;
        self.trail[self.made - 1].0
    }

    pub fn member(&mut self, domain: &Domain) -> Value {
        let bounds = || {
            Some((
                domain.low.as_ref()?.to_i64()?,
                domain.high.as_ref()?.to_i64()?,
            ))
        };
        match (domain.scalar, bounds()) {
            (Scalar::Bool, _) => Value::Bool(self.choose(2) == 1),
            (_, Some((low, high))) => Value::int(low + self.choose(high - low + 1)),
            (_, None) => {
                self.met_infinite = true;
                domain.default_value()
            }
        }
    }

    /// False once every sequence has been tried.
    pub fn advance(&mut self) -> bool {
        self.made = 0;
        while let Some((choice, count)) = self.trail.pop() {
            if choice + 1 < count {
                self.trail.push((choice + 1, count));
                return true;
            }
        }
        false
    }
}

impl Oracle for Chooser<'_> {
    fn arbitrary(&mut self, _: usize, at: InstanceId, expr: ExprId, domain: &Domain) -> Value {
        match self.program.nodes[self.instances[at].node].exprs[expr].kind {
            // The generator clamps every such `int`, so these values stand for all.
            ExprKind::Divide(..) if domain.scalar == Scalar::Int => {
                Value::int(self.choose(LARGEST + 1))
            }
            _ => self.member(domain),
        }
    }

    fn constant(&mut self, id: ConstantId) -> Value {
        if !self.settled.constants.contains_key(&id) {
            let value = self.member(&self.program.constants[id].domain);
            self.settled.constants.insert(id, value);
        }
        self.settled.constants[&id].clone()
    }

    fn apply(&mut self, function: FunctionId, arguments: &[Value]) -> Value {
        let entry = (function, arguments.to_vec());
        if !self.settled.functions.contains_key(&entry) {
            let value = self.member(&self.program.functions[function].result);
            self.settled.functions.insert(entry.clone(), value);
        }
        self.settled.functions[&entry].clone()
    }
}

pub struct InMemory<'a>(pub &'a str);

impl syntax::FileReader for InMemory<'_> {
    fn read(&self, _: &Path, _: u64) -> std::io::Result<Vec<u8>> {
        Ok(self.0.into())
    }
}

pub fn is_ignored(program: &Program, instance: InstanceId, check: &Check) -> bool {
    check.kind == CheckKind::Assert
        && instance != InstanceId::ROOT
        && program.dialect == Dialect::Jkind
}

pub fn is_assumed(instance: InstanceId, check: &Check) -> bool {
    match check.kind {
        CheckKind::Assert | CheckKind::Premise | CheckKind::Given => true,
        CheckKind::Assume | CheckKind::InputSubrange => {
            instance == InstanceId::ROOT && check.scope == ScopeId::BODY
        }
        _ => false,
    }
}

pub fn search(text: &str, dialect: Dialect) -> Result<Truth, Undecided> {
    let mut sources = syntax::Sources::default();
    let loaded = load::load(
        Path::new("model.lus"),
        &InMemory(text),
        dialect,
        &mut sources,
    );
    let Some(program) = &loaded.program else {
        let errors = loaded
            .diagnostics
            .iter()
            .filter(|d| d.severity == syntax::Severity::Error);
        return Err(Undecided::Refused(format!("{:#?}", Vec::from_iter(errors))));
    };
    let root = program::roots(program, Some(ROOT)).map_err(|e| Undecided::Refused(e.message))?[0];
    explore(program, &Instances::new(program, root))
}

fn explore(program: &Program, instances: &Instances) -> Result<Truth, Undecided> {
    let root = &program.nodes[instances.root()];
    let check_of = |instance: InstanceId, id| &program.nodes[instances[instance].node].checks[id];
    let is_visible = |stream: &&Stream| {
        stream.scope == ScopeId::BODY
            && matches!(stream.role, Role::Output | Role::Local)
            && !stream.name.contains(' ')
    };
    let observed = root.streams.iter().filter(is_visible).flat_map(|s| &s.vars);
    let observed: Vec<_> = observed
        .filter(|&&var| root.vars[var].clock == program::Clock::Base)
        .collect();
    let observe = |tick: &mut Tick| -> Vec<Value> {
        let values = observed
            .iter()
            .map(|&&var| tick.value(InstanceId::ROOT, var));
        values.map(Option::unwrap).collect()
    };

    // Kind 2 also asks whether each mode of the root can be active.
    let is_asked = |stream: &&Stream| {
        program.dialect == Dialect::Kind2
            && stream.role == Role::Mode
            && stream.scope == ScopeId::BODY
    };
    let mut modes = Vec::from_iter(
        root.streams
            .iter()
            .filter(is_asked)
            .map(|mode| (mode, None)),
    );

    let mut interpreter = Interpreter::new(program, instances);
    let mut chooser = Chooser::new(program, instances);
    let mut states = IndexSet::from([(interpreter.snapshot(), Settled::default())]);
    let (mut depths, mut successors) = (vec![0], Vec::new());
    let (mut shortest, mut observations) = (BTreeMap::new(), BTreeMap::new());
    let mut steps = 0;
    while let Some((memory, settled)) = states.get_index(successors.len()).cloned() {
        let depth = depths[successors.len()];
        let mut targets = BTreeSet::new();
        loop {
            steps += 1;
            if steps > MAX_STEPS {
                return Err(Undecided::TooLarge);
            }
            chooser.settled.clone_from(&settled);
            let inputs = root
                .inputs
                .iter()
                .map(|&var| chooser.member(&root.vars[var].domain));
            let inputs: Vec<_> = inputs.collect();
            interpreter.restore(&memory, depth);
            let mut tick = interpreter.step(&inputs, &mut chooser);
            let mut broken = tick.broken_checks();
            broken.retain(|&(at, id)| !is_ignored(program, at, check_of(at, id)));
            if !broken
                .iter()
                .any(|&(at, id)| is_assumed(at, check_of(at, id)))
            {
                for check in broken {
                    shortest.entry(check).or_insert(depth + 1);
                }
                observations.entry(observe(&mut tick)).or_insert(depth + 1);
                for (mode, shortest) in &mut modes {
                    if tick.value(InstanceId::ROOT, mode.vars[0]) == Some(Value::Bool(true)) {
                        shortest.get_or_insert(depth + 1);
                    }
                }
                tick.commit();
                let state = (interpreter.snapshot(), chooser.settled.clone());
                targets.insert(states.insert_full(state).0);
                depths.resize(states.len(), depth + 1);
            }
            if chooser.met_infinite {
                return Err(Undecided::Infinite);
            }
            if !chooser.advance() {
                break;
            }
        }
        successors.push(targets);
    }

    let mut properties = BTreeMap::new();
    for (at, instance) in instances.iter() {
        let checks = program.nodes[instance.node].checks.iter();
        for (id, check) in checks.filter(|(_, check)| !is_assumed(at, check)) {
            let fact = Fact {
                is_goal: check.kind == CheckKind::Reachable,
                shortest: shortest.get(&(at, id)).copied(),
            };
            properties.insert(instances.qualify(program, at, &check.name), fact);
        }
    }
    for (mode, shortest) in modes {
        let fact = Fact {
            is_goal: true,
            shortest,
        };
        properties.insert(format!("mode {} is reachable", mode.name), fact);
    }
    let show = |values: Vec<Value>| {
        let scalars = observed.iter().map(|&&var| root.vars[var].domain.scalar);
        let shown = scalars.zip(values).map(|(ty, value)| match ty {
            Scalar::Word(_) => format!("(sint@<2> {})", value.number()),
            _ => ty.show(&value, &program.enums),
        });
        shown.collect()
    };
    Ok(Truth {
        properties,
        vacuous: !has_long_run(&successors),
        has_hard_terms: has_hard_terms(program, instances),
        observed: observed
            .iter()
            .map(|&&var| root.vars[var].name.clone().unwrap())
            .collect(),
        observations: observations
            .into_iter()
            .map(|(values, ticks)| (show(values), ticks))
            .collect(),
    })
}

fn has_long_run(successors: &[BTreeSet<usize>]) -> bool {
    let mut alive = vec![true; successors.len()];
    for _ in 0..VACUITY_TICKS {
        alive = successors
            .iter()
            .map(|next| next.iter().any(|&state| alive[state]))
            .collect();
    }
    alive[0]
}

fn has_hard_terms(program: &Program, instances: &Instances) -> bool {
    instances.iter().any(|(_, instance)| {
        let exprs = &program.nodes[instance.node].exprs;
        exprs.values().any(|expr| match expr.kind {
            ExprKind::Divide(_, _, divisor) => !matches!(exprs[divisor].kind, ExprKind::Literal(_)),
            ExprKind::Apply(..) | ExprKind::Binary(Binary::Word(..), ..) => true,
            _ => false,
        })
    })
}

#[test]
fn search_finds_shortest_traces_within_the_assumptions() {
    let text = "node top (up: bool) returns (n: int);
        let
          n = 0 -> if up and pre n < 3 then pre n + 1 else pre n;
          assert true -> not (up and pre up);
          check \"small\" n < 3;
          check \"bounded\" n <= 3;
        tel";
    let truth = search(text, Dialect::Default).unwrap();
    assert_eq!(truth.properties["small"].shortest, Some(6));
    assert_eq!(truth.properties["bounded"].shortest, None);
    assert!(!truth.vacuous);
    let stuck = text.replace("not (up and pre up)", "up and n < 2");
    assert!(search(&stuck, Dialect::Default).unwrap().vacuous);
}
