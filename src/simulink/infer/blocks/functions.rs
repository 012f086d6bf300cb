//! The blocks that apply one mathematical function.

use super::arithmetic::product_rule;
use super::arrays::permuted;
use crate::simulink::infer::calculator::Calculator;
use crate::simulink::infer::ops::EXACT;
use crate::simulink::infer::site::{Outputs, Site, one};
use crate::simulink::infer::type_rules::AS_INPUT;
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Datum, Function, Operator, Relation, Rounding};

/// The root of the magnitude, with the sign of the value.
pub fn signed_root(site: &Site, value: ValueId, calc: Calculator) -> ValueId {
    let magnitude = site.unary(Function::Abs, value, &site.ty(value), EXACT);
    let root = calc.unary(Function::Math("sqrt"), magnitude);
    let is_negative = site.is(value, Relation::Less, 0.0);
    site.choose(is_negative, calc.unary(Function::Negate, root), root)
}

pub fn function(site: &Site) -> Outputs {
    let (input, kind) = (site.numeric(0)?, &*site.saved.kind);
    // The internal rule may drop a sign or half of the bits.
    let internal = || match input.ty() {
        DataType::Fixed(it) if it.signed || kind == "Sqrt" => Err(site.no_rule()),
        _ => Ok(input.typing.clone()),
    };
    let typing = site.typing(("OutDataTypeStr", AS_INPUT), &[&input], internal)?;
    let mode = site.mode(kind != "UnaryMinus")?;
    let roundings = [
        ("floor", Rounding::Floor),
        ("ceil", Rounding::Ceiling),
        ("round", Rounding::Round),
        ("fix", Rounding::Zero),
    ];
    let function = match kind {
        "Abs" => Function::Abs,
        "UnaryMinus" => Function::Negate,
        "Signum" => Function::Sign,
        "Rounding" => Function::Whole(site.pick("Operator", &roundings)?),
        _ => Function::Math("sqrt"),
    };
    let (ty, operator) = (&typing.ty, site.text("Operator", "sqrt"));
    if kind == "Sqrt" {
        site.pick(
            "Operator",
            &[("sqrt", ()), ("signedSqrt", ()), ("rSqrt", ())],
        )?;
        if operator == "rSqrt" && (site.text("AlgorithmType", "Exact") != "Exact" || !ty.is_float())
        {
            return Err(site.unsupported(
                "an approximate reciprocal square root",
                "choose the method `Exact`, in floating point",
            ));
        }
    }
    let calc = site.calculator(ty, mode);
    one(input.map(typing.clone(), |it| match operator {
        "signedSqrt" => signed_root(site, it, calc),
        "rSqrt" => calc.over(calc.number(1.0), calc.unary(function, it)),
        _ => calc.unary(function, it),
    }))
}

const FUNCTIONS: [&str; 15] = [
    "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh",
    "asinh", "acosh", "atanh",
];

/// A function of one argument, by the name that MATLAB and C share.
pub fn named(name: &str) -> Option<Function> {
    FUNCTIONS
        .iter()
        .find(|it| **it == name)
        .map(|it| Function::Math(it))
}

/// Likewise of two arguments.
pub fn named_pair(name: &str) -> Option<Operator> {
    Some(match name {
        "pow" | "power" => Operator::Power,
        "hypot" => Operator::Hypot,
        "rem" => Operator::Rem,
        "mod" => Operator::Mod,
        "atan2" => Operator::Atan2,
        _ => return None,
    })
}

pub fn math(site: &Site) -> Outputs {
    let name = site.text(
        "Operator",
        if site.saved.kind == "Math" {
            "exp"
        } else {
            "sin"
        },
    );
    if let "transpose" | "hermitian" = name {
        let input = site.array(0)?;
        return match input.size.len() {
            0..=2 => one(permuted(site, input, &[1, 0])),
            _ => Err(site.invalid("only a vector or a matrix has a transpose")),
        };
    }
    let operator = named_pair(name);
    let inputs = site.numerics(1 + usize::from(operator.is_some()))?;
    let (all, mode) = (Vec::from_iter(&inputs), site.mode(true)?);
    let common = site.common(&all);
    let internal = || {
        if let "square" | "magnitude^2" = name {
            product_rule(site, &[all[0]; 2], false)
        } else {
            Ok(common.clone())
        }
    };
    let typing = match name {
        "square" | "magnitude^2" | "reciprocal" | "sqrt" => {
            site.typing(("OutDataTypeStr", AS_INPUT), &all, internal)?
        }
        _ => common.clone(),
    };
    let (calc, u) = (site.calculator(&typing.ty, mode), &inputs[0]);
    let apply = |function| u.map(typing.clone(), |it| calc.unary(function, it));
    let with = |operator, left: Option<f64>| {
        u.map(typing.clone(), |it| {
            calc.binary(
                operator,
                left.map_or(it, |it| site.number(it, &DataType::UINT8)),
                it,
            )
        })
    };
    let result = match (name, operator) {
        (_, Some(operator)) => site.each([u, &inputs[1]], typing.clone(), |[a, b]| {
            let plain = calc.binary(operator, a, b);
            let is_whole = |it: Datum| it.to_f64().fract() == 0.0;
            if operator != Operator::Power
                || !site.is_on("SignedPower", true)
                || site.known(b).is_some_and(is_whole)
            {
                return plain;
            }
            // A negative base to a power that is not whole gives minus the power of its magnitude.
            let negate = |it| calc.unary(Function::Negate, it);
            let floor = calc.unary(Function::Whole(Rounding::Floor), b);
            let has_fraction = site.compare(Relation::Greater, b, floor);
            let is_mirrored = site.and(site.is(a, Relation::Less, 0.0), has_fraction);
            site.choose(
                is_mirrored,
                negate(calc.binary(operator, negate(a), b)),
                plain,
            )
        }),
        ("square" | "magnitude^2", _) => with(Operator::Multiply, None),
        ("reciprocal", _) => with(Operator::Divide, Some(1.0)),
        ("10^u", _) => with(Operator::Power, Some(10.0)),
        ("conj", _) => u.clone(),
        ("sqrt", _) => u.map(typing.clone(), |it| signed_root(site, it, calc)),
        ("sincos", _) => {
            return Ok(["sin", "cos"]
                .map(|it| apply(Function::Math(it)).into())
                .into());
        }
        // The block takes an input beyond the function's domain as its nearest end.
        ("asin" | "acos", _) if !site.is_on("RemoveProtectionAgainstOutOfRangeInput", false) => u
            .map(typing.clone(), |it| {
                let inside = site.clip(it, site.number(-1.0, u.ty()), site.number(1.0, u.ty()));
                let name = if name == "asin" { "asin" } else { "acos" };
                calc.unary(Function::Math(name), inside)
            }),
        _ => apply(named(name).ok_or_else(|| site.unknown_setting("Operator", name))?),
    };
    one(result)
}
