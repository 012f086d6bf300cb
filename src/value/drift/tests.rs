use super::{Pace, Remembers};
use crate::value::{Number, Value};

type Program = dyn Fn(&[Number]) -> Vec<Number>;

struct Counters(Vec<Number>);

impl Remembers for Counters {
    fn memories(&self) -> Vec<Option<Value>> {
        self.0.iter().map(|it| Some(it.clone().into())).collect()
    }

    fn set_memories(&mut self, memories: Vec<Option<Value>>) {
        self.0 = Vec::from_iter(memories.iter().flatten().map(|it| it.number().clone()));
    }
}

fn n(text: &str) -> Number {
    Number::parse(text).unwrap()
}

/// Checks each tick of a run with leaps against the plain one, and gives the ticks evaluated.
fn evaluated(start: &[Number], ticks: usize, program: &Program) -> usize {
    let (mut pace, mut counters) = (Pace::default(), Counters(start.to_vec()));
    let (mut plain, mut done, mut calls) = (start.to_vec(), 0, 0);
    while done < ticks {
        let mut seen = Vec::new();
        let leapt = pace.run(&mut counters, ticks - done, |counters| {
            seen = program(&counters.0);
            counters.0 = seen[..start.len()].to_vec();
        });
        for later in 0..leapt {
            plain = program(&plain[..start.len()]);
            let claimed = Vec::from_iter(seen.iter().map(|it| it.after(later)));
            assert_eq!(claimed, plain, "at tick {}", done + later);
        }
        assert_eq!(counters.0, plain[..start.len()]);
        (done, calls) = (done + leapt, calls + 1);
    }
    assert_eq!(done, ticks);
    calls
}

#[test]
fn a_timer_and_a_ramp_take_a_few_evaluations() {
    let calls = evaluated(&[n("0"), n("30")], 50_000, &|memories| {
        let (timer, level) = (&memories[0], &memories[1]);
        vec![
            (timer + &n("1")).rem_euclid(&n("20000")).unwrap(),
            (level - &n("0.001")).max(n("0")),
        ]
    });
    assert!(calls < 25, "{calls}");
}

#[test]
fn a_leap_agrees_with_plain_ticks_whatever_is_computed() {
    let constants = [
        "0", "1", "-1", "2", "7", "-40", "90", "0.25", "-1/3", "1e30",
    ]
    .map(n);
    let (mut random, mut leaping) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..400 {
        let mut constant = || constants[random.usize(..constants.len() - 1)].clone();
        let (start, steps) = ([constant(), constant()], [constant(), constant()]);
        let known = 4 + constants.len();
        let code = Vec::from_iter((0..3).map(|at| {
            let operand = [random.usize(..4), known + at - 1][random.usize(..2)];
            (random.u8(..12), operand, random.usize(..known + at))
        }));
        let constants = constants.clone();
        let program = move |memories: &[Number]| {
            let moved = [0, 1].map(|at| &memories[at] + &steps[at]);
            let mut values = [&moved, memories, &constants].concat();
            for &(operator, a, b) in &code {
                let (a, b) = (&values[a], &values[b]);
                values.push(match operator {
                    0 => a - b,
                    1 => a * b,
                    2 => a.checked_div(b).unwrap_or(Number::ZERO),
                    3 => b.div_euclid(a).unwrap_or(Number::ZERO),
                    4 => a.rem_euclid(b).unwrap_or(Number::ZERO),
                    5 => a.truncate(),
                    6 => (-a).floor(),
                    7 => a.abs(),
                    8 => a.min(b).clone(),
                    9 => i64::from(a == b).into(),
                    10 => i64::from(a.is_integer()).into(),
                    _ => a.to_i64().unwrap_or(5).into(),
                });
            }
            if values[known] > n("60") {
                values[0] = Number::ZERO;
            }
            values
        };
        leaping += usize::from(evaluated(&start, 120, &program) < 60);
    }
    assert!(leaping > 100, "{leaping}");
}
