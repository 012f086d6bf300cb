//! Builds declarations and contracts from the parser's pairs.

use std::rc::Rc;

use super::ast::{
    Binary, ConstDecl, Contract, ExprId, ExprKind, Import, Mode, Name, NodeDecl, Opacity, Type,
    TypeDecl, TypeKind, VarGroup,
};
use super::grammar::{Pair, Rule};
use super::parse::{Builder, Built, Include};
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

pub(super) fn has(pair: &Pair, rule: Rule) -> bool {
    child(pair, rule).is_some()
}

pub(super) fn unquoted(pair: &Pair) -> String {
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

    pub(super) fn names(&self, pair: &Pair, rule: Rule) -> Vec<Name> {
        children(pair, rule).map(|name| self.name(&name)).collect()
    }

    pub(super) fn optional_expr(&mut self, pair: &Pair) -> Built<Option<ExprId>> {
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
            let what = "libraries other than `conv`, `ieee`, `math` and `simulink_math_fcn`";
            return Err(Problem::unsupported(library.span, what));
        }
        Ok(())
    }

    /// The later names of `type a, b = t` stand for the first.
    fn type_declaration(&mut self, pair: &Pair) -> Built<()> {
        let mut ty = match (child(pair, Rule::ty), child(pair, Rule::constructors)) {
            (Some(ty), _) => self.ty(&ty, 0)?,
            (_, Some(list)) => Type {
                kind: TypeKind::Enum(self.names(&list, Rule::name)),
                span: self.span(&list),
            },
            _ => Type {
                kind: TypeKind::Abstract,
                span: self.span(pair),
            },
        };
        let parameters = self.type_parameters(pair);
        if !parameters.is_empty() && matches!(ty.kind, TypeKind::Enum(_) | TypeKind::Abstract) {
            let what = "enumerations and abstract types with parameters";
            return Err(Problem::unsupported(parameters[0].span, what));
        }
        for name in self.names(pair, Rule::name) {
            let (kind, span) = (TypeKind::Named(name.text.clone()), name.span);
            let ty = match matches!(ty.kind, TypeKind::Abstract) || !parameters.is_empty() {
                true => ty.clone(),
                false => std::mem::replace(&mut ty, Type { kind, span }),
            };
            let parameters = parameters.clone();
            self.model.types.push(TypeDecl {
                name,
                parameters,
                ty,
            });
        }
        Ok(())
    }

    fn type_parameters(&self, owner: &Pair) -> Vec<Name> {
        child(owner, Rule::generic).map_or(Vec::new(), |list| self.names(&list, Rule::name))
    }

    pub(super) fn type_arguments(&mut self, owner: &Pair, depth: usize) -> Built<Vec<Rc<Type>>> {
        let all = children(owner, Rule::types).flat_map(|list| children(&list, Rule::ty));
        all.map(|ty| self.ty(&ty, depth).map(Rc::new)).collect()
    }

    /// The pair's type, narrowed by its predicate, if any, about the pair's name.
    pub(super) fn refined(&mut self, pair: &Pair, depth: usize) -> Built<Type> {
        let base = self.ty(&part(pair, Rule::ty), depth)?;
        let Some(predicate) = child(pair, Rule::predicate) else {
            return Ok(base);
        };
        let names = [Rule::name, Rule::long_name].map(|rule| self.names(pair, rule));
        let [name] = &names.concat()[..] else {
            let message = "a predicate after `|` is about one name; declare each by itself";
            return Err(Problem::error("syntax", self.span(&predicate), message));
        };
        self.model.has_refinements = true;
        let span = base.span.to(self.span(&predicate));
        let predicate = self.expr(part(&predicate, Rule::expr))?;
        let kind = TypeKind::Refined(name.clone(), Box::new(base), predicate);
        Ok(Type { kind, span })
    }

    pub(super) fn constants(&mut self, pair: &Pair) -> Built<Vec<ConstDecl>> {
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

    pub(super) fn ty(&mut self, pair: &Pair, depth: usize) -> Built<Type> {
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
            Rule::refinement => self.refined(&part(&base, Rule::binder), depth)?.kind,
            _ if has(pair, Rule::types) => {
                TypeKind::Applied(self.name(&base), self.type_arguments(pair, depth)?)
            }
            _ if self.dialect == Dialect::Velus && base.as_str() == "uint" => {
                TypeKind::Named("uint32".to_owned())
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

    pub(super) fn groups(&mut self, pair: &Pair, depth: usize) -> Built<Vec<VarGroup>> {
        let mut groups = Vec::new();
        for item in pair.clone().into_inner() {
            let ty = match item.as_rule() {
                Rule::var_group => self.refined(&item, depth)?,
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
            parameters: self.type_parameters(pair),
            opacity: child(pair, Rule::hint).and_then(|hint| match hint.as_str() {
                "opaque" => Some(Opacity::Opaque),
                "transparent" => Some(Opacity::Transparent),
                _ => None,
            }),
            function: has(pair, Rule::kw_function),
            inputs: self.groups(&lists[0], 0)?,
            outputs: self.groups(&lists[1], 0)?,
            ..NodeDecl::default()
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

    pub(super) fn attached_contract(&mut self, owner: &Pair) -> Built<Option<Contract>> {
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
        let mut contract = Contract::empty(self.span(pair));
        for clause in part(pair, Rule::clauses).into_inner() {
            contract.constants.extend(self.constants(&clause)?);
            (contract.assumes).extend(self.claims(&clause, Rule::assume)?);
            (contract.guarantees).extend(self.claims(&clause, Rule::guarantee)?);
            (contract.assumes).extend(self.claims(&clause, Rule::supposition)?);
            (contract.guarantees).extend(self.claims(&clause, Rule::requirement)?);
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
                let lists: Vec<Pair> = children(&import, Rule::arguments).collect();
                contract.imports.push(Import {
                    name: self.name(&part(&import, Rule::name)),
                    types: self.type_arguments(&import, 0)?,
                    inputs: self.items(&lists[0])?,
                    outputs: self.items(&lists[1])?,
                });
            }
        }
        Ok(contract)
    }
}
