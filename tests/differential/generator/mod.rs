//! A seeded generator of small finite programs, with properties that are hard to guess.

mod blocks;
mod equations;
mod expressions;
mod library;
mod properties;
mod scope;
mod timers;

use fastrand::Rng;
use lustre_verify::Dialect;

use self::scope::{Scope, Signature, Type, Var};
use crate::search::{Truth, Undecided, search};
use crate::sketch::{Sketch, optional};

pub const ROOT: &str = "top";

/// Outside timed controllers, every integer stream lies between 0 and this.
pub const LARGEST: i64 = 3;

/// In bytes. Longer programs cost more time than they find faults.
const MAX_LENGTH: usize = 2800;

/// One seed in so many gives a timed controller.
const TIMED_EVERY: u64 = 5;

const PRELUDE: [&str; 6] = [
    "type colour = enum { Red, Green, Blue };\n",
    "type pair = struct { flag: bool; size: int };\n",
    "function clamp (x: int) returns (y: int);\nlet y = if x < 0 then 0 else if x > 3 then 3 else x; tel\n",
    "function next (x: int) returns (y: int);\nlet y = if x >= 3 then 0 else x + 1; tel\n",
    "function above (x: int) returns (y: int);\nlet y = if x >= 3 then 3 else x + 1; tel\n",
    "function turn (x: colour) returns (y: colour);\nlet y = if x = Red then Green else if x = Green then Blue else Red; tel\n",
];

/// Stands in the root where the properties will go that are chosen after a first search.
const CHOSEN_LATER: &str = "-- properties\n";

pub struct Case {
    pub sketch: Sketch,
    pub dialect: Dialect,
    pub truth: Truth,
}

struct Generator {
    rng: Rng,
    names: usize,
    nodes: Vec<Signature>,
    has_free_constant: bool,
    // What the current node may still hold, so that its states stay few.
    memories_left: usize,
    automata_left: usize,
    calls_left: usize,
}

/// The same seed always gives the same case.
pub fn generate(seed: u64) -> Case {
    let mut rng = Rng::with_seed(seed);
    loop {
        let mut generator = Generator {
            has_free_constant: rng.u32(..100) < 8,
            rng: rng.fork(),
            names: 0,
            nodes: Vec::new(),
            memories_left: 0,
            automata_left: 0,
            calls_left: 0,
        };
        if let Some(case) = generator.case(seed) {
            return case;
        }
    }
}

impl Generator {
    fn case(&mut self, seed: u64) -> Option<Case> {
        let dialect = match self.rng.u32(..10) {
            0 => Dialect::Kind2,
            1 => Dialect::Jkind,
            2 => Dialect::Lustrec,
            3 => Dialect::Velus,
            _ => Dialect::Default,
        };
        let decide = |sketch: &Sketch| match search(&sketch.text(), dialect) {
            Ok(truth) => Some(truth),
            Err(Undecided::TooLarge | Undecided::Infinite) => None,
            Err(Undecided::Refused(errors)) => {
                panic!(
                    "seed {seed}, {dialect:?}: refused\n{}\n{errors}",
                    sketch.text()
                )
            }
        };
        let sketch = if seed % TIMED_EVERY == TIMED_EVERY - 1 {
            let draft = self.timed_program();
            let survey = decide(&draft)?;
            self.with_timing_properties(draft, &survey)?
        } else {
            let draft = Some(self.program()).filter(|draft| draft.text().len() <= MAX_LENGTH)?;
            let survey = decide(&draft)?;
            self.choose_properties(draft, &survey)?
        };
        let truth = decide(&sketch).filter(|truth| !truth.properties.is_empty())?;
        Some(Case {
            sketch,
            dialect,
            truth,
        })
    }

    fn program(&mut self) -> Sketch {
        let mut text = PRELUDE.map(optional).concat();
        if self.has_free_constant {
            text += &optional("const Setting: bool;\n");
        }
        if self.chance(10) {
            text += &optional(&self.imported());
        }
        for _ in 0..self.pick(&[0, 1, 1, 1, 2, 2]) {
            text += &optional(&self.callee());
        }
        text += &self.root();
        Sketch(library::used_in(&text) + &text)
    }

    fn imported(&mut self) -> String {
        let (name, input) = (self.fresh("outside"), self.var_of("i", Type::Bool));
        let ty = self.pick(&[Type::Bool, Type::Bool, Type::Colour]);
        let output = self.var_of("o", ty);
        let (inputs, outputs) = ([input], [output]);
        let header = header(&name, &inputs, &outputs);
        (self.memories_left, self.calls_left) = (1, 0);
        let text = match self.chance(30) {
            true => format!("function imported {header}"),
            false => format!(
                "node imported {header}{}",
                self.node_contract(&inputs, &outputs)
            ),
        };
        self.nodes.push(Signature {
            name,
            inputs: vec![(Type::Bool, false)],
            outputs: vec![ty],
        });
        text
    }

