//! The C action language, read into the tree of MATLAB.
//!
//! `a[i][j]` is a `Content`. An operator that MATLAB lacks is a call of its own sign, as `%%`. A
//! whole number is an `Integer` of width 0, since its context gives it a type.

use crate::simulink::matlab::Fault;
use crate::simulink::matlab::ast::{Binary, Expr, ExprKind, Statement, StatementKind, Unary};

/// Operators in one expression, which bounds the depth of its tree.
const MOST_OPERATORS: usize = 1000;

/// The longer of two that start alike comes first.
const SIGNS: [&str; 39] = [
    "%%", "<<", ">>", "<=", ">=", "==", "!=", "~=", "<>", "&&", "||", "++", "--", "+=", "-=", "*=",
    "/=", "|=", "&=", "^=", ":=", "+", "-", "*", "/", "^", "<", ">", "&", "|", "!", "~", "=", "(",
    ")", "[", "]", ",", ";",
];

struct Parser<'a> {
    text: &'a str,
    at: usize,
    bit_operations: bool,
    operators: usize,
}

pub fn expression(text: &str, bit_operations: bool) -> Result<Expr, Fault> {
    let mut parser = Parser::new(text, bit_operations);
    let expr = parser.binary(0)?;
    match parser.rest().is_empty() {
        true => Ok(expr),
        false => Err(parser.expected("an operator")),
    }
}

