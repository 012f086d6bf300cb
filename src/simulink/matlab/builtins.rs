//! MATLAB's own functions on numbers, arrays and texts.

use std::f64::consts::PI;

use super::arithmetic::{FLINT, binary, convert, elementwise, logic, represent, result_class};
use super::arrays::{concatenate, count, gather, numeric, transpose};
use super::ast::Binary;
use super::{Class, Fault, Number, Numbers, Value};
use crate::simulink::sizes::matrix_size;

/// `None` if there is no such function.
pub fn call(name: &str, arguments: &[Value]) -> Option<Result<Value, Fault>> {
    let families = [
        constants,
        of_each,
        of_pairs,
        reductions,
        shapes,
        tests_and_texts,
    ];
    (families.iter()).find_map(|family| family(name, arguments).transpose())
}

type Outcome = Result<Option<Value>, Fault>;

fn numbers(numbers: Numbers) -> Outcome {
    Ok(Some(Value::Numbers(numbers)))
}

pub fn natural(value: &Value) -> Result<usize, Fault> {
    match value.as_real() {
        Some(real) if real >= 0.0 && real.fract() == 0.0 => Ok(real as usize),
        _ => Err(Fault::invalid(
            "a whole number that is not negative is needed here",
        )),
    }
}

/// Of `(2, 3)` or `([2 3])`; one number gives a square.
fn size_of(arguments: &[Value]) -> Result<Vec<usize>, Fault> {
    let size: Result<Vec<_>, _> = match arguments {
        [only] => numeric(only)?
            .reals()
            .map(|it| natural(&it.into()))
            .collect(),
        _ => arguments.iter().map(natural).collect(),
    };
    let size = size.map(|it| {
        if it.len() == 1 {
            vec![it[0]; 2]
        } else {
            matrix_size(&it)
        }
    })?;
    count(&size).map(|_| size)
}

fn constants(name: &str, arguments: &[Value]) -> Outcome {
    let (sizes, class) = match arguments {
        [sizes @ .., Value::Text(like), Value::Numbers(it)] if like == "like" => {
            (sizes, Some(it.class.clone()))
        }
        [sizes @ .., Value::Text(class)] if Class::named(class).is_some() => {
            (sizes, Class::named(class))
        }
        _ => (arguments, None),
    };
    let of_float = |double: f64, single: f32| match class {
        Some(Class::Single) => f64::from(single),
        _ => double,
    };
    let real = match (name, sizes) {
        ("intmax" | "intmin", []) => {
            let (signed, bits) = (true, 32);
            let class = class.unwrap_or(Class::Integer { signed, bits });
            let bound = class
                .bounds()
                .map(|it| if name == "intmin" { it.0 } else { it.1 });
            return Ok(bound.map(|it| Value::Numbers(Numbers::scalar(class, Number::Whole(it)))));
        }
        ("pi", []) => PI,
        ("eps", []) => of_float(f64::EPSILON, f32::EPSILON),
        ("realmax", []) => of_float(f64::MAX, f32::MAX),
        ("realmin", []) => of_float(f64::MIN_POSITIVE, f32::MIN_POSITIVE),
        ("flintmax", []) => of_float(FLINT, 16_777_216.0),
        ("inf" | "Inf", _) => f64::INFINITY,
        ("nan" | "NaN", _) => f64::NAN,
        ("zeros" | "false" | "eye", _) => 0.0,
        ("ones" | "true", _) => 1.0,
        _ => return Ok(None),
    };
    let is_truth = matches!(name, "true" | "false");
    let class = class.unwrap_or(if is_truth {
        Class::Logical
    } else {
        Class::Double
    });
    let size = size_of(sizes)?;
    let on_diagonal = |at: usize| name == "eye" && at % size[0] == at / size[0];
    let element = |at| represent(if on_diagonal(at) { 1.0 } else { real }, &class);
    let elements = (0..count(&size)?).map(element).collect::<Result<_, _>>()?;
    numbers(Numbers::new(class, size, elements))
}

