//! The value of a source expression: a tree whose leaves are scalar expressions.

use std::rc::Rc;

use super::clocks::Rate;
use super::{Checked, Checker, count};
use crate::model::types::{Domain, Scalar, Type};
use crate::program::ExprId;
use crate::syntax::{Problem, Span, limits};

#[derive(Clone, Copy)]
pub struct Leaf {
    pub expr: ExprId,
    /// Slower than the expression's own clock where `when` has sampled it.
    pub rate: Rate,
}

#[derive(Clone)]
pub enum Data {
    Leaf(Leaf),
    Group(Rc<Group>),
}

pub struct Group {
    pub shape: Shape,
    pub items: Vec<Data>,
    width: usize,
    depth: usize,
}

#[derive(Clone, PartialEq)]
pub enum Shape {
    /// Values side by side: never exactly one, and never within other data.
    List,
    Tuple,
    Array,
    Record(Rc<(String, Vec<String>)>),
}

impl Data {
    pub fn group(shape: Shape, items: Vec<Self>) -> Self {
        Self::Group(Rc::new(Group {
            width: items.iter().map(Self::width).sum(),
            depth: 1 + items.iter().map(Self::depth).max().unwrap_or(0),
            shape,
            items,
        }))
    }

    pub fn list(mut values: Vec<Self>) -> Self {
        match values.len() {
            1 => values.swap_remove(0),
            _ => Self::group(Shape::List, values),
        }
    }

