//! The constructors of Simulink's data objects and numeric types.

use super::arithmetic::convert;
use super::{Class, DataType, Fault, Numbers, Object, Value};

/// `None` if there is no such constructor.
pub fn construct(name: &str, arguments: &[Value]) -> Option<Result<Value, Fault>> {
    let real = |at: usize| arguments.get(at).and_then(Value::as_real);
    let given_or = |default| arguments.first().cloned().unwrap_or(default);
    Some(Ok(match (name, arguments) {
        (
            "Simulink.Parameter" | "mpt.Parameter" | "AUTOSAR.Parameter" | "AUTOSAR4.Parameter",
            [] | [_],
        ) => {
            let value = given_or(Value::empty());
            Value::object(name, [("Value", value), ("DataType", "auto".into())])
        }
        ("Simulink.VariantControl", [Value::Text(key), value, ..]) if key == "Value" => {
            Value::object(name, [("Value", value.clone())])
        }
        ("Simulink.Signal" | "mpt.Signal", []) => Value::object(
            name,
            [
                ("DataType", "auto".into()),
                ("Dimensions", (-1.0).into()),
                ("InitialValue", "".into()),
            ],
        ),
        ("Simulink.Bus", []) => Value::object(name, [("Elements", Value::empty())]),
        ("Simulink.BusElement" | "Simulink.ValueType", []) => Value::object(
            name,
            [
                ("Name", "a".into()),
                ("DataType", "double".into()),
                ("Dimensions", 1.0.into()),
            ],
        ),
        ("Simulink.AliasType", [] | [_]) => {
            Value::object(name, [("BaseType", given_or("double".into()))])
        }
        ("Simulink.Variant" | "Simulink.VariantExpression", [] | [_]) => {
            Value::object(name, [("Condition", given_or("".into()))])
        }
        ("Simulink.LookupTable" | "Simulink.Breakpoint", []) => Value::object(name, []),
        ("slexpr", [text @ Value::Text(_)]) => Value::object(name, [("Expression", text.clone())]),
        ("Simulink.NumericType", []) => of_class(&Class::Double),
        ("fixdt" | "numerictype" | "float", [Value::Text(name), ..]) => of_class(&named(name)?),
        ("fixdt" | "numerictype", _) => {
            let numbers = Vec::from_iter(arguments.iter().map_while(Value::as_real));
            match numbers[..] {
                [signed, bits] => fixed(signed != 0.0, bits, None),
                [signed, bits, fraction] => fixed(signed != 0.0, bits, Some(fraction)),
                [signed, bits, slope, bias] => scaled(signed, bits, (slope, 0.0), bias),
                [signed, bits, factor, exponent, bias] => {
                    scaled(signed, bits, (factor, exponent), bias)
                }
                _ => return None,
            }
        }
        ("sint" | "uint", [_]) => fixed(name == "sint", real(0)?, Some(0.0)),
        ("sfix" | "ufix", [_]) => fixed(name == "sfix", real(0)?, None),
        ("sfrac" | "ufrac", [_]) => fixed(
            name == "sfrac",
            real(0)?,
            Some(real(0)? - f64::from(name == "sfrac")),
        ),
        ("fi" | "sfi" | "ufi", [Value::Numbers(value), rest @ ..]) => {
            let mut numbers = Vec::from_iter((name != "fi").then_some(f64::from(name == "sfi")));
            numbers.extend(rest.iter().map_while(Value::as_real));
            let kind = match (&numbers[..], rest) {
                ([], [kind @ Value::Objects(_)]) => kind.clone(),
                _ if rest.iter().any(|it| it.as_real().is_none()) || numbers.len() > 3 => {
                    return None;
                }
                _ => fixed(
                    numbers.first() != Some(&0.0),
                    numbers.get(1).copied().unwrap_or(16.0),
                    numbers.get(2).copied(),
                ),
            };
            let kind = numeric_type(kind.as_object()?);
            return Some(kind.and_then(|it| in_type(value, &it)).map(Value::Numbers));
        }
        _ => return None,
    }))
}

/// Of a name such as `uint8`, `sfix16_En4` or `ufix8_E2`.
pub fn named(name: &str) -> Option<Class> {
    Class::named(name).or_else(|| {
        let (sign, rest) = name
            .split_once("fix")
            .filter(|it| matches!(it.0, "s" | "u"))?;
        let (bits, exponent) = rest.split_once("_E").unwrap_or((rest, "0"));
        let fraction = -f64::from(exponent.replace('n', "-").parse::<i32>().ok()?);
        match numeric_type(fixed(sign == "s", bits.parse().ok()?, Some(fraction)).as_object()?) {
            Ok(DataType::Class(class)) => Some(class),
            _ => None,
        }
    })
}

