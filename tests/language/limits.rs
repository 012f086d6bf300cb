//! Past a limit there is an error, and below it long models work.

use lustre_verify::unstable::syntax::Dialect::Default;

use crate::support::{codes, load, load_files, render};

fn defining(expr: &str) -> String {
    format!("node top (c: bool) returns (o: bool); let o = {expr}; tel")
}

fn nested(open: &str, close: &str, depth: usize) -> String {
    defining(&format!("{}c{}", open.repeat(depth), close.repeat(depth)))
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(|n| line(n) + "\n").collect()
}

#[test]
fn long_chains_and_deep_nests_load() {
    for text in [
        defining(&format!("{}c", "c and ".repeat(20_000))),
        defining(&format!("{}c", "if c then c else ".repeat(10_000))),
        defining(&format!("{}c", "c -> not ".repeat(10_000))),
        nested("(", ")", 4_900),
        nested("if c then ", " else c", 4_900),
        nested("merge c (false -> true) (true -> (", ") when c)", 2_400),
    ] {
        assert_eq!(render(&load(&text, Default).diagnostics), "");
    }
}

#[test]
fn an_error_deep_in_a_nest_is_found_without_backtracking() {
    for (open, close) in [
        ("(", ")"),
        ("merge c (true -> c) (false -> ", ")"),
        ("(restart f every ", ")(c)"),
    ] {
        let text = nested(open, close, 200)
            .replace(&format!("c{close}{close}"), &format!("?{close}{close}"));
        assert_eq!(codes(&text, Default), ["syntax"], "{open}");
    }
}

#[test]
fn each_limit_has_its_message() {
    let doubling = |n: usize| {
        format!(
            "node n{n} () returns (o: int); let o = n{0}() + n{0}(); tel",
            n - 1
        )
    };
    let models = [
        nested("(", ")", 1_000_000),
        nested("if c then ", " else c", 100_000),
        defining(&format!("{}c", "not ".repeat(100_001))),
        "const a: int^2000000000;".to_owned(),
        "const a = 0^1000^1000;".to_owned(),
        format!(
            "type t0 = int;{}",
            lines(200, |n| format!("type t{n} = t{}^1;", n - 1))
        ),
        format!(
            "const c0 = 3;{}",
            lines(60, |n| format!("const c{n} = c{0} * c{0};", n - 1))
        ),
        format!("const big = {};", "9".repeat(5_000)),
        format!(
            "node top (c0: bool) returns ({}); let {} tel",
            lines(300, |n| format!("c{n}: bool;")),
            lines(300, |n| format!("c{n} = true when c{};", n - 1))
        ),
        format!(
            "type r = {{ {}: int }}; const a: r^100000;",
            "f".repeat(5_000)
        ),
        format!(
            "node n0 () returns (o: int); let o = 0; tel\n{}",
            lines(60, doubling)
        ),
        format!(
            "node n0 () returns (o: int); var a: int^9000; let a = o^9000; o = 0; tel\n{}",
            lines(60, doubling)
        ),
        format!(
            "node top () returns (); let {} tel",
            "automaton state S: let ".repeat(300) + &"tel ".repeat(300)
        ),
    ];
    let mut messages = Vec::new();
    for text in models {
        let diagnostics = load(&text, Default).diagnostics;
        assert_eq!(diagnostics.len(), 1, "{}", render(&diagnostics));
        assert_eq!(diagnostics[0].code, "limit");
        messages.push(diagnostics[0].message.clone());
    }
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn includes_and_size_are_limited() {
    let message = |files: &[(&str, &str)]| {
        let diagnostic = load_files(files, Default).diagnostics.remove(0);
        assert_eq!(diagnostic.code, "limit");
        diagnostic.message
    };
    let cycle = [
        ("a.lus", "include \"b.lus\""),
        ("b.lus", "include \"./a.lus\""),
    ];
    assert_eq!(
        message(&cycle),
        "the includes form a cycle: a.lus -> b.lus -> a.lus"
    );
    let chain: Vec<_> = (0..70)
        .map(|n| (n.to_string(), format!("include \"{}\"", n + 1)))
        .collect();
    let chain: Vec<_> = chain
        .iter()
        .map(|(name, text)| (name.as_str(), text.as_str()))
        .collect();
    assert_eq!(
        message(&chain),
        "includes are nested too deeply: the limit is 64"
    );
    let large = " ".repeat(33 << 20);
    assert_eq!(
        message(&[("a.lus", &large)]),
        "the model is too large: the limit is 32 MiB"
    );
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let codes = codes(&lines(500, |n| format!("const c{n} = missing;")), Default);
    assert_eq!((codes.len(), codes[50].as_str()), (51, "omitted"));
}

#[test]
fn blocks_and_lazy_conditions_nest_no_deeper_than_automata() {
    for opening in ["if c then y = 1; ", "switch c | true do ", "do "] {
        let text = format!(
            "node top (c: bool) returns (y: int); let {}",
            opening.repeat(300)
        );
        assert_eq!(codes(&text, Default), ["limit"], "{opening}");
    }
    for operand in ["when c then ", "case ", "if c or else c then "] {
        let text = format!(
            "node top (c: bool) returns (y: int); let y = {}",
            operand.repeat(6000)
        );
        assert_eq!(codes(&text, Default), ["limit"], "{operand}");
    }
}
