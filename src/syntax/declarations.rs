//! Builds declarations, statements and contracts from the parser's pairs.

use std::rc::Rc;

use super::ast::{
    Automaton, Binary, Body, Claim, ConstDecl, Contract, ExprId, ExprKind, Goal, Import, Mode,
    Name, NodeDecl, Selector, State, Statement, Target, Transition, Type, TypeDecl, TypeKind,
    VarGroup,
};
use super::parse::{Builder, Built, Include, Pair, Rule};
use super::{Dialect, Problem, limits};

pub(super) fn children<'a>(
    pair: &Pair<'a>,
    rule: Rule,
) -> impl Iterator<Item = Pair<'a>> + use<'a> {
    (pair.clone().into_inner()).filter(move |child| child.as_rule() == rule)
}

pub(super) fn child<'a>(pair: &Pair<'a>, rule: Rule) -> Option<Pair<'a>> {
    children(pair, rule).next()
}

/// A child that the grammar demands.
pub(super) fn part<'a>(pair: &Pair<'a>, rule: Rule) -> Pair<'a> {
    child(pair, rule).expect("the grammar demands this part")
}

fn has(pair: &Pair, rule: Rule) -> bool {
    child(pair, rule).is_some()
}

fn unquoted(pair: &Pair) -> String {
    pair.as_str().trim_matches('"').replace("\\'", "'")
}

