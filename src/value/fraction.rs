//! Arithmetic on long fractions, in linear time where one operand is short.
//!
//! `BigRational` reduces each result by a binary gcd, which is quadratic even then.

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

/// Euclid's steps settle numbers of very different lengths, or with a short ratio.
const EUCLIDEAN_STEPS: usize = 8;

fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    let (mut a, mut b) = (a.abs(), b.abs());
    for _ in 0..EUCLIDEAN_STEPS {
        if b.is_zero() {
            return a;
        }
        let rest = &a % &b;
        (a, b) = (b, rest);
    }
    a.gcd(&b)
}

pub fn add(a: &BigRational, b: &BigRational) -> BigRational {
    let shared = gcd(a.denom(), b.denom());
    let (only_a, only_b) = (a.denom() / &shared, b.denom() / &shared);
    let top = a.numer() * &only_b + b.numer() * &only_a;
    if top.is_zero() {
        return BigRational::zero();
    }
    let common = gcd(&top, &shared);
    BigRational::new_raw(top / &common, only_a * (b.denom() / common))
}

pub fn multiply(a: &BigRational, b: &BigRational) -> BigRational {
    let (down, up) = (gcd(a.numer(), b.denom()), gcd(b.numer(), a.denom()));
    BigRational::new_raw(
        (a.numer() / &down) * (b.numer() / &up),
        (a.denom() / up) * (b.denom() / down),
    )
}
