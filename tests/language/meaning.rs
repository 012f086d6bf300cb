//! What each construct means, on runs worked out from the reference.

use lustre_verify::unstable::program::roots;
use lustre_verify::unstable::program::{CheckKind, ExprKind, Start};
use lustre_verify::unstable::syntax::Dialect::{self, Default, Jkind, Kind2, Lustrec};

use crate::support::{codes, load_files, program, run};

const COUNT: &str = "node count () returns (n: int); let n = 0 -> pre n + 1; tel\n";

fn value(ty: &str, expr: &str, dialect: Dialect) -> String {
    let header = "#open <conv>\n#open <math>\ntype point = { x, y: int };";
    let text =
        format!("{header} node top (m: int; r: real) returns (o: {ty}); let o = {expr}; tel");
    run(&text, dialect, &["7 -2.5"])
        .remove(0)
        .replace("o: ", "")
}

#[test]
fn operators_bind_as_documented() {
    for (ty, expr, expected) in [
        ("int", "1 + 2 * 3 - 4 - 1", "2"),
        ("int", "if m > 0 then 1 else 2 + 10", "1"),
        ("int", "1 + if m < 0 then 1 else 2 + 10", "13"),
        ("int", "m div 2 * 2", "6"),
        ("int", "0x1F", "31"),
        ("bool", "false => false => false", "true"),
        ("bool", "true or true and false", "true"),
        ("bool", "not m = 3", "true"),
        (
            "bool",
            "true = not false and m != 3 && true || false",
            "true",
        ),
        ("bool", "false -> true => true", "false"),
        ("real", "1. + .5 + 1e1 + real m", "18.5"),
        ("int^2", "-1^2", "[-1, -1]"),
    ] {
        assert_eq!(value(ty, expr, Default), expected, "{expr}");
    }
}

#[test]
fn dialects_round_alike_in_constants_and_streams() {
    for (expr, ours, kind2, lustrec) in [
        ("-7 div 2", "-4", "-3", "-3"),
        ("-m div 2", "-4", "-3", "-3"),
        ("(-7) / 2", "-4", "-4", "-3"),
        ("(-7) mod 2", "1", "1", "-1"),
        ("(-m) mod 2", "1", "1", "-1"),
        ("int (-2.5)", "-3", "-3", "-2"),
        ("real_to_int(r)", "-3", "-3", "-2"),
    ] {
        let found = [Default, Kind2, Lustrec].map(|dialect| value("int", expr, dialect));
        assert_eq!(found, [ours, kind2, lustrec], "{expr}");
    }
}

#[test]
fn exact_math_functions() {
    for (expr, expected) in [
        ("fabs(r)", "2.5"),
        ("floor(r)", "-3.0"),
        ("ceil(r)", "-2.0"),
        ("trunc(r)", "-2.0"),
        ("round(r)", "-3.0"),
        ("round(-r)", "3.0"),
        ("fmin(r, 1.0)", "-2.5"),
        ("fmax(r, 1.0)", "1.0"),
        ("fdim(1.0, r)", "3.5"),
        ("fmod(r, 2.0)", "-0.5"),
        ("copysign(4.0, r)", "-4.0"),
    ] {
        assert_eq!(value("real", expr, Default), expected, "{expr}");
    }
}

#[test]
fn data_is_built_read_and_updated() {
    for (ty, expr, expected) in [
        ("int", "point { y = m; x = 1 }.y", "7"),
        (
            "point",
            "point { x = 1; y = 2 }{x := m}",
            "point { x = 7; y = 2 }",
        ),
        (
            "point",
            "point { x = 1; y = 2 }[y := m; x := 0]",
            "point { x = 0; y = 7 }",
        ),
        ("int", "[4, 5, 6][m - 6]", "5"),
        ("int[3]", "[4, 5, 6][m - 6 := 0]", "[4, 0, 6]"),
        ("int[3]", "[4, 5, 6][m := 0]", "[4, 5, 6]"),
        (
            "int^2^3",
            "[[1, 2], [3, 4], [5, 6]][2 := m^2]",
            "[[1, 2], [3, 4], [7, 7]]",
        ),
        ("int", "'(true, m)[1] + '(1, 2).%0", "8"),
        ("bool", "[1, m] <> [1, 7]", "false"),
        ("bool", "(1, m) <> (2, 7)", "true"),
    ] {
        assert_eq!(value(ty, expr, Default), expected, "{expr}");
    }
    assert_eq!(value("int", "[4, 5, 6][m]", Default), "0");
    assert_eq!(value("int", "[4, 5, 6][-m]", Jkind), "6");
}