pub fn statements(text: &str, bit_operations: bool) -> Result<Vec<Statement>, Fault> {
    let (mut parser, mut all) = (Parser::new(text, bit_operations), Vec::new());
    loop {
        while parser.eat(";") || parser.eat(",") {}
        if parser.rest().is_empty() {
            return Ok(all);
        }
        let at = parser.start();
        let kind = parser.statement()?;
        let end = parser.at;
        all.push(Statement { kind, at, end });
        if !(parser.rest().is_empty() || parser.on_new_line() || matches!(parser.sign(), ";" | ","))
        {
            return Err(parser.expected("`;`"));
        }
    }
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, bit_operations: bool) -> Self {
        Self {
            text,
            at: 0,
            bit_operations,
            operators: 0,
        }
    }

    fn rest(&self) -> &'a str {
        self.text[self.at..].trim_start()
    }

    /// Of the next token.
    fn start(&self) -> usize {
        self.text.len() - self.rest().len()
    }

    fn on_new_line(&self) -> bool {
        self.text[self.at..self.start()].contains('\n')
    }

    fn sign(&self) -> &'static str {
        let rest = self.rest();
        (SIGNS.into_iter().find(|it| rest.starts_with(it))).unwrap_or_default()
    }

    fn advance(&mut self, length: usize) -> &'a str {
        let start = self.start();
        self.at = start + length;
        &self.text[start..self.at]
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.sign() == sign && !self.advance(sign.len()).is_empty()
    }

    fn expected(&self, what: &str) -> Fault {
        Fault::invalid(format!("expected {what}")).at(self.start())
    }

    fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        (self.eat(sign).then_some(())).ok_or_else(|| self.expected(&format!("`{sign}`")))
    }

    fn count_operator(&mut self) -> Result<(), Fault> {
        self.operators += 1;
        let message = || format!("an expression has more than {MOST_OPERATORS} parts");
        match self.operators > MOST_OPERATORS {
            true => Err(Fault::unsupported(message()).at(self.at)),
            false => Ok(()),
        }
    }

    fn expr(&self, at: usize, kind: ExprKind) -> Expr {
        let end = self.at;
        Expr { kind, at, end }
    }

    fn call(&self, at: usize, name: &str, arguments: Vec<Expr>) -> Expr {
        let name = self.expr(at, ExprKind::Name(name.to_owned()));
        self.expr(at, ExprKind::Apply(name.into(), arguments))
    }

    fn list(&mut self, close: &str) -> Result<Vec<Expr>, Fault> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(self.binary(0)?);
        }
        Ok(items)
    }

    fn statement(&mut self) -> Result<StatementKind, Fault> {
        self.operators = 0;
        if self.eat("[") {
            let targets = self.list("]")?;
            self.expect("=")?;
            return Ok(StatementKind::Assign(targets, self.binary(0)?));
        }
        let target = self.binary(0)?;
        let sign = self.sign();
        let value = match sign {
            "=" => {
                self.advance(1);
                self.binary(0)?
            }
            ":=" => {
                self.advance(2);
                let value = self.binary(0)?;
                self.call(value.at, sign, vec![value])
            }
            "++" | "--" => {
                self.advance(2);
                let one = self.expr(target.at, ExprKind::Integer(1, true, 0));
                self.combine(&sign[..1], target.clone(), one)
            }
            "+=" | "-=" | "*=" | "/=" | "|=" | "&=" | "^=" => {
                self.advance(2);
                let operand = self.binary(0)?;
                match sign {
                    "|=" | "&=" | "^=" => {
                        self.call(target.at, &sign[..1], vec![target.clone(), operand])
                    }
                    _ => self.combine(&sign[..1], target.clone(), operand),
                }
            }
            _ => return Ok(StatementKind::Evaluate(target)),
        };
        Ok(StatementKind::Assign(vec![target], value))
    }

    /// The higher binds more tightly.
    fn precedence(&self, sign: &str) -> Option<u8> {
        Some(match sign {
            "||" => 0,
            "&&" => 1,
            "|" => 2,
            "^" if self.bit_operations => 3,
            "&" => 4,
            "==" | "!=" | "~=" | "<>" => 5,
            "<" | "<=" | ">" | ">=" => 6,
            "<<" | ">>" => 7,
            "+" | "-" => 8,
            "*" | "/" | "%%" => 9,
            "^" => 10,
            _ => return None,
        })
    }

    fn combine(&self, sign: &str, a: Expr, b: Expr) -> Expr {
        let operator = match sign {
            "|" | "&" | "^" if self.bit_operations => return self.call(a.at, sign, vec![a, b]),
            "||" => Binary::OrElse,
            "&&" => Binary::AndThen,
            "|" => Binary::Or,
            "&" => Binary::And,
            "==" => Binary::Equal,
            "!=" | "~=" | "<>" => Binary::NotEqual,
            "<" => Binary::Less,
            "<=" => Binary::LessEqual,
            ">" => Binary::Greater,
            ">=" => Binary::GreaterEqual,
            "+" => Binary::Add,
            "-" => Binary::Subtract,
            "*" => Binary::Multiply,
            "/" => Binary::Divide,
            "^" => Binary::Power,
            _ => return self.call(a.at, sign, vec![a, b]),
        };
        self.expr(a.at, ExprKind::Binary(operator, a.into(), b.into()))
    }

    fn binary(&mut self, loosest: u8) -> Result<Expr, Fault> {
        let mut left = crate::arena::deeper(|| self.unary())?;
        loop {
            let sign = self.sign();
            let Some(precedence) = self.precedence(sign).filter(|&it| it >= loosest) else {
                return Ok(left);
            };
            self.advance(sign.len());
            let right = self.binary(precedence + 1)?;
            left = self.combine(sign, left, right);
        }
    }

    fn unary(&mut self) -> Result<Expr, Fault> {
        self.count_operator()?;
        let (at, sign) = (self.start(), self.sign());
        let operator = match sign {
            "-" => Unary::Minus,
            "+" => Unary::Plus,
            "!" | "~" => Unary::Not,
            "&" | "*" => return Err(Fault::unsupported("pointers are not supported").at(at)),
            _ => return self.postfix(),
        };
        self.advance(1);
        let operand = self.binary(10)?;
        Ok(match sign == "~" && self.bit_operations {
            true => self.call(at, "~", vec![operand]),
            false => self.expr(at, ExprKind::Unary(operator, operand.into())),
        })
    }

    fn word(&mut self) -> Result<String, Fault> {
        let is_word = |it: &u8| it.is_ascii_alphanumeric() || *it == b'_';
        match self.rest().bytes().take_while(is_word).count() {
            0 => Err(self.expected("a name or a number")),
            length => Ok(self.advance(length).to_owned()),
        }
    }

    fn postfix(&mut self) -> Result<Expr, Fault> {
        let at = self.start();
        let mut expr = self.primary()?;
        while !self.on_new_line() {
            let kind = if self.eat("(") {
                ExprKind::Apply(expr.into(), self.list(")")?)
            } else if self.eat("[") {
                let mut indices = self.list("]")?;
                while !self.on_new_line() && self.eat("[") {
                    indices.extend(self.list("]")?);
                }
                ExprKind::Content(expr.into(), indices)
            } else if self.rest().starts_with('.') {
                self.advance(1);
                ExprKind::Field(expr.into(), self.word()?)
            } else {
                break;
            };
            self.count_operator()?;
            expr = self.expr(at, kind);
        }
        Ok(expr)
    }

    fn primary(&mut self) -> Result<Expr, Fault> {
        let (at, rest) = (self.start(), self.rest());
        let kind = match rest.as_bytes().first() {
            Some(b'(') => {
                self.advance(1);
                let inner = self.binary(0)?;
                self.expect(")")?;
                inner.kind
            }
            Some(&quote @ (b'"' | b'\'')) => {
                let length = rest[1..].find(quote as char);
                let length = length.ok_or_else(|| self.expected("a closed string"))?;
                ExprKind::Text(self.advance(length + 2)[1..=length].to_owned())
            }
            Some(b'0'..=b'9' | b'.') => return self.number(),
            Some(b'$') => return Err(Fault::unsupported("literal C code is not supported").at(at)),
            _ => ExprKind::Name(self.word()?),
        };
        Ok(self.expr(at, kind))
    }

    fn number(&mut self) -> Result<Expr, Fault> {
        let (at, rest) = (self.start(), self.rest().as_bytes());
        let is_hex = matches!(rest, [b'0', b'x' | b'X', ..]);
        let continues = |&at: &usize| match rest[at] {
            b'+' | b'-' => !is_hex && matches!(rest[at - 1], b'e' | b'E'),
            byte => byte == b'.' || byte.is_ascii_alphanumeric(),
        };
        let text = self.advance((0..rest.len()).take_while(continues).count());
        let whole = match is_hex {
            true => i128::from_str_radix(&text[2..], 16),
            false => text.parse(),
        };
        if let Ok(whole) = whole {
            return Ok(self.expr(at, ExprKind::Integer(whole, true, 0)));
        }
        let digits = text.strip_suffix(['f', 'F']).unwrap_or(text);
        let unread = |_| Fault::unsupported(format!("the number `{text}` is not supported")).at(at);
        let number = self.expr(at, ExprKind::Number(digits.parse().map_err(unread)?));
        Ok(match digits.len() < text.len() {
            true => self.call(at, "single", vec![number]),
            false => number,
        })
    }
}