/// Exact at the multiples of 90 degrees, as `sind` is.
fn sine_of_degrees(degrees: f64) -> f64 {
    let quarter = (degrees / 90.0).round();
    let rest = (degrees - quarter * 90.0) * (PI / 180.0);
    match quarter.rem_euclid(4.0) as u8 {
        0 => libm::sin(rest),
        1 => libm::cos(rest),
        2 => -libm::sin(rest),
        _ => -libm::cos(rest),
    }
}

fn of_each(name: &str, arguments: &[Value]) -> Outcome {
    let [operand] = arguments else {
        return Ok(None);
    };
    if let Some(class) = Class::named(name) {
        return numbers(convert(&*numeric(operand)?, &class)?);
    }
    let function: fn(f64) -> f64 = match name {
        "abs" => f64::abs,
        "sign" => |it| if it == 0.0 { 0.0 } else { it.signum() },
        "floor" => f64::floor,
        "ceil" => f64::ceil,
        "round" => f64::round,
        "fix" => f64::trunc,
        "real" => |it| it,
        "sqrt" => f64::sqrt,
        "exp" => libm::exp,
        "log" => libm::log,
        "log2" => libm::log2,
        "log10" => libm::log10,
        "pow2" => libm::exp2,
        "nextpow2" => |it| {
            if it == 0.0 {
                0.0
            } else {
                libm::log2(it.abs()).ceil()
            }
        },
        "sin" => libm::sin,
        "cos" => libm::cos,
        "tan" => libm::tan,
        "asin" => libm::asin,
        "acos" => libm::acos,
        "atan" => libm::atan,
        "sinh" => libm::sinh,
        "cosh" => libm::cosh,
        "tanh" => libm::tanh,
        "sind" => sine_of_degrees,
        "cosd" => |it| sine_of_degrees(it + 90.0),
        "tand" => |it| sine_of_degrees(it) / sine_of_degrees(it + 90.0),
        "deg2rad" => |it| PI / 180.0 * it,
        "rad2deg" => |it| 180.0 / PI * it,
        "eps" if numeric(operand)?.class == Class::Single => {
            |it| f64::from((it.abs() as f32).next_up()) - it.abs()
        }
        "eps" => |it| it.abs().next_up() - it.abs(),
        _ => return Ok(None),
    };
    let operand = numeric(operand)?;
    if operand
        .reals()
        .any(|it| it.is_finite() && function(it).is_nan())
    {
        return Err(Fault::unsupported("complex numbers are not supported"));
    }
    numbers(elementwise(
        (&operand, &operand),
        |it, _| function(it),
        |_, _| None,
    )?)
}

/// A quotient that is whole but for rounding leaves nothing, as in MATLAB.
fn remainder(dividend: f64, divisor: f64) -> f64 {
    let quotient = (dividend / divisor).abs();
    let is_whole = (quotient - quotient.round()).abs() < f64::EPSILON * quotient;
    if divisor.fract() != 0.0 && is_whole {
        0.0
    } else {
        dividend % divisor
    }
}

