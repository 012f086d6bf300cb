//! The values of a stream of any type: a signal for each of its scalars.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::signal::{Cell, Signal};
use crate::arena::deeper;
use crate::model::types::Type;

/// The values of a stream, in a size that grows with their changes and not with their number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stream {
    ticks: usize,
    shape: Shape,
    /// Left to right. All are off together.
    signals: Arc<Vec<Signal>>,
}

/// How scalars make up a value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    Scalar,
    Record(String, Vec<(String, Shape)>),
    Tuple(Vec<Shape>),
    Array(Vec<Shape>),
}

impl Shape {
    pub fn of(ty: &Type) -> Self {
        deeper(|| match ty {
            Type::Scalar(_) => Self::Scalar,
            Type::Record { name, fields } => {
                let fields = fields.iter().map(|(name, ty)| (name.clone(), Self::of(ty)));
                Self::Record(name.clone(), fields.collect())
            }
            Type::Tuple(items) => Self::Tuple(items.iter().map(Self::of).collect()),
            Type::Array(item, size) => Self::Array(vec![Self::of(item); *size]),
        })
    }

    /// As in Lustre: `3`, `[1, 2]`, `(1, true)`, `point { x = 1; y = 2 }`.
    pub fn spell(&self, scalars: &mut impl Iterator<Item: AsRef<str>>, out: &mut String) {
        let mut list = |open, items: &[Self], close| {
            out.push(open);
            for (position, item) in items.iter().enumerate() {
                out.push_str(if position > 0 { ", " } else { "" });
                deeper(|| item.spell(scalars, out));
            }
            out.push(close);
        };
        match self {
            Self::Tuple(items) => list('(', items, ')'),
            Self::Array(items) => list('[', items, ']'),
            Self::Scalar => out.push_str(scalars.next().expect("a text for each scalar").as_ref()),
            Self::Record(name, fields) => {
                out.extend([&**name, if name.is_empty() { "{" } else { " {" }]);
                for (position, (field, shape)) in fields.iter().enumerate() {
                    out.extend([if position > 0 { "; " } else { " " }, field, " = "]);
                    deeper(|| shape.spell(scalars, out));
                }
                out.push_str(" }");
            }
        }
    }

    fn name_scalars(&self, name: String, names: &mut Vec<String>) {
        deeper(|| match self {
            Self::Scalar => names.push(name),
            Self::Record(_, fields) => (fields.iter())
                .for_each(|(field, shape)| shape.name_scalars(format!("{name}.{field}"), names)),
            Self::Tuple(items) | Self::Array(items) => (items.iter().enumerate())
                .for_each(|(at, shape)| shape.name_scalars(format!("{name}[{at}]"), names)),
        })
    }
}

impl Stream {
    pub(crate) fn new(ticks: usize, shape: Shape, signals: Vec<Signal>) -> Self {
        let signals = Arc::new(signals);
        Self {
            ticks,
            shape,
            signals,
        }
    }

    /// Its length.
    pub fn ticks(&self) -> usize {
        self.ticks
    }

    /// The value as in Lustre; `None` where the clock is off.
    pub fn text(&self, tick: usize) -> Option<String> {
        let text = |signal: &Signal| signal.at(tick).text().map(Cow::into_owned);
        let scalars: Vec<_> = self.signals.iter().map(text).collect::<Option<_>>()?;
        let mut whole = String::new();
        self.shape.spell(&mut scalars.iter(), &mut whole);
        Some(whole)
    }

