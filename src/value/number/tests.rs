use super::Number;

fn n(text: &str) -> Number {
    Number::parse(text).unwrap()
}

#[test]
fn arithmetic_crosses_the_machine_word_and_comes_back() {
    let past = &n("9223372036854775807") + &Number::ONE;
    assert_eq!(past.to_string(), "9223372036854775808");
    assert_eq!((&past - &Number::ONE).to_i64(), Some(i64::MAX));
    assert_eq!(&n("0.1") + &n("0.2"), n("3/10"));
    assert_eq!(&n("1e-20") * &n("1e20"), Number::ONE);
}

#[test]
fn long_fractions_agree_with_the_library() {
    let texts = [
        "0", "-3", "1e-30", "-7e-30", "2/3", "1e25/7", "-1/3e20", "5e-30",
    ];
    for (a, b) in texts.iter().flat_map(|a| texts.map(|b| (n(a), n(b)))) {
        let (x, y) = (a.to_big(), b.to_big());
        assert_eq!(&a + &b, (&x + &y).into());
        assert_eq!(&a - &b, (&x - &y).into());
        assert_eq!(&a * &b, (&x * &y).into());
        assert_eq!(a.checked_div(&b), (!b.is_zero()).then(|| (&x / &y).into()));
        assert_eq!((a.cmp(&b), a.floor()), (x.cmp(&y), x.floor().into()));
    }
}

#[test]
fn division_is_euclidean() {
    for (a, b, q, r) in [(-7, 2, -4, 1), (-7, -2, 4, 1), (7, -2, -3, 1), (6, 3, 2, 0)] {
        let (a, b) = (Number::from(a), Number::from(b));
        assert_eq!(a.div_euclid(&b), Some(q.into()));
        assert_eq!(a.rem_euclid(&b), Some(r.into()));
    }
    assert_eq!(Number::ONE.div_euclid(&Number::ZERO), None);
}

#[test]
fn reals_print_exactly() {
    for text in [
        "2.0",
        "-0.05",
        "1/3",
        "0.0",
        "12.125",
        "0.0000000000128",
        "0.00000000000000000001",
        "1/30000000000",
    ] {
        assert_eq!(n(text).to_real_text(), text);
    }
}

#[test]
fn malformed_numbers_are_refused() {
    for text in ["", ".", "1/0", "1e999999", "1_000", "--1", "1.2.3"] {
        assert_eq!(Number::parse(text), None, "{text}");
    }
}
