//! Machine integers: their syntax, other widths than 8, and the models that must not notice them.

use lustre_verify::unstable::syntax::Dialect;

use crate::support::{load, run};

fn value(expression: &str, dialect: Dialect) -> String {
    let text = format!("node top(x: uint8) returns (y: int); let y = int({expression}); tel");
    run(&text, dialect, &["200"])[0].replace("y: ", "")
}

#[test]
fn any_width_wraps() {
    for (expression, wanted) in [
        ("(uint64 -1) * (uint64 -3)", 3),
        ("uint64 -1", u64::MAX.into()),
        ("(int64 1) lsh 63", i64::MIN.into()),
        ("((int64 1) lsh 63) div (int64 -1)", i64::MIN.into()),
        ("(uint@<100> -1) rsh (uint64 -1)", 0),
        ("(sint@<128> 1) lsh 127", i128::MIN),
        ("((sint@<128> -5) lsh 70) xor (sint@<128> -1)", !(-5 << 70)),
        ("(sint@<1> 1)", -1),
        ("(x ++ x ++ x)[19:4]", 0x8C8C),
    ] {
        assert_eq!(
            value(expression, Dialect::Default),
            wanted.to_string(),
            "{expression}"
        );
    }
}

#[test]
fn operators_bind_as_in_kind_2() {
    for (expression, wanted) in [
        ("x && uint8 15 + uint8 250", "2"),
        ("x || uint8 1 && uint8 2", "200"),
        ("!x rsh 1 lsh 2", "108"),
        ("uint8(300) + x", "244"),
        ("uint8 - 1", "255"),
    ] {
        assert_eq!(value(expression, Dialect::Default), wanted, "{expression}");
    }
    assert_eq!(value("uint8 200 + 100", Dialect::Kind2), "44");
    assert_eq!(value("uint8 (100) * 3", Dialect::Kind2), "44");
}

#[test]
fn their_words_stay_free_as_names() {
    let text = "type uint16 = int;
function uint8(x: uint16) returns (y: int); let y = x + 1; tel
node top(int8, lsh: int) returns (rsh: uint16; uint: bool);
let
  rsh = int8 -1 + uint8(lsh) ++ lsh * 2;
  uint = int8 > 0 && lsh < 0 || false;
tel";
    for dialect in [Dialect::Default, Dialect::Kind2] {
        assert_eq!(run(text, dialect, &["300 -2"]), ["rsh: 294", "uint: true"]);
    }
}

#[test]
fn each_misuse_is_named() {
    for (expression, wanted) in [
        (
            "u + 1",
            "this operand of `+` must be a machine integer, but this is `int`",
        ),
        (
            "u + s",
            "the operands of `+` have different types: `uint8` and `sint<5>`",
        ),
        (
            "true && true",
            "this operand of `&&` must be a machine integer",
        ),
        ("u lsh s", "`lsh` shifts by an unsigned machine integer"),
        ("u rsh -1", "`rsh` shifts by an unsigned machine integer"),
        ("u[8:1]", "the bits of `uint8` are `[7:0]`"),
        ("u[1:2]", "the bits of `uint8` are `[7:0]`"),
        ("u ++ s", "`++` joins unsigned machine integers"),
        ("uint8 1.5", "must be `int`, but this is `real`"),
        ("uint@<0> 1", "a machine integer has 1 to 4096 bits"),
        (
            "(uint@<4096> 1) ++ u",
            "the machine integer has too many bits",
        ),
    ] {
        let text =
            format!("node top(u: uint8; s: sint<5>) returns (y: uint8); let y = {expression}; tel");
        let message = &load(&text, Dialect::Default).diagnostics[0].message;
        assert!(message.contains(wanted), "{expression}: {message}");
    }
}
