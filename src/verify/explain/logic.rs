//! Facts with their negations pushed inwards, from which memories can be taken out.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::arena::deeper;
use crate::term::simplify::Simplifier;
use crate::term::{Build, Node, Op, Term, Var};
use crate::value::Value;

/// Two alternatives are multiplied out into at most this many clauses.
const MOST_CLAUSES: usize = 64;
/// Literals that one fact may unfold into. Past them it says nothing.
const MOST_LITERALS: usize = 200_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Fact {
    Literal(Term, bool),
    /// `And` or `Or`, of parts that are not the same join.
    Join(Op, Vec<Fact>),
}

impl Fact {
    pub const TRUE: Self = Self::Join(Op::And, Vec::new());
    pub const FALSE: Self = Self::Join(Op::Or, Vec::new());

    pub fn join(op: Op, parts: impl IntoIterator<Item = Self>) -> Self {
        let absorbing = if op == Op::And {
            Self::FALSE
        } else {
            Self::TRUE
        };
        let mut distinct = IndexSet::new();
        for part in parts.into_iter().flat_map(|part| part.parts(op)) {
            let clashes = matches!(part, Self::Literal(term, sign) if distinct.contains(&Self::Literal(term, !sign)));
            if clashes || part == absorbing {
                return absorbing;
            }
            distinct.insert(part);
        }
        match distinct.len() {
            1 => distinct.pop().unwrap_or(absorbing),
            _ => Self::Join(op, distinct.into_iter().collect()),
        }
    }

    pub fn parts(self, op: Op) -> Vec<Self> {
        match self {
            Self::Join(own, parts) if own == op => parts,
            other => vec![other],
        }
    }

    pub fn literals(&self) -> Vec<Term> {
        match self {
            Self::Literal(term, _) => vec![*term],
            Self::Join(_, parts) => deeper(|| parts.iter().flat_map(Self::literals).collect()),
        }
    }

    fn map(&self, f: &mut impl FnMut(Term, bool) -> Self) -> Self {
        match self {
            Self::Literal(term, sign) => f(*term, *sign),
            Self::Join(op, parts) => deeper(|| Self::join(*op, parts.iter().map(|it| it.map(f)))),
        }
    }

    /// The disjunction, with what the two share kept outside it.
    pub fn either(self, other: Self) -> Self {
        let [left, right] = [self, other].map(|it| IndexSet::<Self>::from_iter(it.parts(Op::And)));
        let own = |these: &IndexSet<Self>, those| Vec::from_iter(these.difference(those).cloned());
        let (shared, left, right) = (
            left.intersection(&right),
            own(&left, &right),
            own(&right, &left),
        );
        let or = |a: &Self, b: &Self| Self::join(Op::Or, [a.clone(), b.clone()]);
        let rest: Vec<_> = if left.len() * right.len() <= MOST_CLAUSES {
            (left
                .iter()
                .flat_map(|a| right.iter().map(move |b| or(a, b))))
            .collect()
        } else {
            vec![or(&Self::join(Op::And, left), &Self::join(Op::And, right))]
        };
        Self::join(Op::And, shared.cloned().chain(rest))
    }
}

/// The store of the facts' terms.
#[derive(Default)]
pub struct Logic {
    pub built: Simplifier,
}

impl Logic {
    /// The term as a fact, or something weaker where it is too large.
    pub fn fact(&self, term: Term, sign: bool) -> Fact {
        self.unfold(term, sign, &mut { MOST_LITERALS })
    }

    fn unfold(&self, term: Term, sign: bool, room: &mut usize) -> Fact {
        let Some(less) = room.checked_sub(1) else {
            return Fact::TRUE;
        };
        *room = less;
        match self.built.terms.node(term) {
            Node::Const(value) if value.is_true() == sign => Fact::TRUE,
            Node::Const(_) => Fact::FALSE,
            Node::Op(Op::Not, inner) => self.unfold(inner[0], !sign, room),
            Node::Op(op @ (Op::And | Op::Or), _) => {
                let join = if (*op == Op::And) == sign {
                    Op::And
                } else {
                    Op::Or
                };
                let parts = self.built.terms.split(*op, term).into_iter();
                deeper(|| Fact::join(join, parts.map(|part| self.unfold(part, sign, room))))
            }
            _ => Fact::Literal(term, sign),
        }
    }

