//! The types of checked streams.

use itertools::Itertools;

use crate::arena::{Arena, ids};
use crate::syntax::limits;
use crate::value::float::{Encoding, Format};
use crate::value::word::Word;
use crate::value::{Number, Value};

ids!(EnumId);

/// An enumeration of the user's, or the states of an automaton.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Enumeration {
    pub name: String,
    pub constants: Vec<String>,
}

pub type Enumerations = Arena<EnumId, Enumeration>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    Bool,
    Int,
    Real,
    Word(Word),
    Enum(EnumId),
}

/// A scalar type with its bounds: a subrange's, a word's, or `0..=n-1` for an enumeration.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Domain {
    pub scalar: Scalar,
    pub low: Option<Number>,
    pub high: Option<Number>,
    /// Of a real. A root's input has only the finite values of its encoding.
    pub encoding: Option<Encoding>,
}

/// A type as the user wrote it. Its leaves, left to right, are a stream's scalar variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Scalar(Domain),
    Record {
        name: String,
        fields: Vec<(String, Type)>,
    },
    Tuple(Vec<Type>),
    Array(Box<Type>, usize),
}

impl Domain {
    pub fn without_subrange(&self) -> Self {
        match self.scalar {
            Scalar::Int => Self::of(Scalar::Int, &Enumerations::default()),
            _ => self.clone(),
        }
    }

    pub fn is_subrange(&self) -> bool {
        self.scalar == Scalar::Int && (self.low.is_some() || self.high.is_some())
    }

    /// As [`Scalar::show`], but a floating-point value with the fewest digits that tell it.
    pub fn show(&self, value: &Value, enums: &Enumerations) -> String {
        let short = self.format().and_then(|it| it.show(value.number()));
        short.unwrap_or_else(|| self.scalar.show(value, enums))
    }

    pub fn format(&self) -> Option<Format> {
        match self.encoding {
            Some(Encoding::Float(format)) => Some(format),
            _ => None,
        }
    }

    /// As `[0, 3]` or `[1, *]`.
    pub fn bounds(&self) -> String {
        let [low, high] = [&self.low, &self.high]
            .map(|bound| bound.as_ref().map_or("*".to_owned(), ToString::to_string));
        format!("[{low}, {high}]")
    }

    /// Every value of the scalar type.
    pub fn of(scalar: Scalar, enums: &Enumerations) -> Self {
        let (low, high) = match scalar {
            Scalar::Enum(id) => (
                Some(Number::ZERO),
                Some((enums[id].constants.len() as i64 - 1).into()),
            ),
            Scalar::Word(word) => (Some(word.low()), Some(word.high())),
            _ => (None, None),
        };
        Self {
            scalar,
            low,
            high,
            encoding: None,
        }
    }

    pub fn contains(&self, value: &Value) -> bool {
        self.low.as_ref().is_none_or(|low| low <= value.number())
            && self.high.as_ref().is_none_or(|high| value.number() <= high)
    }

    /// Another value, if it has one: the next, and after the last the first.
    pub fn successor(&self, value: &Value) -> Value {
        match (value, &self.low, &self.high) {
            (Value::Bool(truth), ..) => Value::Bool(!truth),
            (Value::Number(number), Some(low), Some(high)) if number >= high => low.clone().into(),
            (Value::Number(number), ..) => (number + &Number::ONE).into(),
        }
    }

    /// `false`, or the member nearest to 0.
    pub fn default_value(&self) -> Value {
        match (self.scalar, &self.low, &self.high) {
            (Scalar::Bool, ..) => Value::Bool(false),
            (_, Some(low), _) if !low.is_negative() => low.clone().into(),
            (_, _, Some(high)) if high.is_negative() => high.clone().into(),
            _ => Value::int(0),
        }
    }
}