#[test]
fn equations_define_parts() {
    let text = "type point = { x, y: int };
        node top (k: int) returns (a: int^3; p: point; b: int^2^2);
        let
          a[i] = if i = 0 then k else a[i - 1] * 2;
          p.x = p.y + 1; p.y = k;
          b[i][j] = 10 * i + j;
        tel";
    let expected = [
        "a: [3, 6, 12]",
        "p: point { x = 4; y = 3 }",
        "b: [[0, 1], [10, 11]]",
    ];
    assert_eq!(run(text, Default, &["3"]), expected);
}

#[test]
fn clocks_and_resets_in_every_spelling() {
    let text = format!(
        "{COUNT} node top (c, r: bool) returns (a, b, d, e, f, g, h, i: int);
        let
          a = condact(c, count(), -1);
          b = (activate count every c initial default -1)();
          d = merge c (true -> count()) (false -> -1);
          e = merge(c; (activate (restart count every r) every c)(); -1);
          f = count() every r;
          g = (restart count every r)();
          h = count() when not c;
          i = current (count() when c) + 0 * current (activate count every c)();
        tel"
    );
    let expected = [
        "a: -1 0 1 1 2",
        "b: -1 0 1 1 2",
        "d: -1 0 1 -1 2",
        "e: -1 0 0 -1 1",
        "f: 0 1 0 0 1",
        "g: 0 1 0 0 1",
        "h: 0 - - 3 -",
        "i: 0 1 2 2 4",
    ];
    assert_eq!(
        run(&text, Default, &["0 0", "1 0", "1 1", "0 1", "1 0"]),
        expected
    );
}

#[test]
fn kind2_activates_a_call_but_samples_any_other_branch() {
    let text = format!(
        "{COUNT} node top (c: bool) returns (a, b, d: int);
        let
          a = merge(c; count(); -1);
          b = merge(c; count() + 0; -1);
          d = merge(c; 7 -> pre a when c; -1);
        tel"
    );
    assert_eq!(
        run(&text, Kind2, &["0", "1", "1"]),
        ["a: -1 0 1", "b: -1 1 2", "d: -1 -1 0"]
    );
}

#[test]
fn signatures_carry_clocks() {
    let text = "node split (x: int) returns (big: bool; y: int when big);
        let big = x > 1; y = x when big; tel
        node fill (c: bool; y: int when c) returns (z: int);
        let z = merge c (true -> y) (false -> 0); tel
        node top (x: int) returns (y, z, w: int);
        var c: bool;
        let (c, y) = split(x); z = fill(c, y); w = fill(split(x)); tel";
    assert_eq!(
        run(text, Default, &["1", "5"]),
        ["y: - 5", "z: 0 5", "w: 0 5"]
    );
}

#[test]
fn last_runs_with_the_automaton_and_pre_with_the_state() {
    let text = "node top (go: bool) returns (x, y: int);
        let
          automaton
            state Down let x = last 'x - 1; y = 9; tel until if go resume Up end;
            initial state Up let x = 5 -> last x + 1; y = 0 -> pre x; tel
              until if false restart Up elsif go resume Down end;
          returns x, y;
        tel";
    let expected = ["x: 5 6 5 4 5", "y: 0 5 9 9 6"];
    assert_eq!(run(text, Default, &["0", "1", "0", "1", "0"]), expected);
}

#[test]
fn const_parameters_size_arrays() {
    let text = "node top (k: int) returns (a, b: int);
        let a = twice(2, k); b = twice(N, k); tel
        node twice (const n: int; k: int) returns (s: int); let s = sum(2 * n, k^(2 * n)); tel
        node sum (const n: int; a: int^n) returns (s: int);
        var partial: int^n;
        let partial[i] = a[i] + if i = 0 then 0 else partial[i - 1]; s = partial[n - 1]; tel
        const N = M + 1; const M = 2;";
    assert_eq!(run(text, Default, &["5"]), ["a: 20", "b: 30"]);
    let refusal = roots(&program(text, Default), Some("sum")).unwrap_err();
    assert_eq!(refusal.code, "unsupported");
}

