//! Says what a syntax error is in the user's terms, or names the construct that is refused.

use pest::Parser;
use pest::error::{Error, ErrorVariant, InputLocation};

use super::grammar::{Grammar, Rule, first_word, is_letter};
use super::{FileId, Problem, Span, limits};

/// How far around an error the beginning of a refused construct is looked for, in bytes.
const REACH: usize = 400;

const EXPRESSION: &str = "an expression";
const OPERATOR: &str = "an operator";
const DECLARATION: &str = "a declaration (`node`, `function`, `type`, `const` or `contract`)";
const STATEMENT: &str = "an equation";
const CLAUSE: &str = "a clause (`assume`, `guarantee`, `mode`, `var`, `const` or `import`)";

/// The error's offset in its declaration, and its message.
pub(super) fn syntax_error(
    (file, offset): (FileId, usize),
    scanned: &str,
    source: &str,
    error: &Error<Rule>,
) -> (usize, Problem) {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let text = &scanned[offset..];
    let span = |start, end| Span::new(file, offset + start..offset + end);
    let length = token_length(&text[at..]);
    if let Some(constructs) = refused(text, at) {
        return (at, Problem::unsupported(span(at, at + length), constructs));
    }
    let rules = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives.as_slice(),
        ErrorVariant::CustomError { .. } => &[],
    };
    if rules
        .iter()
        .any(|rule| matches!(rule, Rule::shallow | Rule::block))
    {
        let what = "this is nested too deeply";
        return (
            at,
            Problem::limit(span(at, at + length), what, limits::AUTOMATON_DEPTH),
        );
    }
    let expected = expectations(rules, at == 0);
    let found = &source[offset + at..][..length];
    let shown = match found.chars().next() {
        None => "the end of the file".to_owned(),
        Some(sign) if !sign.is_ascii_graphic() => {
            format!(
                "the character `{}` (U+{:04X})",
                sign.escape_debug(),
                sign as u32
            )
        }
        Some(_) => format!("`{}`", found.chars().take(40).collect::<String>()),
    };
    let message = match expected.as_slice() {
        [] => format!("unexpected {shown}"),
        [only] => format!("expected {only}, found {shown}"),
        [most @ .., last] => format!("expected {} or {last}, found {shown}", most.join(", ")),
    };
    // What is missing at the end of a line is best shown there.
    let before = text[..at].trim_end().len();
    let new_line = source[offset + before..offset + at].contains('\n');
    let unfinished = rules.contains(&Rule::semicolon) && new_line;
    let place = match unfinished || (found.is_empty() && before > 0) {
        true => span(before, before),
        false => span(at, at + length),
    };
    let problem = Problem::error("syntax", place, message);
    let problem = match unfinished {
        true => problem.help("is a `;` missing at the end of this line?"),
        false => advise(problem, &text[..before], &text[at..], &expected),
    };
    (at, problem)
}

fn token_length(text: &str) -> usize {
    let signs = ["->", "=>", "<>", "<=", ">=", ":=", "@@", "&&", "||", "!="];
    match text.chars().next() {
        None => 0,
        Some(first) if is_letter(first) => first_word(text).len(),
        _ if text.starts_with("--") && text.is_char_boundary(3) => 3 + first_word(&text[3..]).len(),
        _ if signs.iter().any(|sign| text.starts_with(sign)) => 2,
        Some(first) => first.len_utf8(),
    }
}

fn advise(problem: Problem, before: &str, after: &str, expected: &[String]) -> Problem {
    let word = first_word(after);
    let expects = |what: &str| expected.iter().any(|one| one == what);
    if before.ends_with('=') && after.starts_with('=') {
        return problem.help("equality is written `=`");
    }
    if after.starts_with(|sign: char| !sign.is_ascii()) {
        return problem.help("outside comments and quoted labels, a model is written in ASCII");
    }
    if after.starts_with(":=") && expects("`=`") {
        return problem.help("an equation is written `x = ...;`");
    }
    if after.starts_with("--@") {
        return problem.help("a contract stands after a node's signature or a state's name");
    }
    if after.starts_with("--") {
        return problem.help("an annotation stands among the equations, between `let` and `tel`");
    }
    if let Some(help) = misplaced_transition(before, word) {
        return problem.help(help);
    }
    if expects("`else`") && after.starts_with([';', ')']) {
        return problem.help("every `if` needs an `else`");
    }
    let as_name = after[word.len()..].trim_start().starts_with([':', ',']);
    if !word.is_empty() && as_name && Grammar::parse(Rule::name, word).is_err() {
        return problem.help(format!("`{word}` cannot be used as a name"));
    }
    let keywords = (expected.iter()).flat_map(|one| one.split('`').skip(1).step_by(2));
    let previous = before.rsplit(|c| !is_letter(c)).next().unwrap_or("");
    let statements = [
        "assert",
        "check",
        "automaton",
        "state",
        "until",
        "unless",
        "tel",
    ];
    match expects("`=`") && !previous.is_empty() && !statements.contains(&previous) {
        true => problem.suggest(previous, statements),
        false => problem.suggest(word, keywords),
    }
}