    pub fn term(&mut self, fact: &Fact) -> Term {
        match fact {
            Fact::Literal(term, true) => *term,
            Fact::Literal(term, false) => self.built.not(*term),
            Fact::Join(op, parts) => {
                let parts: Vec<Term> = deeper(|| parts.iter().map(|it| self.term(it)).collect());
                match op {
                    Op::And => self.built.all(parts),
                    _ => self.built.any(parts),
                }
            }
        }
    }

    /// In order.
    pub fn memories(&self, fact: &Fact) -> Vec<Var> {
        let terms = &self.built.terms;
        let beneath = terms.beneath(fact.literals()).into_iter();
        let mut memories = Vec::from_iter(beneath.filter_map(|term| terms.as_var(term)));
        memories.sort_unstable();
        memories
    }

    fn find(&self, memory: Var) -> Option<Term> {
        let (_, sort) = self.built.terms.vars().find(|it| it.0 == memory)?;
        self.built.terms.find_var(memory, sort)
    }

    pub fn assign(&mut self, fact: &Fact, memory: Var, value: Value) -> Fact {
        let Some(var) = self.find(memory) else {
            return fact.clone();
        };
        let value = self.built.constant(value, self.built.terms.sort(var));
        self.replace(fact, var, value)
    }

    fn replace(&mut self, fact: &Fact, var: Term, by: Term) -> Fact {
        let mut made = FxHashMap::from_iter([(var, by)]);
        for term in self.built.terms.beneath(fact.literals()) {
            if let Node::Op(op, parts) = self.built.terms.node(term).clone()
                && parts.iter().any(|part| made.contains_key(part))
            {
                let parts = Vec::from_iter(parts.iter().map(|it| *made.get(it).unwrap_or(it)));
                made.insert(term, self.built.op(op, &parts));
            }
        }
        fact.map(&mut |term, sign| match made.get(&term) {
            Some(&new) => self.fact(new, sign),
            None => Fact::Literal(term, sign),
        })
    }

    /// A consequence that does not speak of the memory. It is the strongest where the memory's
    /// `values` are given, or it equals something else.
    pub fn forget(&mut self, fact: Fact, memory: Var, values: &[Value]) -> Fact {
        let reads = |logic: &Self, fact: &Fact| logic.memories(fact).contains(&memory);
        if let Fact::Join(Op::Or, parts) = fact {
            let parts = parts
                .into_iter()
                .map(|it| deeper(|| self.forget(it, memory, values)));
            return Fact::join(Op::Or, parts);
        }
        let (own, others): (Vec<_>, Vec<_>) =
            (fact.parts(Op::And).into_iter()).partition(|it| reads(self, it));
        let equal = own.iter().find_map(|it| self.definition(it, memory));
        let own = match (Fact::join(Op::And, own), equal) {
            (own @ Fact::Join(Op::Or, _), _) => self.forget(own, memory, values),
            (own, Some((var, by))) => self.replace(&own, var, by),
            (own, None) => {
                let cases = values
                    .iter()
                    .map(|it| self.assign(&own, memory, it.clone()));
                let exact = cases.reduce(Fact::either);
                let exact = exact.filter(|it| it.literals().len() <= MOST_LITERALS / MOST_CLAUSES);
                exact.unwrap_or_else(|| {
                    own.map(&mut |term, sign| match Fact::Literal(term, sign) {
                        literal if reads(self, &literal) => Fact::TRUE,
                        literal => literal,
                    })
                })
            }
        };
        Fact::join(Op::And, others.into_iter().chain([own]))
    }

    /// The memory's term, and one without it that this fact says it equals.
    fn definition(&self, fact: &Fact, memory: Var) -> Option<(Term, Term)> {
        let (terms, &Fact::Literal(term, true)) = (&self.built.terms, fact) else {
            return None;
        };
        let sides = terms.operands_of(Op::Equal, term)?;
        [(sides[0], sides[1]), (sides[1], sides[0])]
            .into_iter()
            .find(|&(var, by)| {
                terms.as_var(var) == Some(memory) && !terms.vars_in(by).contains(&memory)
            })
    }
}
