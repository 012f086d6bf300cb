use super::{attempt, decided, if_easily_decided, next_tick};
use crate::value::Number;

const LONG: usize = 1_000_000;

fn n(text: &str) -> Number {
    Number::parse(text).unwrap()
}

/// `y` after some ticks of a step from 0.
fn after(ticks: usize, mut step: impl FnMut(&Number) -> Number) -> Number {
    let mut y = Number::ZERO;
    for _ in 0..ticks {
        y = step(&y);
        next_tick();
    }
    y
}

#[test]
fn a_filter_stays_below_the_input_that_it_nears() {
    let (u, a, b) = (n("72.5"), n("0.1"), n("0.9"));
    let sides = if_easily_decided(LONG, || {
        let weighted = after(20_000, |y| &(&b * y) + &(&a * &u));
        let corrected = after(20_000, |y| y + &(&a * &(&u - y)));
        let floor = (&weighted * &n("2")).floor();
        (weighted < u, corrected < u, weighted.rounded(), floor)
    });
    assert_eq!(sides, Some((true, true, Some(u), n("144"))));
}

#[test]
fn a_second_order_filter_keeps_its_precision() {
    let (a, b, u) = (n("1.5"), n("0.7"), n("0.2"));
    let last = if_easily_decided(LONG, || {
        let mut older = Number::ZERO;
        let step = |y: &Number| {
            let older = std::mem::replace(&mut older, y.clone());
            &(&(&a * y) - &(&b * &older)) + &u
        };
        after(20_000, step).rounded()
    });
    assert_eq!(last, Some(Some(Number::ONE)));
}

#[test]
fn two_copies_of_a_filter_are_equal() {
    let step = |y: &Number| &(y * &n("0.999")) + &n("1/7");
    let equal = if_easily_decided(LONG, || {
        let mut twin = Number::ZERO;
        let y = after(500, |y| {
            twin = step(&twin);
            step(y)
        });
        y.rounded().is_some() && y == twin
    });
    assert_eq!(equal, Some(true));
}

#[test]
fn what_enclosures_cannot_tell_is_computed_exactly() {
    let (a, b) = (n("0.1"), n("0.9"));
    let run = |shift: &Number| {
        let weighted = after(300, |y| &(&b * y) + &a);
        weighted.cmp(&(&after(300, |y| y + &(&a * &(&Number::ONE - y))) + shift))
    };
    for shift in ["0", "1e-400", "-1e-400"].map(n) {
        assert_eq!(if_easily_decided(LONG, || run(&shift)), None);
        assert_eq!(decided(LONG, || run(&shift)), Number::ZERO.cmp(&shift));
    }
}

/// Random arithmetic, compared with numbers ever nearer to its exact result.
#[test]
fn an_enclosure_never_answers_wrongly() {
    let compute = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let long = &n("1/3") + &n("7e-70");
        let mut pool = vec![n("0.9"), n("-7/3"), n("40"), n("1e-15"), long];
        for _ in 0..14 {
            let [a, b] = [0; 2].map(|_| &pool[random.usize(..pool.len())]);
            pool.push(match random.u8(..4) {
                0 => a + b,
                1 => a - b,
                2 => a * b,
                _ => a.checked_div(b).unwrap_or(Number::ONE),
            });
            next_tick();
        }
        pool.pop().unwrap()
    };
    let (mut enclosed, mut doubted) = (0, 0);
    for seed in 0..250 {
        let exact = compute(seed);
        for gap in ["0", "1e-9", "-1e-20", "1e-26", "-1e-28", "1e-30", "-1e-45"] {
            let other = &exact + &n(gap);
            let compare = || {
                let result = compute(seed);
                (result.cmp(&other), result.as_enclosed().is_some())
            };
            match attempt(LONG, Some(2), compare) {
                Some((answer, is_enclosed)) => {
                    assert_eq!(answer, exact.cmp(&other), "seed {seed}, gap {gap}");
                    enclosed += usize::from(is_enclosed);
                }
                None => doubted += 1,
            }
        }
    }
    assert!(enclosed > 100 && doubted > 100, "{enclosed} {doubted}");
}