fn of_class(class: &Class) -> Value {
    let mode = match *class {
        Class::Integer { signed, bits } => return fixed(signed, bits.into(), Some(0.0)),
        Class::Fixed {
            signed,
            bits,
            fraction,
        } => return fixed(signed, bits.into(), Some(fraction.into())),
        Class::Single => "Single",
        Class::Logical => "Boolean",
        _ => "Double",
    };
    Value::object("Simulink.NumericType", [("DataTypeMode", mode.into())])
}

fn signedness(signed: bool) -> Value {
    if signed { "Signed" } else { "Unsigned" }.into()
}

fn fixed(signed: bool, bits: f64, fraction: Option<f64>) -> Value {
    let mode = match fraction {
        Some(_) => "Fixed-point: binary point scaling",
        None => "Fixed-point: unspecified scaling",
    };
    let properties = [
        ("DataTypeMode", mode.into()),
        ("Signedness", signedness(signed)),
        ("WordLength", bits.into()),
        ("FractionLength", fraction.unwrap_or(0.0).into()),
    ];
    Value::object("Simulink.NumericType", properties)
}

fn scaled(signed: f64, bits: f64, (factor, exponent): (f64, f64), bias: f64) -> Value {
    let properties = [
        ("DataTypeMode", "Fixed-point: slope and bias scaling".into()),
        ("Signedness", signedness(signed != 0.0)),
        ("WordLength", bits.into()),
        ("Slope", (factor * exponent.exp2()).into()),
        ("Bias", bias.into()),
    ];
    Value::object("Simulink.NumericType", properties)
}

/// Of a `Simulink.NumericType`.
pub fn numeric_type(object: &Object) -> Result<DataType, Fault> {
    let mode = object.text("DataTypeMode").unwrap_or_default();
    if let Some(class) = Class::named(&mode.to_lowercase()) {
        return Ok(DataType::Class(class));
    }
    let flag = ["Signed", "IsSigned", "SignednessBool"]
        .iter()
        .find_map(|it| object.real(it));
    let signed = flag.map_or(object.text("Signedness") != Some("Unsigned"), |it| {
        it != 0.0
    });
    let bits = object.real("WordLength").unwrap_or(16.0);
    if bits.fract() != 0.0 || !(1.0..=127.0).contains(&bits) {
        return Err(Fault::unsupported(format!(
            "words of {bits} bits are not supported"
        )));
    }
    let (bits, exponent) = (bits as u32, object.real("FixedExponent"));
    let slope = object.real("Slope").unwrap_or_else(|| {
        object.real("SlopeAdjustmentFactor").unwrap_or(1.0) * exponent.unwrap_or(0.0).exp2()
    });
    let is_binary = libm::frexp(slope).0 == 0.5 && object.real("Bias").unwrap_or(0.0) == 0.0;
    let fraction = match mode {
        "Fixed-point: unspecified scaling" => return Ok(DataType::Unscaled { signed, bits }),
        "Fixed-point: binary point scaling" => {
            object.real("FractionLength").or(exponent.map(|it| -it))
        }
        "Fixed-point: slope and bias scaling" if is_binary => {
            Some(f64::from(1 - libm::frexp(slope).1))
        }
        _ => None,
    };
    match fraction.filter(|it| it.fract() == 0.0 && it.abs() <= 1000.0) {
        Some(0.0) if matches!(bits, 8 | 16 | 32 | 64) => {
            Ok(DataType::Class(Class::Integer { signed, bits }))
        }
        Some(fraction) => Ok(DataType::Class(Class::Fixed {
            signed,
            bits,
            fraction: fraction as i32,
        })),
        None => Err(Fault::unsupported("only binary-point scaling is supported")),
    }
}

/// Where the type leaves the scaling open, it is the finest at which every element fits.
pub fn in_type(numbers: &Numbers, kind: &DataType) -> Result<Numbers, Fault> {
    match *kind {
        DataType::Class(ref class) => convert(numbers, class),
        DataType::Unscaled { signed, bits } => {
            let largest = numbers.reals().fold(0f64, |most, it| most.max(it.abs()));
            let finest = bits as i32 - libm::frexp(largest).1 - i32::from(signed && largest == 0.0);
            let class = |fraction| Class::Fixed {
                signed,
                bits,
                fraction,
            };
            let fraction = (finest - 2..=finest)
                .rev()
                .find(|&it| fits(numbers, &class(it)));
            convert(numbers, &class(fraction.unwrap_or(finest)))
        }
        DataType::Inherit(_) | DataType::Bus(_) => Ok(numbers.clone()),
    }
}

/// Whether the class holds each element without saturating.
pub fn fits(numbers: &Numbers, class: &Class) -> bool {
    let scale = match class {
        Class::Fixed { fraction, .. } => 2f64.powi(*fraction),
        _ => 1.0,
    };
    class.bounds().is_none_or(|(least, greatest)| {
        (numbers.reals()).all(|it| (least as f64..=greatest as f64).contains(&(it * scale).round()))
    })
}
