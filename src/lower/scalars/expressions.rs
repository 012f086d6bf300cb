//! A typed expression to an expression for each of its scalars.

use super::splitter::{Leaves, Outside, Splitter, Stopped};
use crate::arena::deeper;
use crate::model::{self, ExprKind as Typed};
use crate::program::{Binary, Cause, ConstantId, ExprId, ExprKind, FunctionId};
use crate::syntax::Problem;
use crate::value::Number;

impl Splitter<'_> {
    /// In the scope at hand.
    pub fn expr(&mut self, id: model::ExprId) -> Result<Leaves, Stopped> {
        let outer = self.out.site;
        if let Some((scope, leaves)) = &self.done[id]
            && *scope == outer.scope
        {
            return Ok(leaves.clone());
        }
        let expr = &self.core.exprs[id];
        self.move_to(outer.scope, expr.clock, expr.span);
        let leaves = deeper(|| self.split(id, expr))?;
        self.spend(0)?;
        self.out.site = outer;
        self.done[id] = Some((outer.scope, leaves.clone()));
        Ok(leaves)
    }

    pub fn scalar_expr(&mut self, id: model::ExprId) -> Result<ExprId, Stopped> {
        Ok(self.expr(id)?[0])
    }

    pub fn exprs(&mut self, ids: &[model::ExprId]) -> Result<Vec<ExprId>, Stopped> {
        let mut leaves = Vec::new();
        for &id in ids {
            leaves.extend_from_slice(&self.expr(id)?);
        }
        self.spend(leaves.len())?;
        Ok(leaves)
    }

    fn zip(
        &mut self,
        [a, b]: [model::ExprId; 2],
        mut combine: impl FnMut(&mut Self, ExprId, ExprId) -> ExprId,
    ) -> Result<Leaves, Stopped> {
        let (a, b) = (self.expr(a)?, self.expr(b)?);
        self.out.work += a.len() - 1;
        Ok(a.iter()
            .zip(&*b)
            .map(|(&a, &b)| combine(self, a, b))
            .collect())
    }

    /// Notes that these scalars draw the arbitrary values of the typed expression.
    fn chooses(&mut self, id: model::ExprId, leaves: Leaves) -> Leaves {
        let choices = (0..).map(|offset| (id, offset)).zip(leaves.iter().copied());
        self.notes.source.choices.extend(choices);
        leaves
    }

    fn split(&mut self, id: model::ExprId, expr: &model::Expr) -> Result<Leaves, Stopped> {
        let scalars = || expr.ty.domains().into_iter().map(|domain| domain.scalar);
        Ok(match expr.kind {
            Typed::Literal(ref values) => (values.iter().zip(scalars()))
                .map(|(value, scalar)| self.out.literal(value.clone(), scalar))
                .collect(),
            Typed::Var(var) => self.read(var, expr.width),
            Typed::When(operand, _) => self.expr(operand)?,
            Typed::Alias(_) | Typed::Part(..) => self.part(id, expr.width)?,
            Typed::Unary(operator, operand) => (self.expr(operand)?.iter())
                .map(|&leaf| self.out.unary(operator, leaf))
                .collect(),
            Typed::Binary(operator, a, b) => {
                let pairs = self.zip([a, b], |it, a, b| it.out.binary(operator, a, b))?;
                let all = if operator == Binary::Equal {
                    Binary::And
                } else {
                    Binary::Or
                };
                [self.out.join(all, &pairs)].into()
            }
            Typed::Divide(division, a, b, otherwise) => {
                let (a, b) = (self.scalar_expr(a)?, self.scalar_expr(b)?);
                let mut leaf = self.out.divide(division, a, b);
                self.chooses(id, [leaf].into());
                if let Some(otherwise) = otherwise {
                    let otherwise = self.scalar_expr(otherwise)?;
                    let fails = self.out.compare(Binary::Equal, b, Number::ZERO);
                    leaf = self.out.choose(fails, otherwise, leaf);
                }
                if self.out.value(b).is_some_and(|it| it.number().is_zero()) {
                    let message = "this divides by zero, so its value is arbitrary";
                    let problem = Problem::warning("division-by-zero", expr.span, message);
                    self.notes.if_read.push((leaf, problem));
                }
                [leaf].into()
            }
            Typed::If(test, yes, no) => {
                let test = self.scalar_expr(test)?;
                self.zip([yes, no], |it, yes, no| it.out.choose(test, yes, no))?
            }
            Typed::Arrow(first, then) => self.zip([first, then], |it, a, b| it.out.arrow(a, b))?,
            Typed::Pre(operand) => {
                let leaves = self
                    .expr(operand)?
                    .iter()
                    .map(|&it| self.out.pre(it))
                    .collect();
                self.chooses(id, leaves)
            }
            Typed::Merge(carrier, ref branches) => {
                let var = self.carrier(self.out.site.scope, carrier);
                let all = self.exprs(branches)?;
                let column = |at| all.iter().skip(at).step_by(expr.width).copied().collect();
                (scalars().enumerate())
                    .map(|(at, scalar)| self.out.add(ExprKind::Merge(var, column(at)), scalar))
                    .collect()
            }
            Typed::Group(ref items) => self.exprs(items)?.into(),
            Typed::Repeat(item) => {
                self.spend(expr.width)?;
                self.expr(item)?
                    .iter()
                    .cycle()
                    .take(expr.width)
                    .copied()
                    .collect()
            }
            Typed::Index(array, index, otherwise) => self.index(id, [array, index], otherwise)?,
            Typed::WithPart(whole, offset, new) => {
                let (mut leaves, new) = (self.exprs(&[whole])?, self.expr(new)?);
                leaves[offset..][..new.len()].copy_from_slice(&new);
                leaves.into()
            }
            Typed::WithIndex(array, index, new) => {
                let (array, index, new) =
                    (self.expr(array)?, self.scalar_expr(index)?, self.expr(new)?);
                let mut leaves = Vec::new();
                for (old, position) in array.chunks(new.len()).zip(0..) {
                    let hit = self.out.compare(Binary::Equal, index, position.into());
                    leaves.extend(
                        new.iter()
                            .zip(old)
                            .map(|(&new, &old)| self.out.choose(hit, new, old)),
                    );
                }
                leaves.into()
            }
            Typed::Output(call, position) => {
                let callee = self.core.calls[call].callee;
                let first = |var| {
                    self.split.notes[callee]
                        .as_ref()
                        .map(|it| it.vars[&(model::ScopeId::BODY, var)].0)
                };
                let outputs = &self.model.nodes[callee].outputs;
                let start =
                    first(outputs[position]).ok_or(Stopped)? - first(outputs[0]).ok_or(Stopped)?;
                (scalars().zip(start as usize..))
                    .map(|(scalar, at)| self.out.add(ExprKind::Output(call, at), scalar))
                    .collect()
            }
            Typed::Apply(unknown, ref arguments) => {
                let (arguments, first) = (self.exprs(arguments)?, self.unknowns[unknown]);
                let leaves = scalars().zip(0..).map(|(scalar, offset)| {
                    let kind = match arguments.is_empty() {
                        true => ExprKind::Constant(ConstantId(first + offset)),
                        false => ExprKind::Apply(FunctionId(first + offset), arguments.clone()),
                    };
                    let leaf = self.out.add(kind, scalar);
                    self.notes.source.unknowns.push(((unknown, offset), leaf));
                    leaf
                });
                leaves.collect()
            }
            Typed::Arbitrary(cause) => {
                let domains = expr.ty.domains().into_iter();
                let any =
                    |it: &model::types::Domain| ExprKind::Arbitrary(Box::new(it.clone()), cause);
                let leaves = domains.map(|it| self.out.add(any(it), it.scalar)).collect();
                self.chooses(id, leaves)
            }
            Typed::Probe(ref probe) => self.probe(probe, expr.width)?,
            Typed::Sugar(_) => unreachable!("sugar is spelled out before the split"),
        })
    }

    fn read(&mut self, var: model::VarId, width: usize) -> Leaves {
        let scope = self.out.site.scope;
        if let Some(leaves) = self.reads.get(&(scope, var)) {
            return leaves.clone();
        }
        let first = self.var(scope, var, 0).0;
        let scalars = (first..first + width as u32).map(crate::program::VarId);
        let leaves: Leaves = scalars.map(|var| self.out.read(var)).collect();
        if width > 1 {
            self.reads.insert((scope, var), leaves.clone());
        }
        leaves
    }

    fn part(&mut self, id: model::ExprId, width: usize) -> Result<Leaves, Stopped> {
        let (whole, offset) = self.core.whole(id);
        self.out.work += width / 16;
        if let Typed::Literal(values) = &self.core.exprs[whole].kind {
            let parts = values[offset..]
                .iter()
                .zip(self.core.exprs[id].ty.domains());
            return Ok(parts
                .map(|(value, it)| self.out.literal(value.clone(), it.scalar))
                .collect());
        }
        Ok(self.expr(whole)?[offset..][..width].into())
    }

    fn index(
        &mut self,
        id: model::ExprId,
        [array, index]: [model::ExprId; 2],
        otherwise: Option<model::ExprId>,
    ) -> Result<Leaves, Stopped> {
        let (array, index) = (self.expr(array)?, self.scalar_expr(index)?);
        let width = self.core.exprs[id].width;
        let last = &array[array.len() - width..];
        let outside: Leaves = match otherwise {
            Some(otherwise) => self.expr(otherwise)?,
            None => {
                let any =
                    |&like| (self.out).arbitrary(self.out.scalar(like), Cause::IndexOutOfRange);
                let leaves = last.iter().map(any).collect();
                self.chooses(id, leaves)
            }
        };
        self.note_if_outside(index, array.len() / width, &outside);
        if let Some(known) = self.out.value(index) {
            let position = known
                .number()
                .to_i64()
                .and_then(|n| usize::try_from(n).ok());
            let item = position.and_then(|position| array.chunks(width).nth(position));
            return Ok(item.map_or(outside, Leaves::from));
        }
        let mut result = outside.to_vec();
        for (position, item) in array.chunks(width).enumerate().rev() {
            let hit = self
                .out
                .compare(Binary::Equal, index, (position as i64).into());
            for (rest, &leaf) in result.iter_mut().zip(item) {
                *rest = self.out.choose(hit, leaf, *rest);
            }
        }
        Ok(result.into())
    }

    fn note_if_outside(&mut self, index: ExprId, size: usize, leaves: &Leaves) {
        let known = self.out.value(index).map(|it| it.number().clone());
        let is_inside = |n: &Number| !n.is_negative() && *n < (size as i64).into();
        if !known.as_ref().is_some_and(is_inside) && !self.out.is_plainly_below(index, size) {
            self.notes.outside.push(Outside {
                leaves: leaves.clone(),
                index: known,
                size,
                span: self.out.site.span,
            });
        }
    }
}
