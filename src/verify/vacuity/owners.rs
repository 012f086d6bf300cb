//! The parts of a model that impose constraints: what each chooses, and what it sees first.

use rustc_hash::FxHashMap;

use crate::arena::{Reached, grouped, reach};
use crate::horn::clauses::Choice;
use crate::program::{Binary, Cause, ExprKind};
use crate::run::{InstanceId, Instances, Site};
use crate::system::game::Component;
use crate::term::{Node, Op, Term, Terms, Var};
use crate::verify::task::Task;
use crate::verify::task::constraint::Author;
use crate::verify::task::encoded::Compiled;

/// The constraints of one author in one instance.
pub struct Owner {
    pub instance: InstanceId,
    pub author: Author,
    /// Positions among the task's.
    pub constraints: Vec<usize>,
    /// What it may choose in order to meet them.
    pub choices: Component,
    /// What the constraints read within a tick.
    pub reads: Component,
    /// What its arguments and its clock read within a tick.
    pub arguments: Component,
}

pub fn meet(a: &Component, b: &Component) -> bool {
    !a.inputs.is_disjoint(&b.inputs) || !a.functions.is_disjoint(&b.functions)
}

pub fn read_by(terms: &Terms, roots: impl IntoIterator<Item = Term>) -> Component {
    let mut read = Component::default();
    for term in terms.beneath(roots) {
        match terms.node(term) {
            Node::Var(var) => _ = read.inputs.insert(*var),
            Node::Op(Op::Apply(function, _), _) => _ = read.functions.insert(*function),
            _ => {}
        }
    }
    read
}

/// The owners, and the model with a goal for each: that it is idle. That of an imported node also
/// reads the arguments. The assertions of each state have an owner of their own.
pub fn survey(task: &Task) -> (Compiled, Vec<Owner>) {
    let all = task.constraints.iter().enumerate();
    let imposed = grouped(
        all.filter(|it| it.1.author != Author::User)
            .map(|(at, it)| {
                let scope = (it.author == Author::State).then(|| task.check(it.site).scope);
                ((it.site.0, it.author, scope), at)
            }),
    );
    let places = imposed.keys().map(|it| (it.0, (it.1, it.2)));
    let compiled = Compiled::new(&task.asking(places, |there, (author, scope)| {
        there.site.scope = scope.unwrap_or(there.site.scope);
        let mut any = there.truth(false);
        for input in there
            .node
            .inputs
            .clone()
            .into_iter()
            .filter(|_| author == Author::Import)
        {
            let value = there.read(input);
            let differs = there.binary(Binary::NotEqual, value, value);
            any = there.binary(Binary::Or, any, differs);
        }
        any
    }));
    let (system, inputs) = (&compiled.system, compiled.inputs_by_choice());
    let owner = |(((instance, author, _), constraints), &probe): ((_, Vec<usize>), &Term)| Owner {
        instance,
        author,
        choices: choices(task, &inputs, instance, author),
        reads: read_by(
            &system.terms,
            constraints.iter().map(|&at| system.later.assumptions[at]),
        ),
        arguments: read_by(&system.terms, [probe]),
        constraints,
    };
    let owners = imposed.into_iter().zip(&system.later.goals).map(owner);
    let owners = owners.collect();
    (compiled, owners)
}

type Inputs = FxHashMap<(InstanceId, Choice), Var>;

pub fn choices(task: &Task, inputs: &Inputs, instance: InstanceId, author: Author) -> Component {
    let (node, program) = (task.node(instance), &task.program);
    let prefix = format!("{}.", node.name);
    let is_own_constant = |id| {
        let constant: &crate::program::FreeConstant = &program.constants[id];
        match author {
            // The result of a function without arguments.
            Author::Import => constant.name.starts_with(&prefix),
            Author::LocalConstant => node.checks.values().any(|it| {
                it.span == constant.span && Author::of(node, it) == Author::LocalConstant
            }),
            _ => false,
        }
    };
    let mut own = Component::default();
    for (expr, found) in node.exprs.iter() {
        let choice = match (&found.kind, author) {
            (ExprKind::Arbitrary(_, Cause::ImportedOutput | Cause::Witness), Author::Import)
            | (ExprKind::Arbitrary(_, Cause::AlgebraicLoop), Author::Loop) => {
                let site = Site { instance, expr };
                let site = (task.comparison().and_then(|it| it.twins.get(&site))).unwrap_or(&site);
                (site.instance, Choice::Arbitrary(site.expr))
            }
            (&ExprKind::Constant(id), _) if is_own_constant(id) => {
                (InstanceId::ROOT, Choice::Constant(id))
            }
            (ExprKind::Apply(id, _), Author::Import) => {
                own.functions.insert(id.0);
                continue;
            }
            _ => continue,
        };
        own.inputs.extend(inputs.get(&choice));
    }
    own
}

/// Whether it is a function whose contract speaks of earlier ticks.
pub fn is_function_with_memory(task: &Task, owner: &Owner) -> bool {
    let beneath = || Instances::new(&task.program, task.instances[owner.instance].node);
    !owner.choices.functions.is_empty() && beneath().have_memory(&task.program)
}

/// Who depends on whose choices within a tick.
pub struct Flow {
    /// For each owner, those that read or share its choices.
    readers: Vec<Vec<usize>>,
}

impl Flow {
    pub fn new(owners: &[Owner]) -> Self {
        let (mut of_input, mut of_function) = (FxHashMap::default(), FxHashMap::default());
        let playing = owners
            .iter()
            .enumerate()
            .filter(|it| it.1.author != Author::State);
        for (at, owner) in playing {
            for seen in [&owner.reads, &owner.arguments, &owner.choices] {
                for input in &seen.inputs {
                    of_input.entry(input).or_insert_with(Vec::new).push(at);
                }
                for function in &seen.functions {
                    of_function
                        .entry(function)
                        .or_insert_with(Vec::new)
                        .push(at);
                }
            }
        }
        let readers = |owner: &Owner| {
            let inputs = owner.choices.inputs.iter().flat_map(|it| of_input.get(it));
            let functions = owner.choices.functions.iter();
            let functions = functions.flat_map(|it| of_function.get(it));
            inputs.chain(functions).flatten().copied().collect()
        };
        let readers = owners.iter().map(readers).collect();
        Self { readers }
    }

    /// An owner, and those that can move only with it or after it.
    pub fn downstream(&self, start: usize) -> Reached<usize> {
        reach([start], |at, next| next.extend(&self.readers[at]))
    }
}