fn of_pairs(name: &str, arguments: &[Value]) -> Outcome {
    let [Value::Numbers(left), Value::Numbers(right)] = arguments else {
        return Ok(None);
    };
    let on_bits = |function: fn(i128, i128) -> Option<i128>| {
        let class = result_class(&left.class, &right.class)?;
        let (least, greatest) = class.bounds().unwrap_or((0, FLINT as i128 - 1));
        let one = |a: Number, b: Number| {
            let whole = |it| match it {
                Number::Whole(whole) => Some(whole),
                Number::Real(real) => (real.fract() == 0.0).then_some(real as i128),
            };
            let exact = whole(a).zip(whole(b)).and_then(|(a, b)| function(a, b));
            match exact.filter(|it| (least..=greatest).contains(it)) {
                Some(exact) if class.bounds().is_some() => Ok(Number::Whole(exact)),
                Some(exact) => represent(exact as f64, &class),
                None => Err(Fault::unsupported(format!(
                    "`{name}` leaves the range of its class"
                ))),
            }
        };
        super::arithmetic::broadcast((left, right), class.clone(), one)
    };
    let on_reals =
        |function: fn(f64, f64) -> f64| elementwise((left, right), function, |_, _| None);
    numbers(match name {
        "min" => elementwise((left, right), f64::min, |a, b| Some(a.min(b))),
        "max" => elementwise((left, right), f64::max, |a, b| Some(a.max(b))),
        "rem" => on_reals(remainder),
        "mod" => on_reals(|a, b| match remainder(a, b) {
            _ if b == 0.0 => a,
            rest if rest != 0.0 && (rest < 0.0) != (b < 0.0) => rest + b,
            rest => rest,
        }),
        "atan2" => on_reals(libm::atan2),
        "hypot" => on_reals(libm::hypot),
        "power" => binary(Binary::Power, left, right),
        "and" => binary(Binary::And, left, right),
        "or" => binary(Binary::Or, left, right),
        "xor" => logic(left, right, |a, b| a != b),
        "bitand" => on_bits(|a, b| Some(a & b)),
        "bitor" => on_bits(|a, b| Some(a | b)),
        "bitxor" => on_bits(|a, b| Some(a ^ b)),
        "bitshift" => on_bits(|a, by| match by {
            -64..0 => Some(a >> -by),
            0..64 => a.checked_mul(1 << by),
            _ => None,
        }),
        _ => return Ok(None),
    }?)
}

/// Along a vector, or down the columns of a matrix.
fn reductions(name: &str, arguments: &[Value]) -> Outcome {
    let [Value::Numbers(operand)] = arguments else {
        return Ok(None);
    };
    let fold: fn(&[f64]) -> Vec<f64> = match name {
        "sum" => |it| vec![it.iter().fold(0.0, |sum, it| sum + it)],
        "prod" => |it| vec![it.iter().product()],
        "mean" => |it| vec![it.iter().sum::<f64>() / it.len() as f64],
        "min" => |it| Vec::from_iter(it.iter().copied().reduce(f64::min)),
        "max" => |it| Vec::from_iter(it.iter().copied().reduce(f64::max)),
        "any" => |it| vec![it.iter().any(|it| it.abs() > 0.0).into()],
        "all" => |it| vec![it.iter().all(|it| *it != 0.0).into()],
        "diff" => |it| it.windows(2).map(|it| it[1] - it[0]).collect(),
        "flip" => |it| it.iter().rev().copied().collect(),
        "cumsum" => |it| {
            let mut sum = 0.0;
            Vec::from_iter(it.iter().map(|it| {
                sum += it;
                sum
            }))
        },
        "norm" if operand.size.contains(&1) => {
            |it| vec![it.iter().map(|it| it * it).sum::<f64>().sqrt()]
        }
        _ => return Ok(None),
    };
    let class = match name {
        "any" | "all" => Class::Logical,
        "mean" if operand.class != Class::Single => Class::Double,
        _ => result_class(&operand.class, &operand.class)?,
    };
    let reals = Vec::from_iter(operand.reals());
    let is_wide = class.bounds().is_some() && reals.iter().any(|it| it.abs() >= FLINT);
    let (size, folded) = match operand.size[..] {
        _ if is_wide => return Ok(None),
        [1, _] | [0, 0] => (vec![1, fold(&reals).len()], fold(&reals)),
        [rows @ (2..), columns @ (1..)] => {
            let folded = Vec::from_iter(reals.chunks(rows).flat_map(fold));
            (vec![folded.len() / columns, columns], folded)
        }
        _ => return Ok(None),
    };
    let folded = Numbers {
        size,
        ..Numbers::row(folded)
    };
    numbers(convert(&folded, &class)?)
}

