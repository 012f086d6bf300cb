//! Constants, generic nodes and nested data, and expressions that use them.

use super::Generator;
use super::scope::{Scope, Type};
use crate::sketch::optional;

/// Each with the text by which a program uses it.
const DECLARATIONS: [(&str, &str); 9] = [
    ("Width", "const Width = 1 + 1;\n"),
    (
        "Origin",
        "const Origin: pair = pair { flag = true; size = 7 div 4 };\n",
    ),
    ("Table[", "const Table: int^4 = [2, 0, 3, 1];\n"),
    (
        "Level",
        "const Level: subtype { n: subrange [0, 2] of int | n <> 1 };\n",
    ),
    ("Box@", "type Box<T> = struct { rest: bool; item: T };\n"),
    (
        "either(",
        "function either<T> (c: bool; a, b: T) returns (y: T);\nlet y = if c then a else b; tel\n",
    ),
    (
        "final(",
        "function final (const n: int; a: bool^n) returns (y: bool);\nlet y = a[n - 1]; tel\n",
    ),
    (
        "rotate(",
        "node rotate (const n: int; a: bool^n) returns (b: bool^n);\nlet b[i] = a[i] -> pre a[(i + 1) mod n]; tel\n",
    ),
    (
        "lower(",
        "function lower (x: int | x > 0) returns (y: int);\nlet y = if x > 0 then x - 1 else 0; tel\n",
    ),
];

pub fn used_in(text: &str) -> String {
    let used = DECLARATIONS.iter().filter(|it| text.contains(it.0));
    used.map(|it| optional(it.1)).collect()
}

impl Generator {
    /// One of the rarer forms of expression.
    pub fn unusual(&mut self, ty: Type, scope: &Scope, depth: usize) -> Option<String> {
        let (kind, name) = (self.rng.u32(..16), ty.name());
        let (a, b) = self.operands(ty, scope, [depth, 0]);
        let (test, number) = (
            self.expr(Type::Bool, scope, 0),
            self.expr(Type::Int, scope, 0),
        );
        // A lazy operand has no memory, and `last` is one.
        let plain = Scope {
            shared: Vec::new(),
            ..scope.clone()
        };
        Some(match (kind, ty) {
            (0, _) => format!("either({test}, {a}, {b})"),
            (1, _) => format!("(Box@<{name}> {{ rest = {test}; item = {a} }}).item"),
            (2, _) => format!("([{a}, {b}])[if {test} then 1 else 0]"),
            (3, _) => format!("('({test}, [{a}, {b}])[1 := ({b})^Width])[1][0]"),
            (4, _) => {
                let colour = self.expr(Type::Colour, scope, 0);
                format!("(case ({colour}) of (Blue => {a}) (_ => {b}))")
            }
            (5, _) => format!(
                "(when {test} then {} else {})",
                self.expr(ty, &plain, 0),
                self.literal(ty, scope)
            ),
            (6..9, Type::Bool) => {
                let array = self.expr(Type::Array, &plain, 0);
                let (word, sign) = self.pick(&[("forall", "=>"), ("exists", "and")]);
                format!("({word} (k: int) 0 <= k and k < Width {sign} (({array})[k] xor {test}))")
            }
            (9..11, Type::Bool) => format!("#({a}, {b}, {test})"),
            (11..13, Type::Bool) => format!("final(3, [{test}, {b}, {a}])"),
            (13..15, Type::Bool) => {
                let sign = self.pick(&["and then", "or else", "==>"]);
                format!(
                    "({a} {sign} (lower({}) > 0))",
                    self.expr(Type::Int, &plain, 0)
                )
            }
            (15, Type::Bool) => format!("(any {{ c: bool | {} or c }})", self.expr(ty, &plain, 0)),
            (6..9, Type::Int) => format!("Table[{a}]"),
            (9..11, Type::Int) => format!("clamp(Level + {number})"),
            (11, Type::Int) => "Origin.size".to_owned(),
            (12..14, Type::Int) => format!("({a}: subtype {{ n: int | n < 3 }})"),
            (6.., Type::Record) => format!("Origin{{ size := {number} }}"),
            (6.., Type::Array) => {
                self.memories_left = self.memories_left.checked_sub(1)?;
                format!("rotate(Width, {a})")
            }
            (6..10, Type::Colour) => {
                format!("(any {{ c: colour | c <> {} }})", self.expr(ty, &plain, 0))
            }
            _ => return None,
        })
    }
}