#[test]
fn a_node_has_constants_of_its_own() {
    let text = "const b = 100;
        node f () returns (y: int); const a = b + free; b = 1; free: subrange [2, 9] of int;
        let y = a; tel
        node top () returns (y: int); let y = f() + f(); tel";
    assert_eq!(run(text, Default, &[""]), ["y: 6"]);
    let program = program(text, Default);
    let free: Vec<_> = program.constants.values().map(|one| &one.name).collect();
    assert_eq!(free, ["f.free"]);
}

#[test]
fn keywords_are_names_where_the_grammar_allows() {
    let text =
        "node top (mode, last, state, current: int) returns (check, merge, until, type: int);
        var automaton, restart, reachable: bool;
        let
          check = mode + last; merge = state - current; until = last - 1; type = current;
          automaton = true; restart = automaton; reachable = restart;
          check reachable and restart;
        tel";
    let expected = [
        "check: 3",
        "merge: -1",
        "until: 1",
        "type: 4",
        "reachable and restart: 1",
    ];
    assert_eq!(run(text, Default, &["1 2 3 4"]), expected);
}

#[test]
fn jkind_names_hold_dots_and_indices() {
    let text = "function seed.y () returns (y: int);
        node top (msg.bytes[0]: int) returns (out.sum: int);
        let out.sum = (msg.bytes[0]) + 0 * seed.y(); tel";
    assert_eq!(run(text, Jkind, &["4"]), ["out.sum: 4"]);
}