impl Builder<'_> {
    pub(super) fn declaration(&mut self, pair: Pair) -> Built<()> {
        match pair.as_rule() {
            Rule::node => {
                let node = self.node(&pair)?;
                self.model.nodes.push(node);
            }
            Rule::contract_decl => {
                let mut declaration = self.signature(&pair)?;
                declaration.contract = Some(self.contract(&pair)?);
                self.model.contracts.push(declaration);
            }
            Rule::type_decls => {
                for declaration in children(&pair, Rule::type_decl) {
                    self.type_declaration(&declaration)?;
                }
            }
            Rule::const_decls => {
                let constants = self.constants(&pair)?;
                self.model.constants.extend(constants);
            }
            _ => self.include(&pair)?,
        }
        Ok(())
    }

    fn names(&self, pair: &Pair, rule: Rule) -> Vec<Name> {
        children(pair, rule).map(|name| self.name(&name)).collect()
    }

    fn optional_expr(&mut self, pair: &Pair) -> Built<Option<ExprId>> {
        child(pair, Rule::expr).map(|e| self.expr(e)).transpose()
    }

    fn include(&mut self, pair: &Pair) -> Built<()> {
        if let Some(path) = child(pair, Rule::string) {
            let (text, span) = (unquoted(&path), self.span(&path));
            self.includes.push(Include {
                path: Name { text, span },
                opened: pair.as_rule() == Rule::open,
            });
            return Ok(());
        }
        let library = self.name(&part(pair, Rule::library));
        if !self.model.open(&library.text) {
            let what = "libraries other than `conv`, `math` and `simulink_math_fcn`";
            return Err(Problem::unsupported(library.span, what));
        }
        Ok(())
    }

    /// The later names of `type a, b = t` stand for the first.
    fn type_declaration(&mut self, pair: &Pair) -> Built<()> {
        let Some(ty) = child(pair, Rule::ty) else {
            return Err(Problem::unsupported(self.span(pair), "abstract types"));
        };
        let mut ty = self.ty(&ty, 0)?;
        for name in self.names(pair, Rule::name) {
            let (kind, span) = (TypeKind::Named(name.text.clone()), name.span);
            let ty = std::mem::replace(&mut ty, Type { kind, span });
            self.model.types.push(TypeDecl { name, ty });
        }
        Ok(())
    }

    fn constants(&mut self, pair: &Pair) -> Built<Vec<ConstDecl>> {
        let mut constants = Vec::new();
        for declaration in children(pair, Rule::const_decl) {
            let ty = child(&declaration, Rule::ty);
            let ty = ty.map(|ty| self.ty(&ty, 0)).transpose()?.map(Rc::new);
            let value = self.optional_expr(&declaration)?;
            for name in self.names(&declaration, Rule::name) {
                let ty = ty.clone();
                constants.push(ConstDecl { name, ty, value });
            }
        }
        Ok(constants)
    }

    fn ty(&mut self, pair: &Pair, depth: usize) -> Built<Type> {
        let span = self.span(pair);
        let depth = depth + 1 + children(pair, Rule::dimension).count();
        if depth > limits::TYPE_DEPTH {
            let what = "the type is nested too deeply";
            return Err(Problem::limit(span, what, limits::TYPE_DEPTH));
        }
        let base = pair.clone().into_inner().next().expect("a type has a base");
        let kind = match base.as_rule() {
            Rule::subrange => {
                let mut bounds = Vec::new();
                for bound in base.clone().into_inner() {
                    match bound.as_rule() {
                        Rule::unbounded => bounds.push(None),
                        Rule::expr => bounds.push(Some(self.expr(bound)?)),
                        _ => {}
                    }
                }
                TypeKind::Subrange(bounds[0], bounds[1])
            }
            Rule::enumeration => TypeKind::Enum(self.names(&base, Rule::name)),
            Rule::record_type => TypeKind::Record(self.groups(&base, depth)?),
            Rule::tuple_type => {
                let items = children(&base, Rule::ty).map(|item| self.ty(&item, depth));
                TypeKind::Tuple(items.collect::<Built<_>>()?)
            }
            _ => TypeKind::Named(base.as_str().to_owned()),
        };
        let base_span = self.span(&base);
        let mut ty = Type {
            kind,
            span: base_span,
        };
        for dimension in children(pair, Rule::dimension) {
            let size = dimension.into_inner().next().expect("an array has a size");
            let kind = TypeKind::Array(Box::new(ty), self.atom(size)?);
            ty = Type { kind, span };
        }
        Ok(ty)
    }

    fn groups(&mut self, pair: &Pair, depth: usize) -> Built<Vec<VarGroup>> {
        let mut groups = Vec::new();
        for item in pair.clone().into_inner() {
            let ty = match item.as_rule() {
                Rule::var_group => self.ty(&part(&item, Rule::ty), depth)?,
                Rule::untyped => Type {
                    kind: TypeKind::Omitted,
                    span: self.span(&item),
                },
                Rule::sampled => {
                    let (inner, clock) = (self.groups(&item, depth)?, self.declared_clock(&item)?);
                    groups.extend(inner.into_iter().map(|it| VarGroup {
                        clock: it.clock.or(clock),
                        ..it
                    }));
                    continue;
                }
                _ => continue,
            };
            groups.push(VarGroup {
                names: self.names(&item, Rule::long_name),
                ty,
                constant: has(&item, Rule::kw_const),
                clock: self.declared_clock(&item)?,
            });
        }
        Ok(groups)
    }

    /// The last of `when a when b` says it all, since `b` has a clock itself.
    fn declared_clock(&mut self, group: &Pair) -> Built<Option<ExprId>> {
        let Some(sampler) = children(group, Rule::sampler).last() else {
            return Ok(None);
        };
        let clock = self.expr(part(&sampler, Rule::expr))?;
        match self.model.exprs[clock].kind {
            ExprKind::Binary(Binary::When, _, last) => Ok(Some(last)),
            _ => (self.sampled_by(part(&sampler, Rule::sampling).as_str(), clock)).map(Some),
        }
    }

    fn signature(&mut self, pair: &Pair) -> Built<NodeDecl> {
        let lists: Vec<Pair> = children(pair, Rule::parameters).collect();
        Ok(NodeDecl {
            name: self.name(&part(pair, Rule::long_name)),
            function: has(pair, Rule::kw_function),
            main: false,
            inputs: self.groups(&lists[0], 0)?,
            outputs: self.groups(&lists[1], 0)?,
            contract: None,
            body: None,
        })
    }

    fn node(&mut self, pair: &Pair) -> Built<NodeDecl> {
        let mut node = self.signature(pair)?;
        self.main = false;
        node.contract = self.attached_contract(pair)?;
        let body = child(pair, Rule::body);
        node.body = body.map(|body| self.body(&body, 0)).transpose()?;
        node.main = self.main;
        let imported = has(pair, Rule::kw_imported) || has(pair, Rule::kw_extern);
        let Name { text, span } = &node.name;
        if imported && node.body.is_some() {
            let message = format!("`{text}` is imported, so it cannot have a body");
            return Err(Problem::error("syntax", *span, message));
        }
        if node.body.is_none() && !(imported || node.function || self.dialect == Dialect::Lustrec) {
            return Err(
                Problem::error("syntax", *span, format!("the node `{text}` has no body")).help(
                    format!("add `let ... tel`, or write `node imported {text}`"),
                ),
            );
        }
        Ok(node)
    }

    fn body(&mut self, pair: &Pair, depth: usize) -> Built<Body> {
        let mut body = Body {
            locals: self.groups(pair, 0)?,
            ..Body::default()
        };
        for constants in children(pair, Rule::const_decls) {
            body.constants.extend(self.constants(&constants)?);
        }
        for item in children(pair, Rule::statement).flat_map(Pair::into_inner) {
            body.statements.push(match item.as_rule() {
                Rule::equation => {
                    let targets = children(&item, Rule::target).map(|target| self.target(&target));
                    let targets = targets.collect::<Built<_>>()?;
                    Statement::Equation(targets, self.expr(part(&item, Rule::expr))?)
                }
                Rule::assertion => Statement::Assert(self.claim(&item)?),
                Rule::automaton => Statement::Automaton(self.automaton(&item, depth + 1)?),
                Rule::main => {
                    self.main |= child(&item, Rule::boolean).is_none_or(|b| b.as_str() == "true");
                    continue;
                }
                _ => self.property(&item)?,
            });
        }
        Ok(body)
    }

    fn target(&mut self, pair: &Pair) -> Built<Target> {
        let mut selectors = Vec::new();
        for selector in children(pair, Rule::selector).flat_map(Pair::into_inner) {
            match selector.as_rule() {
                Rule::field_name => selectors.push(Selector::Field(self.name(&selector))),
                Rule::name => selectors.push(Selector::Each(self.name(&selector))),
                Rule::number => selectors.push(Selector::Position(self.atom(selector)?)),
                _ => {}
            }
        }
        Ok(Target {
            name: self.name(&part(pair, Rule::name)),
            selectors,
            span: self.span(pair),
        })
    }

    fn claim(&mut self, pair: &Pair) -> Built<Claim> {
        let condition = part(pair, Rule::expr);
        let label = child(pair, Rule::string).map(|label| unquoted(&label));
        let label = label.map(|label| match label.contains('\n') {
            true => label.split_whitespace().collect::<Vec<_>>().join(" "),
            false => label,
        });
        let label = label.filter(|label| !label.trim().is_empty());
        Ok(Claim {
            labelled: label.is_some(),
            name: label.unwrap_or_else(|| self.one_line(self.span(&condition))),
            condition: self.expr(condition)?,
        })
    }

    fn claims(&mut self, pair: &Pair, rule: Rule) -> Built<Vec<Claim>> {
        children(pair, rule).map(|one| self.claim(&one)).collect()
    }

    fn property(&mut self, pair: &Pair) -> Built<Statement> {
        let pair = child(pair, Rule::reachable).unwrap_or_else(|| part(pair, Rule::invariant));
        let mut claim = self.claim(&pair)?;
        if !claim.labelled {
            let mut span = self.span(&pair);
            span.start = child(&pair, Rule::always).map_or(span.start, |it| self.span(&it).end);
            claim.name = self.one_line(span);
        }
        let mut rest = children(&pair, Rule::expr).skip(1);
        if pair.as_rule() == Rule::invariant {
            let proviso = rest.next().map(|e| self.expr(e)).transpose()?;
            let goal = proviso.map_or(Goal::Invariant, Goal::Provided);
            return Ok(Statement::Property(claim, goal));
        }
        let (mut from, mut within) = (None, None);
        let bounds = [Rule::kw_from, Rule::kw_within, Rule::kw_at];
        let words = (pair.clone().into_inner()).filter(|word| bounds.contains(&word.as_rule()));
        for (word, bound) in words.zip(rest) {
            let bound = self.expr(bound)?;
            let lower = word.as_rule() != Rule::kw_within && from.replace(bound).is_some();
            let upper = word.as_rule() != Rule::kw_from && within.replace(bound).is_some();
            if lower || upper {
                let message = "this bound is given twice";
                return Err(Problem::error("syntax", self.span(&word), message));
            }
        }
        Ok(Statement::Property(claim, Goal::Reachable { from, within }))
    }

    fn automaton(&mut self, pair: &Pair, depth: usize) -> Built<Automaton> {
        let name = child(pair, Rule::name).map(|name| self.name(&name));
        let keyword = self.span(&part(pair, Rule::kw_automaton));
        let span = name.as_ref().map_or(keyword, |name| name.span);
        if depth > limits::AUTOMATON_DEPTH {
            let what = "automata are nested too deeply";
            return Err(Problem::limit(span, what, limits::AUTOMATON_DEPTH));
        }
        let mut states = Vec::new();
        for state in children(pair, Rule::state) {
            let body = child(&state, Rule::body);
            let body = body.map(|body| crate::arena::deeper(|| self.body(&body, depth)));
            states.push(State {
                name: self.name(&part(&state, Rule::name)),
                initial: has(&state, Rule::kw_initial),
                contract: self.attached_contract(&state)?,
                unless: self.transitions(&state, Rule::unless)?,
                until: self.transitions(&state, Rule::until)?,
                body: body.transpose()?.unwrap_or_default(),
            });
        }
        let returns = child(pair, Rule::defined).map(|list| self.names(&list, Rule::name));
        Ok(Automaton {
            name,
            states,
            returns: returns.filter(|names| !names.is_empty()),
            span,
        })
    }

    fn transitions(&mut self, state: &Pair, kind: Rule) -> Built<Vec<Transition>> {
        let mut transitions = Vec::new();
        for item in children(state, kind).flat_map(Pair::into_inner) {
            let jump = match item.as_rule() {
                Rule::guarded => part(&item, Rule::jump),
                Rule::jump => item.clone(),
                _ => continue,
            };
            transitions.push(Transition {
                guard: self.optional_expr(&item)?,
                restart: has(&jump, Rule::kw_restart),
                target: self.name(&part(&jump, Rule::name)),
                span: self.span(&item),
            });
        }
        Ok(transitions)
    }

    fn attached_contract(&mut self, owner: &Pair) -> Built<Option<Contract>> {
        if let Some(second) = children(owner, Rule::contract).nth(1) {
            let message = "a state has one contract; join this one to the first";
            return Err(Problem::error("syntax", self.span(&second), message));
        }
        let contract = child(owner, Rule::contract);
        contract
            .map(|contract| self.contract(&contract))
            .transpose()
    }

    fn contract(&mut self, pair: &Pair) -> Built<Contract> {
        let mut contract = Contract {
            constants: Vec::new(),
            ghosts: Vec::new(),
            assumes: Vec::new(),
            guarantees: Vec::new(),
            modes: Vec::new(),
            imports: Vec::new(),
            span: self.span(pair),
        };
        for clause in part(pair, Rule::clauses).into_inner() {
            contract.constants.extend(self.constants(&clause)?);
            (contract.assumes).extend(self.claims(&clause, Rule::assume)?);
            (contract.guarantees).extend(self.claims(&clause, Rule::guarantee)?);
            if let Some(ghost) = child(&clause, Rule::ghost) {
                let groups = self.groups(&ghost, 0)?;
                let value = self.expr(part(&ghost, Rule::expr))?;
                contract.ghosts.push((groups, value));
            }
            if let Some(mode) = child(&clause, Rule::mode) {
                contract.modes.push(Mode {
                    name: self.name(&part(&mode, Rule::name)),
                    requires: self.claims(&mode, Rule::require)?,
                    ensures: self.claims(&mode, Rule::ensure)?,
                });
            }
            if let Some(import) = child(&clause, Rule::import) {
                let lists: Vec<Pair> = children(&import, Rule::list).collect();
                contract.imports.push(Import {
                    name: self.name(&part(&import, Rule::name)),
                    inputs: self.items(&lists[0])?,
                    outputs: self.items(&lists[1])?,
                });
            }
        }
        Ok(contract)
    }
}
