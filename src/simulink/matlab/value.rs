//! MATLAB's values, and the data types that they name.

use std::sync::Arc;

use indexmap::IndexMap;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Numbers(Numbers),
    /// A row of characters, or a string.
    Text(String),
    Structures(Structures),
    /// Its size, and its cells by columns.
    Cells(Vec<usize>, Vec<Value>),
    /// A `Simulink.Bus`, `Simulink.Signal`, `Simulink.NumericType` or the like.
    Objects(Vec<Object>),
}

/// An array of numbers, truth values or members of an enumeration.
#[derive(Clone, Debug, PartialEq)]
pub struct Numbers {
    pub class: Class,
    /// Rows, columns and any further dimensions: a scalar is `[1, 1]`.
    pub size: Vec<usize>,
    /// By columns, as MATLAB stores them.
    pub elements: Vec<Number>,
}

/// `Real` in `double` and `single`. Else `Whole`: 0 or 1, an integer, the stored integer of a
/// fixed-point number, or the underlying value of a member.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Real(f64),
    Whole(i128),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Class {
    Double,
    Single,
    Logical,
    Integer {
        signed: bool,
        bits: u32,
    },
    /// The stored integer counts in units of `2^-fraction`.
    Fixed {
        signed: bool,
        bits: u32,
        fraction: i32,
    },
    Enumeration(Arc<Enumeration>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Enumeration {
    pub name: String,
    /// With their underlying values; never empty.
    pub members: Vec<(String, i128)>,
    /// An index into `members`.
    pub default: usize,
}

/// An array of structures, which all have the same fields.
#[derive(Clone, Debug, PartialEq)]
pub struct Structures {
    pub size: Vec<usize>,
    pub elements: Vec<IndexMap<String, Value>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    /// As `Simulink.Signal`.
    pub class: String,
    pub properties: IndexMap<String, Value>,
}

/// What a parameter such as `OutDataTypeStr` names, with aliases followed.
#[derive(Clone, Debug, PartialEq)]
pub enum DataType {
    /// The words after `Inherit: `, as `auto` or `Same as input`.
    Inherit(String),
    Class(Class),
    /// `fixdt(1, 16)`: the value decides the scaling.
    Unscaled {
        signed: bool,
        bits: u32,
    },
    Bus(Arc<Bus>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bus {
    pub name: String,
    pub elements: Vec<BusElement>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BusElement {
    pub name: String,
    /// A class or a bus.
    pub data_type: DataType,
    /// As saved: `[1]` for a scalar, `[3]` for a vector, `[2, 3]` for a matrix.
    pub dimensions: Vec<usize>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Number {
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Real(real) => real,
            Self::Whole(whole) => whole as f64,
        }
    }
}

impl Numbers {
    pub fn new(class: Class, size: Vec<usize>, elements: Vec<Number>) -> Self {
        Self {
            class,
            size,
            elements,
        }
    }

    pub fn scalar(class: Class, number: Number) -> Self {
        Self::new(class, vec![1, 1], vec![number])
    }

    /// A row of doubles.
    pub fn row(reals: impl IntoIterator<Item = f64>) -> Self {
        let elements: Vec<_> = reals.into_iter().map(Number::Real).collect();
        Self::new(Class::Double, vec![1, elements.len()], elements)
    }

    /// The real-world values, by columns.
    pub fn reals(&self) -> impl Iterator<Item = f64> + '_ {
        let unit = match self.class {
            Class::Fixed { fraction, .. } => 2f64.powi(-fraction),
            _ => 1.0,
        };
        self.elements.iter().map(move |it| it.to_f64() * unit)
    }

    /// Its real-world value, if it has exactly one.
    pub fn only(&self) -> Option<f64> {
        self.reals().next().filter(|_| self.elements.len() == 1)
    }
}

impl From<f64> for Value {
    fn from(real: f64) -> Self {
        Self::Numbers(Numbers::row([real]))
    }
}

impl From<Numbers> for Value {
    fn from(numbers: Numbers) -> Self {
        Self::Numbers(numbers)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Numbers(Numbers::scalar(Class::Logical, Number::Whole(truth.into())))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl Value {
    /// `[]`
    pub fn empty() -> Self {
        Numbers::new(Class::Double, vec![0, 0], Vec::new()).into()
    }

    pub fn structure(fields: IndexMap<String, Value>) -> Self {
        Self::Structures(Structures {
            size: vec![1, 1],
            elements: vec![fields],
        })
    }

    pub fn object<const N: usize>(class: &str, properties: [(&str, Value); N]) -> Self {
        let properties = properties.map(|(name, value)| (name.to_owned(), value));
        Self::Objects(vec![Object {
            class: class.to_owned(),
            properties: properties.into(),
        }])
    }

    /// Stands for a field or a cell that could not be computed or read, so that the others serve.
    pub fn unknown(reason: &str) -> Self {
        Self::object("", [("", reason.into())])
    }

    /// Why it is [unknown](Self::unknown), if it is.
    pub fn why_unknown(&self) -> Option<&str> {
        self.as_object()?.text("")
    }

    /// Like `==`, but NaN is the same as NaN.
    pub fn is_same(&self, other: &Self) -> bool {
        self == other || format!("{self:?}") == format!("{other:?}")
    }

    pub fn size(&self) -> Vec<usize> {
        match self {
            Self::Numbers(Numbers { size, .. })
            | Self::Structures(Structures { size, .. })
            | Self::Cells(size, _) => size.clone(),
            Self::Text(text) => vec![usize::from(!text.is_empty()), text.chars().count()],
            Self::Objects(objects) => vec![objects.len(), 1],
        }
    }

    pub fn count(&self) -> usize {
        self.size().iter().product()
    }

    /// The scalars within it, at any depth.
    pub fn weight(&self) -> usize {
        let within =
            |fields: &IndexMap<_, Self>| 1 + fields.values().map(Self::weight).sum::<usize>();
        1 + match self {
            Self::Numbers(numbers) => numbers.elements.len(),
            Self::Text(text) => text.len(),
            Self::Structures(it) => it.elements.iter().map(within).sum(),
            Self::Cells(_, cells) => cells.iter().map(Self::weight).sum(),
            Self::Objects(objects) => objects.iter().map(|it| within(&it.properties)).sum(),
        }
    }

    /// The structures, cells and objects within one another.
    pub fn depth(&self) -> usize {
        let within = |fields: &IndexMap<_, Self>| fields.values().map(Self::depth).max();
        let deepest = match self {
            Self::Numbers(_) | Self::Text(_) => None,
            Self::Structures(it) => it.elements.iter().filter_map(within).max(),
            Self::Cells(_, cells) => cells.iter().map(Self::depth).max(),
            Self::Objects(all) => all.iter().filter_map(|it| within(&it.properties)).max(),
        };
        deepest.map_or(0, |it| it + 1)
    }

    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Its real-world value, if it is one number.
    pub fn as_real(&self) -> Option<f64> {
        match self {
            Self::Numbers(numbers) => numbers.only(),
            _ => None,
        }
    }

    /// If it is one object.
    pub fn as_object(&self) -> Option<&Object> {
        match self {
            Self::Objects(objects) if objects.len() == 1 => objects.first(),
            _ => None,
        }
    }
}

impl Object {
    pub fn text(&self, property: &str) -> Option<&str> {
        self.properties.get(property)?.as_text()
    }

    pub fn real(&self, property: &str) -> Option<f64> {
        self.properties.get(property)?.as_real()
    }

    /// `Simulink.Parameter`, or one of the classes that packages derive from it.
    pub fn is_parameter(&self) -> bool {
        self.class.ends_with(".Parameter") || self.class == "Simulink.VariantControl"
    }
}

impl Class {
    /// Of a name such as `uint8`.
    pub fn named(name: &str) -> Option<Self> {
        let (signed, rest) = name
            .strip_prefix('u')
            .map_or((true, name), |it| (false, it));
        Some(match (name, rest.strip_prefix("int")) {
            ("double", _) => Self::Double,
            ("single", _) => Self::Single,
            ("logical" | "boolean", _) => Self::Logical,
            (_, Some(bits @ ("8" | "16" | "32" | "64"))) => Self::Integer {
                signed,
                bits: bits.parse().ok()?,
            },
            _ => return None,
        })
    }

    /// The least and the greatest stored integer.
    pub fn bounds(&self) -> Option<(i128, i128)> {
        match *self {
            Self::Integer { signed, bits } | Self::Fixed { signed, bits, .. } => {
                let greatest = i128::MAX >> (127 - (bits - u32::from(signed)));
                Some((if signed { -greatest - 1 } else { 0 }, greatest))
            }
            _ => None,
        }
    }
}
