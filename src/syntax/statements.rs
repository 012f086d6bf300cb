//! Builds bodies from the parser's pairs: equations, claims, automata and blocks.

use itertools::Itertools;

use super::ast::{
    Automaton, Body, Claim, Control, ExprId, Frame, Goal, Name, Selector, State, Statement, Target,
    Transition,
};
use super::declarations::{child, children, has, part, unquoted};
use super::grammar::{Pair, Rule};
use super::parse::{Builder, Built};
use super::{Problem, Span, limits, requirements};
use crate::arena::deeper;

fn branch(name: Name, body: Body) -> State {
    State {
        name,
        body,
        ..State::default()
    }
}

/// Whether a branch of an `if` block can hold it, all of whose expressions run at every tick.
fn only_defines(statement: &Statement) -> bool {
    match statement {
        Statement::Automaton(inner) => matches!(inner.control, Control::If(_)),
        other => matches!(other, Statement::Equation(..)),
    }
}

fn within_depth(depth: usize, span: Span) -> Built<()> {
    if depth > limits::AUTOMATON_DEPTH {
        let what = "automata are nested too deeply";
        return Err(Problem::limit(span, what, limits::AUTOMATON_DEPTH));
    }
    Ok(())
}

impl Builder<'_> {
    /// The pair's declarations, and its statements or those of its block.
    pub(super) fn body(&mut self, pair: &Pair, depth: usize) -> Built<Body> {
        let mut body = Body {
            locals: self.groups(pair, 0)?,
            ..Body::default()
        };
        for constants in children(pair, Rule::const_decls) {
            body.constants.extend(self.constants(&constants)?);
        }
        let block = child(pair, Rule::block).unwrap_or_else(|| pair.clone());
        for item in children(&block, Rule::statement).flat_map(Pair::into_inner) {
            if item.as_rule() == Rule::main {
                self.main |= child(&item, Rule::boolean).is_none_or(|b| b.as_str() == "true");
                continue;
            }
            body.statements
                .push(deeper(|| self.statement(&item, depth + 1))?);
        }
        Ok(body)
    }

    fn statement(&mut self, item: &Pair, depth: usize) -> Built<Statement> {
        let rule = item.as_rule();
        self.model.suggests_velus |= matches!(
            rule,
            Rule::machine | Rule::last | Rule::switch | Rule::reset_block
        );
        Ok(match rule {
            Rule::equation => {
                let targets = children(item, Rule::target).map(|target| self.target(&target));
                let targets = targets.collect::<Built<_>>()?;
                Statement::Equation(targets, self.expr(part(item, Rule::expr))?)
            }
            Rule::last => {
                let target = self.target(&part(item, Rule::target))?;
                Statement::Last(target, self.expr(part(item, Rule::expr))?)
            }
            Rule::assertion | Rule::supposition => Statement::Assert(self.claim(item)?),
            Rule::requirement => Statement::Property(self.claim(item)?, Goal::Invariant),
            Rule::lemma => Statement::Property(self.claim(item)?, Goal::Lemma),
            Rule::annotation | Rule::check => self.property(item)?,
            Rule::local => Statement::Local(self.body(item, depth)?),
            Rule::frame => Statement::Frame(self.frame(item, depth)?),
            Rule::automaton => Statement::Automaton(self.automaton(item, depth)?),
            Rule::machine => Statement::Automaton(self.machine(item, depth)?),
            _ => Statement::Automaton(self.block(item, depth)?),
        })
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

    pub(super) fn claim(&mut self, pair: &Pair) -> Built<Claim> {
        if let Some(sentence) = child(pair, Rule::sentence) {
            let span = self.span(&sentence);
            return requirements::labelled(self.text, span, self.dialect, self.model);
        }
        let condition = part(pair, Rule::expr);
        let label = child(pair, Rule::string).map(|label| unquoted(&label));
        let label = label.map(|label| match label.contains('\n') {
            true => label.split_whitespace().join(" "),
            false => label,
        });
        let label = label.filter(|label| !label.trim().is_empty());
        Ok(Claim {
            labelled: label.is_some(),
            name: label.unwrap_or_else(|| self.one_line(self.span(&condition))),
            condition: self.expr(condition)?,
        })
    }

    pub(super) fn claims(&mut self, pair: &Pair, rule: Rule) -> Built<Vec<Claim>> {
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
        let (name, span) = self.heading(pair, depth)?;
        let mut states = Vec::new();
        for state in children(pair, Rule::state) {
            let body = child(&state, Rule::body);
            let body = body.map(|body| self.body(&body, depth));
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
            control: Control::Transitions,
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

    /// The name of an automaton or a block, and its place or else that of its first word.
    fn heading(&self, pair: &Pair, depth: usize) -> Built<(Option<Name>, Span)> {
        let name = child(pair, Rule::name).map(|name| self.name(&name));
        let keyword = pair
            .clone()
            .into_inner()
            .next()
            .expect("it begins with a keyword");
        let span = name.as_ref().map_or(self.span(&keyword), |name| name.span);
        within_depth(depth, span)?;
        Ok((name, span))
    }

    /// An automaton as Vélus writes it.
    fn machine(&mut self, pair: &Pair, depth: usize) -> Built<Automaton> {
        let (name, span) = self.heading(pair, depth)?;
        let (mut starts, mut states) = (Vec::new(), Vec::new());
        if let Some(initially) = child(pair, Rule::initially) {
            for start in children(&initially, Rule::start).chain([initially.clone()]) {
                starts.push((
                    self.optional_expr(&start)?,
                    self.name(&part(&start, Rule::name)),
                ));
            }
        }
        for phase in children(pair, Rule::phase) {
            let mut state = branch(
                self.name(&part(&phase, Rule::name)),
                self.body(&phase, depth)?,
            );
            state.contract = self.attached_contract(&phase)?;
            for arcs in children(&phase, Rule::arcs) {
                let strong = has(&arcs, Rule::kw_unless);
                for arc in children(&arcs, Rule::arc) {
                    let list = if strong {
                        &mut state.unless
                    } else {
                        &mut state.until
                    };
                    list.push(Transition {
                        guard: self.optional_expr(&arc)?,
                        restart: has(&arc, Rule::kw_then),
                        target: self.name(&part(&arc, Rule::name)),
                        span: self.span(&arc),
                    });
                }
            }
            states.push(state);
        }
        Ok(Automaton {
            name,
            control: Control::Initially(starts),
            states,
            returns: None,
            span,
        })
    }

    /// A `switch`, `reset`, `if`, `when` or `cond` block.
    fn block(&mut self, pair: &Pair, depth: usize) -> Built<Automaton> {
        let (span, conditions) = (self.heading(pair, depth)?.1, self.items(pair)?);
        let (keyword, mut states) = (self.one_line(span), Vec::new());
        for arm in children(pair, Rule::arm) {
            let label = child(&arm, Rule::boolean).unwrap_or_else(|| part(&arm, Rule::name));
            states.push(branch(self.name(&label), self.body(&arm, depth)?));
        }
        for (block, at) in children(pair, Rule::block).zip(0..) {
            let (text, span) = match conditions.get(at).map(|&id| self.model.exprs[id].span) {
                Some(span) if at == 0 => (keyword.clone(), span),
                Some(span) => (format!("{keyword}_{}", at + 1), span),
                None => ("otherwise".to_owned(), span),
            };
            states.push(branch(Name { text, span }, self.body(&block, depth)?));
        }
        let control = match pair.as_rule() {
            Rule::switch => Control::Switch(conditions[0]),
            Rule::reset_block => Control::Reset(conditions[0]),
            rule => {
                let text = "otherwise".to_owned();
                if states.len() == conditions.len() {
                    states.push(branch(Name { text, span }, Body::default()));
                }
                match rule {
                    Rule::if_block => Control::If(conditions),
                    _ => Control::When(conditions),
                }
            }
        };
        let mut statements = states.iter().flat_map(|state| &state.body.statements);
        if matches!(control, Control::If(_)) && !statements.all(only_defines) {
            let message = "an `if` block holds only equations and other `if` blocks";
            let help = "a `when` block can hold anything, and runs only the chosen branch";
            return Err(Problem::error("syntax", span, message).help(help));
        }
        let name = Some(Name {
            text: keyword,
            span,
        });
        let block = Automaton {
            name,
            control,
            states,
            returns: None,
            span,
        };
        self.nest_memories(block, depth)
    }

    /// A later condition of `cond` counts only the ticks at which it is tried. So from one that has
    /// a memory on, the branches are a block within the last.
    fn nest_memories(&self, mut block: Automaton, depth: usize) -> Built<Automaton> {
        let Control::When(tests) = &mut block.control else {
            return Ok(block);
        };
        let remembers = |&id: &ExprId| self.model.parts(id).any(|it| it.kind.is_temporal());
        let Some(at) = tests[1..].iter().position(remembers).map(|it| it + 1) else {
            return Ok(block);
        };
        let span = self.span_of(tests[at]);
        let rest = Automaton {
            name: block.name.clone(),
            control: Control::When(tests.split_off(at)),
            states: block.states.split_off(at),
            returns: None,
            span,
        };
        within_depth(depth + 1, span)?;
        let body = Body {
            statements: vec![Statement::Automaton(self.nest_memories(rest, depth + 1)?)],
            ..Body::default()
        };
        let text = "otherwise".to_owned();
        block.states.push(branch(Name { text, span }, body));
        Ok(block)
    }

    fn frame(&mut self, pair: &Pair, depth: usize) -> Built<Frame> {
        let whole = |name: Name| Target {
            span: name.span,
            name,
            selectors: Vec::new(),
        };
        let first = children(pair, Rule::equation).map(|it| self.statement(&it, depth));
        Ok(Frame {
            first: Body {
                statements: first.collect::<Built<_>>()?,
                ..Body::default()
            },
            streams: self
                .names(pair, Rule::name)
                .into_iter()
                .map(whole)
                .collect(),
            body: self.body(pair, depth)?,
        })
    }
}