/// An `until` before `let` is noticed only at the `let`, since a state needs no body.
fn misplaced_transition(before: &str, word: &str) -> Option<&'static str> {
    let mut words = before.rsplit(|c| !is_letter(c)).peekable();
    // Where an equation can stand, the keyword is read as the name that starts one.
    let word = (words.next_if(|it| ["unless", "until"].contains(it))).unwrap_or(word);
    let part = words.find(|it| ["state", "unless", "until", "let", "tel"].contains(it))?;
    match (part, word) {
        ("tel" | "until" | "let", "unless") => Some(
            "`unless` stands between a state's name and its `let`: it is tried before the state runs",
        ),
        ("until", "let" | "var") | ("let", "until") => {
            Some("`until` stands after a state's `tel`: it is tried once the state has run")
        }
        _ => None,
    }
}

/// What could have stood at the error: signs and keywords first, each once.
fn expectations(rules: &[Rule], at_start: bool) -> Vec<String> {
    if at_start {
        return vec![DECLARATION.to_owned()];
    }
    let mut expected: Vec<String> = rules.iter().filter_map(|&rule| describe(rule)).collect();
    let has = |what: &str| expected.iter().any(|one| one == what);
    let implied: &[&str] = match () {
        () if has(EXPRESSION) => &["a name", "`if`", "`restart`", "`resume`", "a quoted label"],
        () if has(STATEMENT) || has(DECLARATION) => &["a name"],
        () => &[],
    };
    expected.retain(|one| !implied.contains(&one.as_str()));
    expected.sort_by_key(|one| (!one.starts_with('`'), one != "`;`", one.clone()));
    expected.dedup();
    expected
}

/// `None` for what may always follow, and would only crowd the message.
fn describe(rule: Rule) -> Option<String> {
    use Rule::*;
    let text = match rule {
        kw_clock | kw_when | kw_weakly | kw_imported | kw_initial | kw_extern | kw_struct
        | kw_otherwise | kw_subtype => {
            return None;
        }
        expr | prefix | cast | condition | number | boolean | merge | merge_word | path
        | activation | array | tuple | mode_path | guarded | invariant | restarted | case
        | at_most_one | lazy | quantifier | side | arc => EXPRESSION,
        infix => OPERATOR,
        name | long_name | var_group | untyped | library | const_decl | type_decl | target => {
            "a name"
        }
        field_name => "a field's name",
        ty | type_name => "a type",
        string => "a quoted label",
        statement | equation => STATEMENT,
        clause | clauses => CLAUSE,
        next_declaration => DECLARATION,
        body => "`var`, `let`",
        state | phase => "`state`",
        arcs => "`until`, `unless`",
        bar | arm => "`|`",
        unless => "`unless`",
        until => "`until`",
        require => "`require`",
        ensure => "`ensure`",
        jump => "`restart`, `resume`",
        branch => "a branch such as `(true -> x)`",
        contract_end => "`*)`",
        noc => "`noc`",
        arrow => "`->`",
        assign => "`:=`",
        close_angle => "`>`",
        close_curly => "`}`",
        close_round => "`)`",
        close_square => "`]`",
        colon => "`:`",
        comma => "`,`",
        equals => "`=`",
        open_round | parameters => "`(`",
        open_square => "`[`",
        semicolon => "`;`",
        _ => return (format!("{rule:?}").strip_prefix("kw_")).map(|text| format!("`{text}`")),
    };
    Some(text.to_owned())
}

/// The refused construct whose beginning covers the error, if there is one.
fn refused(text: &str, at: usize) -> Option<&'static str> {
    let end = (at + REACH..text.len()).find(|&end| text.is_char_boundary(end));
    let text = &text[..end.unwrap_or(text.len())];
    // Comments are blank, so only what is not counts towards the reach.
    let starts = (text.char_indices().rev())
        .filter(|&(start, sign)| start <= at && !sign.is_whitespace())
        .take(REACH)
        .filter(|&(start, sign)| !(is_letter(sign) && text[..start].ends_with(is_letter)));
    let covering = starts.filter_map(|(start, _)| {
        let pair = Grammar::parse(Rule::refused, &text[start..]).ok()?.next()?;
        (start + pair.as_str().trim_end().len() > at).then(|| pair.as_rule())
    });
    // The grammar lists the more telling constructs first.
    Some(match covering.min()? {
        Rule::set_or_map => "sets and maps",
        Rule::history_type => "`history` types",
        Rule::array_slice => "array slices and concatenations",
        Rule::package => "packages and static arguments",
        Rule::algebraic_type => "algebraic data types",
        Rule::marked_name => "names that begin with `!`",
        Rule::nameless_record => "records without their type's name",
        Rule::empty_record => "records without fields",
        Rule::node_alias => "aliases of nodes (`node f = g<...>`)",
        Rule::recursion => "recursive nodes (`with ... then ... else`)",
        Rule::array_pattern => "array patterns on the left of an equation",
        Rule::external => "`external` functions",
        Rule::early_contract => "contracts that stand before their node's signature",
        _ => "`assumption_vars` clauses",
    })
}