    /// The [text](Self::text) of each tick.
    pub fn texts(&self) -> impl Iterator<Item = Option<Cow<'_, str>>> {
        let mut signals: Vec<_> = self.signals.iter().map(Signal::texts).collect();
        (0..self.ticks).map(move |_| {
            if let (Shape::Scalar, [only]) = (&self.shape, &mut signals[..]) {
                return only.next().flatten();
            }
            let scalars = Vec::from_iter(signals.iter_mut().map(|it| it.next().flatten()));
            let mut whole = String::new();
            scalars.iter().all(Option::is_some).then(|| {
                self.shape.spell(&mut scalars.iter().flatten(), &mut whole);
                whole.into()
            })
        })
    }

    pub(crate) fn signals(&self) -> &[Signal] {
        &self.signals
    }

    /// Each field and element, as `name.x[0]`.
    pub(crate) fn scalars(&self, name: &str) -> impl Iterator<Item = (String, &Signal)> + use<'_> {
        let mut names = Vec::new();
        self.shape.name_scalars(name.to_owned(), &mut names);
        names.into_iter().zip(self.signals())
    }

    pub(crate) fn first_difference(&self, other: &Self) -> Option<usize> {
        let pairs = self.signals.iter().zip(other.signals());
        pairs.filter_map(|(a, b)| a.first_difference(b)).min()
    }

    /// Of a scalar, from the text of each tick.
    pub(crate) fn of_texts(texts: &[Option<String>]) -> Self {
        Signal::from(texts).into()
    }

    /// From a stored report, which has only the text of each value.
    pub(super) fn read(texts: &[Option<String>]) -> Self {
        let first = texts.iter().flatten().next().map_or("", String::as_str);
        let mut scalars = Vec::new();
        let shape = read_value(&mut { first }, &mut scalars);
        let mut signals = vec![Signal::default(); scalars.len()];
        for run in texts.chunk_by(|a, b| a == b) {
            scalars.clear();
            if let Some(mut text) = run[0].as_deref()
                && (read_value(&mut text, &mut scalars) != shape || !text.is_empty())
            {
                return Self::of_texts(texts);
            }
            for (at, signal) in signals.iter_mut().enumerate() {
                signal.push(Cell::read(scalars.get(at).copied()), run.len());
            }
        }
        Self::new(texts.len(), shape, signals)
    }
}

impl From<Signal> for Stream {
    fn from(signal: Signal) -> Self {
        Self::new(signal.len(), Shape::Scalar, vec![signal])
    }
}

/// Takes what [`Shape::spell`] wrote off the front of `rest`.
fn read_value<'t>(rest: &mut &'t str, scalars: &mut Vec<&'t str>) -> Shape {
    fn word<'t>(rest: &mut &'t str) -> &'t str {
        let word;
        (word, *rest) = rest.split_at(rest.find(|c| ",;=()[]{}".contains(c)).unwrap_or(rest.len()));
        word.trim()
    }
    fn eat(rest: &mut &str, marks: &str) -> Option<char> {
        let mark = rest.trim_start().chars().next();
        let mark = mark.filter(|&it| marks.contains(it))?;
        *rest = &rest.trim_start()[1..];
        Some(mark)
    }
    let name = word(rest);
    let Some(open) = eat(rest, "{[(") else {
        scalars.push(name);
        return Shape::Scalar;
    };
    let mut parts = Vec::new();
    while eat(rest, "}])").is_none() && (parts.is_empty() || eat(rest, ",;").is_some()) {
        let field = if open == '{' { word(rest) } else { "" };
        eat(rest, "=");
        parts.push((field.to_owned(), deeper(|| read_value(rest, scalars))));
    }
    match open {
        '{' => Shape::Record(name.to_owned(), parts),
        '[' => Shape::Array(parts.into_iter().map(|it| it.1).collect()),
        _ => Shape::Tuple(parts.into_iter().map(|it| it.1).collect()),
    }
}

#[cfg(test)]
mod tests {
    use super::Stream;

    #[test]
    fn a_stored_value_comes_apart_into_its_scalars_and_back() {
        let text = "r { a = [(1, Up), (-2/3, Down)]; b = q { c = true } }";
        let texts = [None, Some(text.to_owned())];
        let stream = Stream::read(&texts);
        let scalars = stream.scalars("s");
        let scalars = scalars.map(|(name, it)| format!("{name}={}", it.at(1).text().unwrap()));
        let expected = "s.a[0][0]=1 s.a[0][1]=Up s.a[1][0]=-2/3 s.a[1][1]=Down s.b.c=true";
        assert_eq!(Vec::from_iter(scalars).join(" "), expected);
        assert!(stream.texts().map(|it| it.map(String::from)).eq(texts));
        assert_eq!((stream.text(0), stream.text(1)), (None, Some(text.into())));
    }
}
