//! Builds what follows an operand: arguments, fields, indices, updates and types.

use std::rc::Rc;

use super::ast::{Call, ExprId, ExprKind, Name, Type, TypeKind, Unary};
use super::declarations::{child, children, part};
use super::grammar::{Pair, Rule};
use super::parse::{Builder, Built};
use super::{Problem, Span};

impl Builder<'_> {
    pub(super) fn suffixed(&mut self, mut value: ExprId, suffix: &Pair) -> Built<ExprId> {
        let span = self.span_of(value).to(self.span(suffix));
        let items = self.items(suffix)?;
        let fields = children(suffix, Rule::field_name).map(|field| self.name(&field));
        let mut fields: Vec<Name> = fields.collect();
        let kind = match suffix.as_rule() {
            Rule::arguments => self.call(value, items, self.span(suffix))?,
            Rule::binder => {
                let ty = Rc::new(self.refined(suffix, 0)?);
                self.choice(value, vec![ty], span)?
            }
            Rule::instance => return self.instance(value, suffix, span),
            Rule::field => match fields.pop() {
                Some(field) => ExprKind::Field(value, field),
                None => ExprKind::Index(value, self.atom(part(suffix, Rule::number))?),
            },
            Rule::bits => {
                let ends = children(suffix, Rule::position);
                let ends =
                    Vec::from_iter(ends.map(|it| it.as_str().trim().parse().unwrap_or(u32::MAX)));
                ExprKind::Unary(Unary::Bits(ends[0], ends[1]), value)
            }
            Rule::index if items.len() == 1 => ExprKind::Index(value, items[0]),
            Rule::index => {
                for update in items.chunks(2) {
                    value = self.add(ExprKind::WithIndex(value, update[0], update[1]), span)?;
                }
                return Ok(value);
            }
            _ if child(suffix, Rule::equals).is_none() => {
                for (field, item) in fields.into_iter().zip(items) {
                    value = self.add(ExprKind::WithField(value, field, item), span)?;
                }
                return Ok(value);
            }
            _ => match self.dotted_name(value) {
                Some(name) if child(suffix, Rule::assign).is_none() => {
                    let (kind, span) = (TypeKind::Named(name.text), name.span);
                    ExprKind::Record(
                        Box::new(Type { kind, span }),
                        fields.into_iter().zip(items).collect(),
                    )
                }
                _ => {
                    let message =
                        "a record is built as `type { x = 1 }` and updated as `r{x := 1}`";
                    return Err(Problem::error("syntax", self.span(suffix), message));
                }
            },
        };
        self.add(kind, span)
    }

    /// `f@<t>(x)`, `r@<t> { ... }` or `any@<t>`.
    fn instance(&mut self, name: ExprId, suffix: &Pair, span: Span) -> Built<ExprId> {
        let types = self.type_arguments(suffix, 0)?;
        let Some(rest) = suffix.clone().into_inner().nth(1) else {
            let choice = self.choice(name, types, span)?;
            return self.add(choice, span);
        };
        let id = self.suffixed(name, &rest)?;
        match (self.dotted_name(name), &mut self.model.exprs[id].kind) {
            (_, ExprKind::Call(call)) => call.types = types,
            (Some(name), ExprKind::Record(ty, _)) => ty.kind = TypeKind::Applied(name, types),
            _ => return Err(Problem::error("syntax", span, "an update takes no types")),
        }
        Ok(id)
    }

    fn choice(&self, keyword: ExprId, types: Vec<Rc<Type>>, span: Span) -> Built<ExprKind> {
        match (self.dotted_name(keyword), &types[..]) {
            (Some(name), [ty]) if matches!(&*name.text, "any" | "choose") => {
                Ok(ExprKind::Choice(name, ty.clone()))
            }
            _ => {
                let message = "expected `any` or `choose` with one type, or a call's arguments";
                Err(Problem::error("syntax", span, message))
            }
        }
    }

    fn dotted_name(&self, id: ExprId) -> Option<Name> {
        let mut root = &self.model.exprs[id];
        while let (ExprKind::Field(inner, _), false) = (&root.kind, root.bracketed) {
            root = &self.model.exprs[*inner];
        }
        let span = self.span_of(id);
        // The clock `false(c)` looks like a call.
        (matches!(root.kind, ExprKind::Name(_) | ExprKind::Bool(_)) && !root.bracketed).then(|| {
            Name {
                text: self.one_line(span).replace(' ', ""),
                span,
            }
        })
    }

    fn call(&mut self, callee: ExprId, arguments: Vec<ExprId>, brackets: Span) -> Built<ExprKind> {
        let Some(callee) = self.dotted_name(callee) else {
            let message = "only a node can be called";
            return Err(Problem::error("syntax", brackets, message)
                .help("is a `;` or an operator missing before this?"));
        };
        if callee.text == "condact" {
            return self.condact(&arguments, callee.span);
        }
        Ok(ExprKind::Call(Box::new(Call::plain(callee, arguments))))
    }

    fn condact(&mut self, arguments: &[ExprId], span: Span) -> Built<ExprKind> {
        if let [condition, call, defaults @ ..] = arguments
            && let ExprKind::Call(call) = &self.model.exprs[*call].kind
            && call.activation.is_none()
        {
            return Ok(ExprKind::Call(Box::new(Call {
                activation: Some(*condition),
                defaults: Some(defaults.to_vec()),
                ..Call::clone(call)
            })));
        }
        let message = "`condact` takes a condition, a call, and a default for each output";
        Err(Problem::error("syntax", span, message))
    }
}