fn shapes(name: &str, arguments: &[Value]) -> Outcome {
    let whole = arguments.first().map(Value::size).unwrap_or_default();
    let total: usize = whole.iter().product();
    let arranged = |size: Vec<usize>, offset: &dyn Fn(usize) -> usize| {
        let offsets = Vec::from_iter((0..count(&size)?).map(offset));
        gather(&arguments[0], size, &offsets)
    };
    Ok(Some(match (name, arguments, &whole[..]) {
        ("size", [_], _) => Value::Numbers(Numbers::row(whole.iter().map(|&it| it as f64))),
        ("size", [_, along], _) => (whole.get(natural(along)?.wrapping_sub(1)))
            .map_or(1.0, |&it| it as f64)
            .into(),
        ("numel", [_], _) => (total as f64).into(),
        ("ndims", [_], _) => (whole.len() as f64).into(),
        ("length", [_], _) => {
            (whole.iter().fold(0, |most, &it| most.max(it)).min(total) as f64).into()
        }
        ("transpose", [it], _) => transpose(it)?,
        ("horzcat", ..) => concatenate(1, arguments.to_vec())?,
        ("vertcat", ..) => concatenate(0, arguments.to_vec())?,
        ("cat", [along, parts @ ..], _) if (1..=32).contains(&natural(along)?) => {
            concatenate(natural(along)? - 1, parts.to_vec())?
        }
        ("reshape", [_, sizes @ ..], _) => {
            let given = sizes.iter().filter_map(Value::as_real).product::<f64>();
            let filled = |it: &Value| {
                if it.count() == 0 {
                    (total as f64 / given).into()
                } else {
                    it.clone()
                }
            };
            let size = size_of(&Vec::from_iter(sizes.iter().map(filled)))?;
            if count(&size)? != total {
                return Err(Fault::invalid("`reshape` must keep the number of elements"));
            }
            arranged(size, &|at| at)?
        }
        ("squeeze", [_], _) if whole.len() > 2 => arranged(
            whole.iter().copied().filter(|&it| it != 1).collect(),
            &|at| at,
        )?,
        ("squeeze", [it], _) => it.clone(),
        ("repmat", [_, times @ ..], &[rows, columns]) => {
            let [down, across] = size_of(times)?[..] else {
                return Ok(None);
            };
            let offset = |at: usize| at % rows + at / (rows * down) % columns * rows;
            arranged(vec![rows * down, columns * across], &offset)?
        }
        ("fliplr", [_], &[rows, columns]) => arranged(whole.clone(), &|at| {
            at % rows + (columns - 1 - at / rows) * rows
        })?,
        ("flipud", [_], &[rows, _]) => {
            arranged(whole.clone(), &|at| at / rows * rows + rows - 1 - at % rows)?
        }
        ("diag", [Value::Numbers(vector)], [1, _] | [_, 1]) => {
            let (size, zero) = (vec![total; 2], represent(0.0, &vector.class)?);
            let mut elements = vec![zero; count(&size)?];
            (0..total).for_each(|at| elements[at * (total + 1)] = vector.elements[at]);
            let class = vector.class.clone();
            Value::Numbers(Numbers::new(class, size, elements))
        }
        ("diag", [_], &[rows, columns]) => {
            arranged(vec![rows.min(columns), 1], &|at| at * (rows + 1))?
        }
        ("linspace", [first, last, points @ ..], _) if points.len() <= 1 => {
            let (Some(first), Some(last)) = (first.as_real(), last.as_real()) else {
                return Ok(None);
            };
            let points = count(&[points.first().map_or(Ok(100), natural)?])?;
            let point = |at: usize| match at + 1 == points {
                true => last,
                false => first + at as f64 * (last - first) / (points - 1) as f64,
            };
            Value::Numbers(Numbers::row((0..points).map(point)))
        }
        ("cell", ..) => {
            let size = size_of(arguments)?;
            Value::Cells(size.clone(), vec![Value::empty(); count(&size)?])
        }
        _ => return Ok(None),
    }))
}