    fn callee(&mut self) -> String {
        (self.memories_left, self.automata_left, self.calls_left) = (2, self.rng.usize(..2), 1);
        let name = self.fresh("n");
        let inputs: Vec<_> = (0..self.rng.usize(1..=2)).map(|_| self.var("i")).collect();
        let outputs: Vec<_> = (0..self.pick(&[1, 1, 1, 2]))
            .map(|_| self.var("o"))
            .collect();
        let delayed: Vec<_> = inputs.iter().map(|_| self.chance(15)).collect();
        let prompt = inputs
            .iter()
            .zip(&delayed)
            .filter(|(_, delayed)| !**delayed);
        let scope = Scope {
            ready: prompt.map(|(var, _)| var.clone()).collect(),
            visible: [&inputs[..], &outputs].concat(),
            ..Scope::default()
        };
        let count = usize::from(self.chance(35));
        let locals = self.locals(count, &scope);
        let body = self.body(&locals, &outputs, &scope, 0, "");
        let contract = match self.chance(30) {
            true => self.node_contract(&inputs, &outputs),
            false => String::new(),
        };
        let text = format!("node {}{contract}{body}", header(&name, &inputs, &outputs));
        self.nodes.push(Signature {
            name,
            inputs: inputs.iter().map(|var| var.ty).zip(delayed).collect(),
            outputs: outputs.iter().map(|var| var.ty).collect(),
        });
        text
    }

    fn root(&mut self) -> String {
        (self.memories_left, self.automata_left, self.calls_left) = (3, self.rng.usize(..3), 3);
        let mut inputs = vec![self.var_of("i", Type::Bool)];
        if self.chance(75) {
            let ty = self.pick(&[
                Type::Bool,
                Type::Bool,
                Type::Bool,
                Type::Word,
                Type::Colour,
                Type::Int,
            ]);
            let narrow = ty == Type::Int;
            inputs.push(Var {
                narrow,
                ..self.var_of("i", ty)
            });
        }
        let mut outputs: Vec<_> = (0..self.rng.usize(1..=2)).map(|_| self.var("o")).collect();
        // Give the last callee a use.
        if let Some(callee) = self.nodes.last() {
            let types = callee.outputs.clone();
            outputs.splice(..1, types.into_iter().map(|ty| self.var_of("o", ty)));
        }
        let scope = Scope {
            ready: inputs.clone(),
            visible: [&inputs[..], &outputs].concat(),
            ..Scope::default()
        };
        let count = self.rng.usize(1..=2);
        let locals = self.locals(count, &scope);
        let body = self.body(&locals, &outputs, &scope, 0, CHOSEN_LATER);
        let contract = match self.chance(12) {
            true => self.node_contract(&inputs, &outputs),
            false => String::new(),
        };
        format!("node {}{contract}{body}", header(ROOT, &inputs, &outputs))
    }

    fn node_contract(&mut self, inputs: &[Var], outputs: &[Var]) -> String {
        let before = Scope {
            ready: inputs.to_vec(),
            visible: [inputs, outputs].concat(),
            ..Scope::default()
        };
        self.contract(&before, &before.delayed())
    }

    fn var(&mut self, prefix: &str) -> Var {
        let ty = match self.rng.u32(..100) {
            0..36 => Type::Bool,
            36..64 => Type::Int,
            64..74 => Type::Word,
            74..86 => Type::Colour,
            86..92 => Type::Record,
            92..97 => Type::Array,
            _ => Type::Real,
        };
        let narrow = ty == Type::Int && self.chance(8);
        Var {
            narrow,
            ..self.var_of(prefix, ty)
        }
    }

    fn var_of(&mut self, prefix: &str, ty: Type) -> Var {
        Var {
            name: self.fresh(prefix),
            ty,
            clock: Vec::new(),
            narrow: false,
        }
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }
}

fn header(name: &str, inputs: &[Var], outputs: &[Var]) -> String {
    let list = |vars: &[Var]| Vec::from_iter(vars.iter().map(Var::declaration)).join("; ");
    format!("{name} ({}) returns ({});\n", list(inputs), list(outputs))
}

/// The label within a property's name, which is all that every stage keeps of it.
pub fn label_of(name: &str) -> Option<&str> {
    let is_label = |word: &&str| {
        word.strip_prefix('p')
            .is_some_and(|n| n.parse::<u32>().is_ok())
    };
    name.rsplit(|c: char| !c.is_alphanumeric()).find(is_label)
}