#[test]
fn properties_in_every_spelling() {
    let text = "node top (x: int) returns (k: subrange [1, *] of int);
        let
          k = x;
          --%PROPERTY x > 0;
          --!PROPERTY : x (* low *) >
             1;
          (*%PROPERTY \"block\" x > 2; *) /*!PROPERTY: x > 0; */
          check \"given\" x = 1 provided x < 2;
          check reachable x > 0 from 2 within 2;
          check reachable \"early\" x >= 0 at 1;
        tel";
    let expected = [
        "k: 0 1 2 3",
        "k in [1, *]: 0 1 1 1",
        "x > 0: 0 1 1 1",
        "x > 1: 0 0 1 1",
        "block: 0 0 0 1",
        "x > 0 (2): 0 1 1 1",
        "given: 0 1 1 1",
        "given (the proviso is reachable): 0 0 1 1",
        "reachable x > 0 from 2 within 2: 1 1 0 1",
        "early: 1 0 1 1",
    ];
    assert_eq!(run(text, Default, &["0", "1", "2", "3"]), expected);
}

#[test]
fn guarantees_bind_only_while_the_assumptions_have_held() {
    let text = "contract Spec (a: int) returns (b: int);
        let
          mode small (require a < limit; ensure b = 0;);
          const limit = 2;
          assume \"natural\" a >= 0;
        tel
        node top (x: int) returns (y: int);
        con
          guarantee \"big\" not ::Spec::small => half = 1;
          var half: int = y div 2;
          import Spec(x) returns (y);
        noc
        let y = x; tel";
    let expected = [
        "y: 1 2 4 -1 4",
        "some mode is active: 1 0 0 1 1",
        "Spec::small: b = 0: 0 1 1 1 1",
        "natural: 1 1 1 0 1",
        "big: 1 1 0 1 1",
    ];
    assert_eq!(run(text, Default, &["1", "2", "4", "-1", "4"]), expected);
}

#[test]
fn a_state_contract_forgets_on_restart_but_not_on_resume() {
    let text = |way: &str| {
        format!(
            "node top (x: int) returns ();
            let
              automaton
                state On: (*@contract assume x > 0; guarantee k > 5; *)
                var k: int; let k = x; tel until x < 0 resume Off
                state Off: until true {way} On
            tel"
        )
    };
    let rows = ["1", "-1", "1", "1"];
    assert_eq!(
        run(&text("restart"), Default, &rows),
        ["x > 0: 1 0 - 1", "k > 5: 0 1 - 0"]
    );
    assert_eq!(
        run(&text("resume"), Default, &rows),
        ["x > 0: 1 0 - 1", "k > 5: 0 1 - 1"]
    );
}

#[test]
fn an_imported_node_is_given_its_guarantees() {
    let text = "node imported top (x: subrange [0, 1] of int) returns (y: subrange [0, 1] of int);
        (*@contract assume x = 0; mode m (require true; ensure y = 0;); *)";
    let program = program(text, Default);
    let checks = program.nodes.values().flat_map(|node| node.checks.values());
    let kinds: Vec<CheckKind> = checks.map(|check| check.kind).collect();
    use CheckKind::{Assume, Given, InputSubrange, SomeModeActive};
    assert_eq!(kinds, [InputSubrange, Assume, SomeModeActive, Given]);
}

/// The starts of the memories of `o = expr`.
fn starts(expr: &str, dialect: Dialect) -> Vec<String> {
    let text = format!(
        "node top (c: bool; x: subrange [0, 3] of int) returns (o: int); let o = {expr}; tel"
    );
    let program = program(&text, dialect);
    let exprs = program.nodes.values().flat_map(|node| node.exprs.values());
    let starts = exprs.filter_map(|expr| match &expr.kind {
        ExprKind::Pre(_, Start::Guarded) => Some("guarded"),
        ExprKind::Pre(_, Start::Kept(_)) => Some("kept"),
        ExprKind::Pre(_, Start::Arbitrary(domain)) if domain.low.is_some() => Some("in range"),
        ExprKind::Pre(..) => Some("any"),
        _ => None,
    });
    starts.map(str::to_owned).collect()
}

#[test]
fn each_dialect_starts_its_memories() {
    assert_eq!(starts("0 -> pre x + pre x", Default), ["guarded"]);
    assert_eq!(starts("pre x -> 0", Default), ["any"]);
    assert_eq!(starts("0 -> pre pre x", Default), ["any", "guarded"]);
    assert_eq!(
        starts(
            "0 -> merge c (true -> pre (x when c)) (false -> 0)",
            Default
        ),
        ["any"]
    );
    assert_eq!(starts("pre x + pre x", Kind2), ["any", "any"]);
    assert_eq!(
        starts("pre (x + 1) + pre (x + 1) + pre x", Lustrec),
        ["kept", "kept"]
    );
    assert_eq!(starts("pre (x + 1) + pre x + pre 1", Jkind), ["in range"]);
}

#[test]
fn jkind_reads_a_cycle_as_a_constraint() {
    let text = "node top (x: int) returns (y: int); let y = if y > 9 then 1 else x; tel";
    assert_eq!(codes(text, Default), ["cycle"]);
    assert_eq!(
        run(text, Jkind, &["0", "1"]),
        ["y: 0 0", "the equation of y: 1 0"]
    );
}

#[test]
fn causality_is_per_scalar_and_looks_through_calls() {
    let swap = "node swap (a: int^2) returns (b: int^2); let b = [a[1], 0 -> pre a[0]]; tel";
    let with = |argument: &str| {
        let text =
            format!("{swap} node top (x: int) returns (v: int^2); let v = swap({argument}); tel");
        codes(&text, Default)
    };
    assert!(with("[v[0], v[1] + x]").is_empty());
    assert_eq!(with("[x, v[0]]"), ["cycle"]);
}

#[test]
fn roots_follow_the_dialect() {
    let names = |text: &str, dialect| {
        let program = program(text, dialect);
        let roots = roots(&program, None).unwrap().into_iter();
        roots
            .map(|id| program.nodes[id].name.clone())
            .collect::<Vec<_>>()
    };
    let text = "node a () returns (x: int); let x = b(); tel
        node b () returns (x: int); con guarantee x = 0; noc let x = 0; tel
        node c () returns (); let tel
        node imported d () returns ();";
    assert_eq!(names(text, Default), ["a", "b", "c"]);
    assert_eq!(names(text, Kind2), ["a", "c"]);
    assert_eq!(names(text, Jkind), ["c"]);
    assert_eq!(
        names(&text.replace("let x", "let --%MAIN\n x"), Jkind),
        ["a", "b"]
    );
}

#[test]
fn a_file_is_included_once_and_relative_to_its_includer() {
    let files = [
        (
            "top.lus",
            "include \"lib/a.lus\" include \"lib\\b.lus\" const z = x + y;",
        ),
        ("lib/a.lus", "include \"b.lus\" const x = y;"),
        ("lib/b.lus", "const y = 1;"),
    ];
    assert_eq!(load_files(&files, Default).diagnostics, []);
}