fn tests_and_texts(name: &str, arguments: &[Value]) -> Outcome {
    let of_each = |operand: &Numbers, holds: fn(f64) -> bool| {
        let truths = operand.reals().map(|it| Number::Whole(holds(it).into()));
        Numbers::new(Class::Logical, operand.size.clone(), truths.collect()).into()
    };
    let in_base = |digits: &str, radix| match u64::from_str_radix(&digits.replace(' ', ""), radix) {
        Ok(whole) => Ok(Value::from(whole as f64)),
        Err(_) => Err(Fault::invalid(format!(
            "`{digits}` is no number in base {radix}"
        ))),
    };
    Ok(Some(match (name, arguments) {
        ("isempty", [it]) => (it.count() == 0).into(),
        ("isscalar", [it]) => (it.count() == 1).into(),
        ("ischar", [it]) => it.as_text().is_some().into(),
        ("isstruct", [it]) => matches!(it, Value::Structures(_)).into(),
        ("isnumeric", [it]) => {
            matches!(it, Value::Numbers(it) if it.class != Class::Logical).into()
        }
        ("islogical", [it]) => {
            matches!(it, Value::Numbers(it) if it.class == Class::Logical).into()
        }
        ("isreal", [Value::Numbers(_)]) => true.into(),
        ("isnan", [Value::Numbers(it)]) => of_each(it, f64::is_nan),
        ("isinf", [Value::Numbers(it)]) => of_each(it, f64::is_infinite),
        ("isfinite", [Value::Numbers(it)]) => of_each(it, f64::is_finite),
        ("not", [Value::Numbers(it)]) => of_each(it, |it| it == 0.0),
        ("isequal", [Value::Numbers(a), Value::Numbers(b)]) => {
            (a.size == b.size && a.reals().eq(b.reals())).into()
        }
        ("isfield", [Value::Structures(it), Value::Text(field)]) => {
            it.elements.iter().any(|it| it.contains_key(field)).into()
        }
        ("strcmp" | "isequal", [Value::Text(a), Value::Text(b)]) => (a == b).into(),
        ("strcmp", [Value::Numbers(_), Value::Text(_)]) => false.into(),
        ("strcmpi", [Value::Text(a), Value::Text(b)]) => a.eq_ignore_ascii_case(b).into(),
        ("lower", [Value::Text(it)]) => Value::Text(it.to_lowercase()),
        ("upper", [Value::Text(it)]) => Value::Text(it.to_uppercase()),
        ("char" | "string", [it @ Value::Text(_)]) => it.clone(),
        // Its escapes serve descriptions, which have no effect.
        ("sprintf", [Value::Text(it)]) if !it.contains('%') => Value::Text(it.replace("\\n", "\n")),
        ("num2str" | "int2str", [it]) => Value::Text(
            natural(it)
                .map_err(|it| Fault::unsupported(it.message))?
                .to_string(),
        ),
        ("hex2dec", [Value::Text(digits)]) => in_base(digits.trim_start_matches("0x"), 16)?,
        ("bin2dec", [Value::Text(digits)]) => in_base(digits, 2)?,
        ("cast", [Value::Numbers(it), Value::Text(like), Value::Numbers(other)])
            if like == "like" =>
        {
            Value::Numbers(convert(it, &other.class)?)
        }
        ("cast", [it, Value::Text(class)]) if Class::named(class).is_some() => {
            return self::of_each(class, std::slice::from_ref(it));
        }
        ("struct", _) => {
            let field = |pair: &[Value]| match pair {
                [Value::Text(name), Value::Cells(_, cells)] if cells.len() == 1 => {
                    Some((name.clone(), cells[0].clone()))
                }
                [Value::Text(name), value] if !matches!(value, Value::Cells(..)) => {
                    Some((name.clone(), value.clone()))
                }
                _ => None,
            };
            return Ok(arguments
                .chunks(2)
                .map(field)
                .collect::<Option<_>>()
                .map(Value::structure));
        }
        _ => return Ok(None),
    }))
}
