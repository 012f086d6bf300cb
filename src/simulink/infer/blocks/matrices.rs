//! The product and the inverse of matrices.

use crate::simulink::infer::calculator::Calculator;
use crate::simulink::infer::pass::Built;
use crate::simulink::infer::site::Site;
use crate::simulink::infer::sizes::show_size;
use crate::simulink::infer::wire::{Array, Key, Typing};
use crate::simulink::typed::ValueId;
use crate::simulink::types::{DataType, Function, Mode, Operator};

/// The largest matrix that is inverted, by its cofactors.
const INVERTED: usize = 4;

/// The sum of the products, without those whose first factor is a constant zero.
pub fn weighted(
    site: &Site,
    terms: impl Iterator<Item = (ValueId, ValueId)>,
    ty: &DataType,
) -> Option<ValueId> {
    let calc = site.exactly(ty);
    let products = terms.filter_map(|(a, b)| match site.known_real(a) {
        Some(0.0) => None,
        Some(1.0) => Some(calc.cast(b)),
        _ => Some(calc.times(a, b)),
    });
    products.reduce(|sum, it| calc.plus(sum, it))
}

/// A vector is a column, or a row where only that fits. A scalar scales the other.
pub fn multiply(
    site: &Site,
    left: &Array,
    right: &Array,
    typing: &Typing,
    mode: Mode,
) -> Built<Array> {
    let (mut left, mut right) = (left.clone(), right.clone());
    let calc = site.calculator(&typing.ty, mode);
    // An open operand is taken for a vector, until something else decides.
    let is_open = |it: &Array| it.len() == 1 && it.open_size.is_some_and(|it| it != Key::Derived);
    match (&left.size[..], &right.size[..]) {
        (&[_, inner @ (2..)], own) if is_open(&right) => {
            right = site.grown(&right, &[inner, 1][..own.len().clamp(1, 2)])
        }
        (own, &[inner @ (2..), _]) if is_open(&left) => {
            left = site.grown(&left, &[1, inner][usize::from(own.len() < 2)..])
        }
        _ => {}
    }
    let open_size = left.open_size.or(right.open_size).map(|_| Key::Derived);
    if left.len() == 1 || right.len() == 1 {
        let scaled = site.each([&left, &right], typing.clone(), |[a, b]| calc.times(a, b));
        return Ok(Array {
            open_size: scaled.open_size.or(open_size),
            ..scaled
        });
    }
    let (rows, inner, columns, size) = match (&left.size[..], &right.size[..]) {
        (&[rows, a], &[b, columns]) if a == b => (rows, a, columns, vec![rows, columns]),
        (&[rows, a], &[b]) if a == b => (rows, a, 1, vec![rows]),
        (&[rows, 1], &[columns]) | (&[rows], &[1, columns]) => {
            (rows, 1, columns, vec![rows, columns])
        }
        (&[a], &[b, columns]) if a == b => (1, a, columns, vec![columns]),
        (&[a], &[b]) if a == b => (1, a, 1, Vec::new()),
        _ => {
            let [a, b] = [&left, &right].map(|it| show_size(&it.size));
            return Err(site.invalid(format!("matrices of the sizes {a} and {b} have no product")));
        }
    };
    site.limited(&[rows, columns, inner.div_ceil(16)])?;
    let element = |at: usize| {
        let (row, column) = (at % rows, at / rows);
        let term = |k| {
            calc.times(
                left.values[k * rows + row],
                right.values[column * inner + k],
            )
        };
        calc.sum((0..inner).map(term))
    };
    let values = (0..rows * columns).map(element).collect();
    Ok(Array {
        open_size,
        ..Array::new(typing.clone(), &size, values)
    })
}

fn minor(rows: &[Vec<ValueId>], row: usize, column: usize) -> Vec<Vec<ValueId>> {
    let mut rest = rows.to_vec();
    rest.remove(row);
    rest.iter_mut().for_each(|it| _ = it.remove(column));
    rest
}

fn determinant(calc: Calculator, rows: &[Vec<ValueId>]) -> ValueId {
    let term = |at: usize| calc.times(rows[0][at], determinant(calc, &minor(rows, 0, at)));
    let sign = |at: usize| [Operator::Add, Operator::Subtract][at % 2];
    match rows {
        [] => calc.number(1.0),
        [only] => only[0],
        _ => (1..rows.len()).fold(term(0), |sum, at| calc.binary(sign(at), sum, term(at))),
    }
}

pub fn inverse(site: &Site, matrix: &Array) -> Built<Array> {
    let (order, ty) = (matrix.lengths(2)[0], matrix.ty());
    if matrix.lengths(2) != [order; 2] || order > INVERTED || !ty.is_float() {
        let size = show_size(&matrix.size);
        let what = format!("the inverse of a {size} matrix of `{ty}`");
        let instead = format!("use a square one of at most {INVERTED} rows, in floating point");
        return Err(site.unsupported(&what, &instead));
    }
    let rows = Vec::from_iter(
        (0..order).map(|row| Vec::from_iter(matrix.values[row..].iter().step_by(order).copied())),
    );
    let calc = site.exactly(ty);
    let whole = determinant(calc, &rows);
    let element = |at: usize| {
        let (row, column) = (at % order, at / order);
        let part = calc.over(determinant(calc, &minor(&rows, column, row)), whole);
        match (row + column) % 2 {
            0 => part,
            _ => calc.unary(Function::Negate, part),
        }
    };
    Ok(matrix.arranged(&matrix.size, (0..matrix.len()).map(element).collect()))
}