impl Scalar {
    pub fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Real | Self::Word(_))
    }

    /// The number of values of a clock's carrier.
    pub fn positions(self, enums: &Enumerations) -> usize {
        match self {
            Self::Enum(id) => enums[id].constants.len(),
            _ => 2,
        }
    }

    pub fn spelling(self, enums: &Enumerations) -> String {
        match self {
            Self::Bool => "bool".to_owned(),
            Self::Int => "int".to_owned(),
            Self::Real => "real".to_owned(),
            Self::Word(word) => word.to_string(),
            Self::Enum(id) => enums[id].name.clone(),
        }
    }

    /// The value as in Lustre: `true`, `-3`, `0.5`, `1/3`, `Start`.
    pub fn show(self, value: &Value, enums: &Enumerations) -> String {
        match self {
            Self::Bool => value.is_true().to_string(),
            Self::Int | Self::Word(_) => value.number().to_string(),
            Self::Real => value.number().to_real_text(),
            Self::Enum(id) => enums[id].constants[value.position()].clone(),
        }
    }
}

impl Type {
    pub fn as_scalar(&self) -> Option<Scalar> {
        match self {
            Self::Scalar(domain) => Some(domain.scalar),
            _ => None,
        }
    }

    /// Of a scalar, or of arrays of them.
    pub fn element_scalar(&self) -> Option<Scalar> {
        match self {
            Self::Array(item, _) => item.element_scalar(),
            _ => self.as_scalar(),
        }
    }

    /// The same arrays, if any, of another element.
    pub fn of_elements(&self, element: &Self) -> Self {
        match self {
            Self::Array(item, size) => Self::Array(item.of_elements(element).into(), *size),
            _ => element.clone(),
        }
    }

    /// The types of a record's fields or a tuple's elements.
    fn members(&self) -> impl Iterator<Item = &Self> {
        let (fields, items): (&[_], &[_]) = match self {
            Self::Record { fields, .. } => (fields, &[]),
            Self::Tuple(items) => (&[], items),
            _ => (&[], &[]),
        };
        fields.iter().map(|field| &field.1).chain(items)
    }

    /// The types of its fields or elements.
    pub fn items(&self) -> impl Iterator<Item = &Self> {
        let elements = match self {
            Self::Array(item, size) => Some(std::iter::repeat_n(&**item, *size)),
            _ => None,
        };
        self.members().chain(elements.into_iter().flatten())
    }

    /// The field or element at this position, and its offset.
    pub fn item(&self, position: usize) -> Option<(&Self, usize)> {
        if let Self::Array(item, size) = self {
            return (position < *size).then(|| (&**item, position * item.scalar_count()));
        }
        let item = self.members().nth(position)?;
        Some((
            item,
            self.members().take(position).map(Self::scalar_count).sum(),
        ))
    }

    /// The field or element that holds the scalar at an offset: its position, its type, and the
    /// offset within it.
    pub fn item_at(&self, mut offset: usize) -> (usize, &Self, usize) {
        if let Self::Array(item, _) = self {
            let width = item.scalar_count();
            return (offset / width, item, offset % width);
        }
        for (position, item) in self.members().enumerate() {
            match offset.checked_sub(item.scalar_count()) {
                Some(rest) => offset = rest,
                None => return (position, item, offset),
            }
        }
        unreachable!("the offset lies within the type")
    }

    pub fn domain_at(&self, offset: usize) -> &Domain {
        if let Self::Scalar(domain) = self {
            return domain;
        }
        let (_, item, offset) = self.item_at(offset);
        item.domain_at(offset)
    }

    /// Of the scalar at an offset in a value of this name, as `p.x` or `a[2]`.
    pub fn scalar_name(&self, name: &str, mut offset: usize) -> String {
        let (mut name, mut ty) = (name.to_owned(), self);
        while !matches!(ty, Self::Scalar(_)) {
            let (position, item, rest) = ty.item_at(offset);
            name += &match ty {
                Self::Record { fields, .. } => format!(".{}", fields[position].0),
                _ => format!("[{position}]"),
            };
            (ty, offset) = (item, rest);
        }
        name
    }

    /// Of its scalars, left to right.
    pub fn domains(&self) -> Vec<&Domain> {
        match self {
            Self::Scalar(domain) => vec![domain],
            Self::Array(item, size) => item.domains().repeat(*size),
            _ => self.members().flat_map(Self::domains).collect(),
        }
    }