    /// Data of this type; `leaves` must not run out.
    pub fn of_type(ty: &Type, leaves: &mut impl Iterator<Item = Leaf>) -> Self {
        let mut of = |ty| Self::of_type(ty, leaves);
        match ty {
            Type::Record { name, fields } => {
                let names = fields.iter().map(|field| field.0.clone()).collect();
                let shape = Shape::Record(Rc::new((name.clone(), names)));
                Self::group(shape, fields.iter().map(|field| of(&field.1)).collect())
            }
            Type::Tuple(items) => Self::group(Shape::Tuple, items.iter().map(of).collect()),
            Type::Array(item, size) => {
                Self::group(Shape::Array, (0..*size).map(|_| of(item)).collect())
            }
            Type::Scalar(_) => Self::Leaf(leaves.next().expect("a leaf for each scalar")),
        }
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Leaf(_) => 1,
            Self::Group(group) => group.width,
        }
    }

    fn depth(&self) -> usize {
        match self {
            Self::Leaf(_) => 0,
            Self::Group(group) => group.depth,
        }
    }

    /// The members of a list, or the one value.
    pub fn values(&self) -> &[Self] {
        match self {
            Self::Group(group) if group.shape == Shape::List => &group.items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn leaves(&self) -> Vec<Leaf> {
        fn collect(data: &Data, leaves: &mut Vec<Leaf>) {
            match data {
                Data::Leaf(leaf) => leaves.push(*leaf),
                Data::Group(group) => group.items.iter().for_each(|item| collect(item, leaves)),
            }
        }
        let mut leaves = Vec::with_capacity(self.width());
        collect(self, &mut leaves);
        leaves
    }

    /// The same shape with each leaf changed, left to right.
    pub fn try_map(&self, change: &mut impl FnMut(Leaf) -> Checked<Leaf>) -> Checked<Self> {
        Ok(match self {
            Self::Leaf(leaf) => Self::Leaf(change(*leaf)?),
            Self::Group(group) => {
                let items = group.items.iter().map(|item| item.try_map(change));
                Self::group(group.shape.clone(), items.collect::<Checked<_>>()?)
            }
        })
    }
}

impl Checker<'_> {
    pub(super) fn scalar(&self, leaf: Leaf) -> Scalar {
        self.draft.node.exprs[leaf.expr].scalar
    }

    pub(super) fn plain(&self, scalar: Scalar) -> Domain {
        Domain::of(scalar, &self.program.enums)
    }

    /// Of one value; a list counts as a tuple.
    pub(super) fn type_of(&self, data: &Data) -> Type {
        let group = match data {
            Data::Leaf(leaf) => return Type::Scalar(self.plain(self.scalar(*leaf))),
            Data::Group(group) => group,
        };
        let types = group.items.iter().map(|item| self.type_of(item));
        match &group.shape {
            Shape::List | Shape::Tuple => Type::Tuple(types.collect()),
            Shape::Array => Type::Array(Box::new(self.type_of(&group.items[0])), group.items.len()),
            Shape::Record(record) => Type::Record {
                name: record.0.clone(),
                fields: record.1.iter().cloned().zip(types).collect(),
            },
        }
    }

    pub(super) fn spell(&self, ty: &Type) -> String {
        format!("`{}`", ty.spelling(&self.program.enums))
    }

    pub(super) fn describe(&self, data: &Data) -> String {
        let spelling = |value| self.type_of(value).spelling(&self.program.enums);
        let types: Vec<String> = data.values().iter().map(spelling).collect();
        match types.as_slice() {
            [only] => format!("`{only}`"),
            _ => format!("`({})`", types.join(", ")),
        }
    }

    /// An error about types, with advice if they are `int` and `real`.
    pub(super) fn mismatch<T>(&mut self, span: Span, message: String) -> Checked<T> {
        let numbers = message.contains("`int`") && message.contains("`real`");
        let mixed = numbers && !message.contains("`int` or `real`");
        let problem = Problem::error("type", span, message);
        self.fail(match mixed {
            true => problem.help("write reals as `1.0`, and convert with `real(n)` or `int(x)`"),
            false => problem,
        })
    }

    /// `what` names the place that has the type.
    pub(super) fn expect_type(
        &mut self,
        data: &Data,
        ty: &Type,
        span: Span,
        what: impl FnOnce() -> String,
    ) -> Checked<()> {
        if data.values().len() == 1 && self.type_of(data).is_like(ty) {
            return Ok(());
        }
        let (wanted, found) = (self.spell(ty), self.describe(data));
        self.mismatch(
            span,
            format!("{} has type {wanted}, but this is {found}", what()),
        )
    }

    /// `what` names the two, as "the branches of `if`".
    pub(super) fn expect_alike(
        &mut self,
        a: &Data,
        b: &Data,
        span: Span,
        what: &str,
    ) -> Checked<()> {
        if a.values().len() == b.values().len() && self.type_of(a).is_like(&self.type_of(b)) {
            return Ok(());
        }
        let (a, b) = (self.describe(a), self.describe(b));
        self.mismatch(span, format!("{what} have different types: {a} and {b}"))
    }

    /// One scalar of one of these types.
    pub(super) fn expect_scalar(
        &mut self,
        data: &Data,
        allowed: &[Scalar],
        span: Span,
        what: &str,
    ) -> Checked<Leaf> {
        match data {
            Data::Leaf(leaf) if allowed.contains(&self.scalar(*leaf)) => Ok(*leaf),
            _ => {
                let spell = |scalar: &Scalar| scalar.spelling(&self.program.enums);
                let wanted = allowed.iter().map(spell).collect::<Vec<_>>().join("` or `");
                let found = self.describe(data);
                self.mismatch(
                    span,
                    format!("{what} must be `{wanted}`, but this is {found}"),
                )
            }
        }
    }

    pub(super) fn expect_one(&mut self, data: &Data, span: Span) -> Checked<()> {
        match data.values().len() {
            1 => Ok(()),
            n => self.mismatch(
                span,
                format!("expected one value, found {}", count(n, "value")),
            ),
        }
    }

    pub(super) fn expect_room(&mut self, width: usize, depth: usize, span: Span) -> Checked<()> {
        if width > limits::VALUE_SCALARS {
            let what = "this has too many scalars for one array, record or tuple";
            return self.fail(Problem::limit(span, what, limits::VALUE_SCALARS));
        }
        if depth > limits::TYPE_DEPTH {
            let what = "the type is nested too deeply";
            return self.fail(Problem::limit(span, what, limits::TYPE_DEPTH));
        }
        Ok(())
    }

    /// A record, tuple or array, within the limits.
    pub(super) fn assemble(&mut self, shape: Shape, items: Vec<Data>, span: Span) -> Checked<Data> {
        self.spend(items.len(), span)?;
        let data = Data::group(shape, items);
        self.expect_room(data.width(), data.depth(), span)?;
        Ok(data)
    }

    pub(super) fn map(
        &mut self,
        data: &Data,
        span: Span,
        mut change: impl FnMut(&mut Self, Leaf) -> Checked<Leaf>,
    ) -> Checked<Data> {
        self.spend(data.width() - data.width().min(1), span)?;
        data.try_map(&mut |leaf| change(self, leaf))
    }

    /// Combines two values of one type, leaf by leaf.
    pub(super) fn zip(
        &mut self,
        (a, b): (&Data, &Data),
        span: Span,
        what: &str,
        mut combine: impl FnMut(&mut Self, Leaf, Leaf) -> Checked<Leaf>,
    ) -> Checked<Data> {
        self.expect_alike(a, b, span, what)?;
        let mut others = b.leaves().into_iter();
        self.map(a, span, |checker, leaf| {
            let other = others
                .next()
                .expect("values of one type have as many leaves");
            combine(checker, leaf, other)
        })
    }
}