    pub fn without_subranges(&self) -> Self {
        match self {
            Self::Scalar(domain) => Self::Scalar(domain.without_subrange()),
            Self::Record { name, fields } => Self::Record {
                name: name.clone(),
                fields: fields
                    .iter()
                    .map(|(name, ty)| (name.clone(), ty.without_subranges()))
                    .collect(),
            },
            Self::Tuple(items) => Self::Tuple(items.iter().map(Self::without_subranges).collect()),
            Self::Array(item, size) => Self::Array(item.without_subranges().into(), *size),
        }
    }

    /// What to call the claim that a stream stays in the subranges, if there are any.
    pub fn subrange_claim(&self, name: &str) -> Option<String> {
        let mut domains = self.domains();
        domains.dedup();
        match domains[..] {
            [only] if only.is_subrange() => Some(format!("{name} in {}", only.bounds())),
            _ => (domains.iter().any(|it| it.is_subrange()))
                .then(|| format!("{name} in its subranges")),
        }
    }

    /// What the named scalars of a stream cost, towards the limit on a program.
    pub fn weight(&self, name: &str) -> usize {
        self.scalar_count() * (1 + limits::name_cost(name.len() + self.longest_selector()))
    }

    /// How many scalars it has.
    pub fn scalar_count(&self) -> usize {
        match self {
            Self::Scalar(_) => 1,
            Self::Array(item, size) => item.scalar_count().saturating_mul(*size),
            _ => self.members().map(Self::scalar_count).sum(),
        }
    }

    /// How deeply it nests, and how many parts its description has.
    pub fn depth_and_parts(&self) -> (usize, usize) {
        let items: Vec<&Self> = match self {
            Self::Scalar(_) => return (0, 1),
            Self::Array(item, _) => vec![item],
            _ => self.members().collect(),
        };
        let measures = items.into_iter().map(Self::depth_and_parts);
        measures.fold((1, 1), |all, one| (all.0.max(one.0 + 1), all.1 + one.1))
    }

    /// About how much longer a scalar's name is than its stream's.
    fn longest_selector(&self) -> usize {
        const INDEX: usize = "[99]".len();
        let longest = match self {
            Self::Scalar(_) => None,
            Self::Record { fields, .. } => fields
                .iter()
                .map(|(name, ty)| name.len() + ty.longest_selector())
                .max(),
            Self::Tuple(items) => items.iter().map(|ty| INDEX + ty.longest_selector()).max(),
            Self::Array(item, _) => Some(INDEX + item.longest_selector()),
        };
        longest.unwrap_or(0)
    }

    /// Its scalars, left to right, each named as a part of `name`.
    pub fn named_scalars(&self, name: &str) -> Vec<(String, &Domain)> {
        let element = |(i, item)| Self::named_scalars(item, &format!("{name}[{i}]"));
        match self {
            Self::Scalar(domain) => vec![(name.to_owned(), domain)],
            Self::Record { fields, .. } => (fields.iter())
                .flat_map(|(field, ty)| ty.named_scalars(&format!("{name}.{field}")))
                .collect(),
            Self::Tuple(items) => items.iter().enumerate().flat_map(element).collect(),
            Self::Array(item, size) => (0..*size).map(|i| (i, &**item)).flat_map(element).collect(),
        }
    }

    /// Whether the two are one type but for their subranges.
    pub fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => a.scalar == b.scalar,
            (Self::Record { name, fields }, Self::Record { name: n, fields: f }) => {
                let alike =
                    |(a, b): (&(String, Self), &(String, Self))| a.0 == b.0 && a.1.is_like(&b.1);
                name == n && fields.len() == f.len() && fields.iter().zip(f).all(alike)
            }
            (Self::Tuple(a), Self::Tuple(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_like(b))
            }
            (Self::Array(a, m), Self::Array(b, n)) => m == n && a.is_like(b),
            _ => false,
        }
    }

    /// As in Lustre, without subranges.
    pub fn spelling(&self, enums: &Enumerations) -> String {
        match self {
            Self::Scalar(domain) => domain.scalar.spelling(enums),
            Self::Record { name, .. } => name.clone(),
            Self::Tuple(items) => {
                format!("[{}]", items.iter().map(|it| it.spelling(enums)).join(", "))
            }
            Self::Array(item, size) => format!("{}^{size}", item.spelling(enums)),
        }
    }
}
