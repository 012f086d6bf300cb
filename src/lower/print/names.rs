//! Identifiers for printed Lustre, and the declarations that stand before the nodes.

use std::fmt::Write;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::arena::Arena;
use crate::model::Numbers;
use crate::model::types::{Domain, EnumId, Scalar, Type};
use crate::program::{ConstantId, Division, Function, FunctionId, Program, Unary};
use crate::value::float::Format;
use crate::value::{Number, Value};

/// Words that have a meaning in some dialect, even if only in some places.
const RESERVED: &str = "activate active and any assert assume automaton bool case check con condact const contract \
    current default div else elsif end ensure enum every exists false fby fi floor forall frame function guarantee \
    if import imported in include initial int land last let lnot lor lsl lsr lxor merge mod mode next noc node not of or pre provided reachable \
    real require restart resume returns state struct subrange tel then true type unless until var when whennot whenot with xor True False";

/// Hands out identifiers that differ from each other.
#[derive(Default)]
pub struct Names {
    outer: Rc<FxHashSet<String>>,
    taken: FxHashSet<String>,
    /// The last suffix given to each stem.
    suffixes: FxHashMap<String, usize>,
}

impl Names {
    pub fn beneath(outer: &Rc<FxHashSet<String>>) -> Self {
        Self {
            outer: outer.clone(),
            ..Self::default()
        }
    }

    /// For a scalar, which `a[0]` names `a_0`.
    pub fn fresh(&mut self, wanted: &str) -> String {
        self.exactly(wanted.trim_end_matches(']'))
    }

    /// With `_` for each character that a name cannot have.
    pub fn exactly(&mut self, wanted: &str) -> String {
        let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
        let mut stem: String = wanted.chars().map(plain).collect();
        if stem.starts_with(|c: char| c.is_ascii_digit()) {
            stem.insert(0, '_');
        }
        let mut name = stem.clone();
        while self.outer.contains(&name) || !self.taken.insert(name.clone()) {
            let suffix = self.suffixes.entry(stem.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        name
    }
}

pub struct Globals<'p> {
    program: &'p Program,
    /// Of nodes, functions and types.
    pub names: Names,
    /// What no variable may be called.
    pub values: Rc<FxHashSet<String>>,
    enums: Arena<EnumId, (String, Vec<String>)>,
    pub constants: Arena<ConstantId, String>,
    pub functions: Arena<FunctionId, String>,
    /// An imported node for each domain from which an arbitrary value is drawn.
    sources: IndexMap<Domain, String>,
    /// The name, the fields and the declaration of each type of record, inner ones first.
    records: IndexMap<Type, (String, Vec<String>, String)>,
    /// By its body, the name and the declaration of a function for an operator that Lustre lacks.
    operators: IndexMap<String, (String, String)>,
    /// The names of the infinity and of NaN, where there is floating point.
    beyond: Option<[String; 2]>,
}

fn has_floats(program: &Program) -> bool {
    let mut vars = program.nodes.values().flat_map(|it| it.vars.values());
    program.conventions.numbers == Numbers::Machine
        || program.rounds()
        || vars.any(|it| it.domain.format().is_some())
}

/// Opening `math` changes what `floor` means, so only what never prints that can.
fn is_in_library(program: &Program, function: &Function) -> bool {
    function.is_floating()
        || function.math.is_some() && program.conventions.numbers != Numbers::Unbounded
}

impl<'p> Globals<'p> {
    /// Nothing else gets the name of one of the `ports`.
    pub fn new(program: &'p Program, ports: impl Iterator<Item = String>) -> Self {
        let reserved = Rc::new(RESERVED.split_whitespace().map(str::to_owned).collect());
        let (mut names, mut values) = (Names::beneath(&reserved), Names::beneath(&reserved));
        values.taken.extend(ports);
        let beyond = has_floats(program).then(|| ["Inf", "NaN"].map(|it| values.fresh(it)));
        let taken = if beyond.is_some() {
            &["double", "single", "double_of", "single_of"][..]
        } else {
            &[]
        };
        names.taken.extend(taken.iter().map(|&it| it.to_owned()));
        let enums = program.enums.values().map(|it| {
            (
                names.fresh(&format!("{}_type", it.name)),
                it.constants.iter().map(|c| values.fresh(c)).collect(),
            )
        });
        let enums = enums.collect();
        let constants = program
            .constants
            .map(|constant| values.fresh(&constant.name));
        let functions = program.functions.map(|function| {
            match function.math.filter(|_| is_in_library(program, function)) {
                Some(math) => {
                    names.taken.insert(math.name.to_owned());
                    math.name.to_owned()
                }
                None => names.fresh(&function.name),
            }
        });
        let values = Rc::new(
            values
                .taken
                .into_iter()
                .chain(reserved.iter().cloned())
                .collect(),
        );
        Self {
            program,
            names,
            values,
            enums,
            constants,
            functions,
            sources: IndexMap::new(),
            records: IndexMap::new(),
            operators: IndexMap::new(),
            beyond,
        }
    }

    pub fn scalar(&self, scalar: Scalar) -> String {
        match scalar {
            Scalar::Enum(id) => self.enums[id].0.clone(),
            Scalar::Word(word) => word.cast().replace('@', ""),
            _ => scalar.spelling(&self.program.enums),
        }
    }

    pub fn domain(&self, domain: &Domain) -> String {
        let bound =
            |bound: &Option<Number>| bound.as_ref().map_or("*".to_owned(), Number::to_string);
        match domain.scalar {
            Scalar::Int if domain.low.is_some() || domain.high.is_some() => {
                format!(
                    "subrange [{}, {}] of int",
                    bound(&domain.low),
                    bound(&domain.high)
                )
            }
            scalar => domain
                .format()
                .map_or_else(|| self.scalar(scalar), |it| it.name().to_owned()),
        }
    }

    /// The claims of an output's subranges are printed as properties, so only an input keeps them.
    pub fn ty(&mut self, ty: &Type, keeps_subranges: bool) -> String {
        match ty {
            Type::Scalar(domain) if keeps_subranges => self.domain(domain),
            Type::Scalar(domain) => self.domain(&domain.without_subrange()),
            Type::Array(item, size) => format!("{}^{size}", self.ty(item, keeps_subranges)),
            Type::Tuple(items) => {
                let items = Vec::from_iter(items.iter().map(|it| self.ty(it, keeps_subranges)));
                format!("[{}]", items.join(", "))
            }
            Type::Record { .. } => self.record(ty).0,
        }
    }

    /// The name and the fields of a type of record.
    pub fn record(&mut self, ty: &Type) -> (String, Vec<String>) {
        if let (Type::Record { name, fields }, false) = (ty, self.records.contains_key(ty)) {
            let mut names = Names::beneath(&self.names.outer);
            let own = Vec::from_iter(fields.iter().map(|it| names.exactly(&it.0)));
            let each = own
                .iter()
                .zip(fields)
                .map(|(name, it)| format!("{name}: {}", self.ty(&it.1, true)));
            let (each, name) = (Vec::from_iter(each).join("; "), self.names.fresh(name));
            let declaration = format!("type {name} = struct {{ {each} }};\n");
            self.records.insert(ty.clone(), (name, own, declaration));
        }
        let (name, fields, _) = self.records[ty].clone();
        (name, fields)
    }

    /// The name of a function from the parameters to `y`.
    fn operator(&mut self, stem: &str, parameters: &str, result: &str, body: String) -> String {
        let declared = self.operators.entry(body).or_insert_with_key(|body| {
            let name = self.names.fresh(stem);
            let text = format!(
                "function {name} ({parameters}) returns (y: {result});\nlet y = {body}; tel\n"
            );
            (name, text)
        });
        declared.0.clone()
    }

    pub fn unary(&mut self, operator: Unary, operand: &str) -> String {
        let name = match operator {
            _ if self.program.conventions.numbers == Numbers::Unbounded => {
                return operator.spelled(operand);
            }
            Unary::Floor => return format!("int({operand})"),
            Unary::Truncate => self.operator(
                "truncate",
                "x: real",
                "int",
                "if x < 0.0 then - int(- x) else int(x)".to_owned(),
            ),
            Unary::Saturate(word) => {
                let result = self.scalar(Scalar::Word(word));
                let name = self.operator(
                    &format!("saturate_{word}"),
                    "x: int",
                    &result,
                    operator.spelled("x"),
                );
                return format!("{name}(int({operand}))");
            }
            _ => return operator.spelled(operand),
        };
        format!("{name}({operand})")
    }

    pub fn division(&mut self, division: Division, a: &str, b: &str) -> String {
        let symbol = division.symbol();
        if !matches!(division, Division::TruncatedDiv | Division::TruncatedMod)
            || self.program.conventions.truncates
        {
            return format!("({a} {symbol} {b})");
        }
        let body = format!("if x < 0 then - ((- x) {symbol} z) else x {symbol} z");
        let name = self.operator(&format!("truncated_{symbol}"), "x, z: int", "int", body);
        format!("{name}({a}, {b})")
    }

    /// A long double by the short decimal that rounds to it.
    fn float(&self, number: &Number) -> Option<String> {
        let [infinity, nan] = self.beyond.as_ref()?;
        let mut formats = [Format::Single, Format::Double]
            .into_iter()
            .filter(|_| number.as_ratio().is_none_or(|it| it.1 > 1 << 12));
        let (format, text) = formats.find_map(|it| Some((it, it.show(number)?)))?;
        Some(match text.as_str() {
            "Inf" => infinity.clone(),
            "-Inf" => format!("(- {infinity})"),
            "NaN" => nan.clone(),
            _ if text.contains('.') => format!("{}_of({text})", format.name()),
            _ => format!("{}_of({})", format.name(), text.replace('e', ".0e")),
        })
    }

    pub fn literal(&self, value: &Value, scalar: Scalar) -> String {
        match scalar {
            Scalar::Enum(id) => self.enums[id].1[value.position()].clone(),
            Scalar::Real => (self.float(value.number()))
                .unwrap_or_else(|| scalar.spelled(value, &self.program.enums)),
            _ => scalar.spelled(value, &self.program.enums),
        }
    }

    pub fn any(&mut self, domain: &Domain) -> String {
        self.sources
            .entry(domain.clone())
            .or_insert_with(|| self.names.fresh("arbitrary"))
            .clone()
    }

    pub fn declarations(&self) -> String {
        let mut out = String::new();
        let mut functions = self.program.functions.values();
        if functions.any(|it| !it.is_floating() && is_in_library(self.program, it)) {
            out += "#open <math>\n";
        }
        if let Some([infinity, nan]) = &self.beyond {
            let _ = writeln!(
                out,
                "#open <ieee>\nconst {infinity} = 1.0e309;\nconst {nan} = 1.0e310;"
            );
        }
        for (name, constants) in self.enums.values() {
            let _ = writeln!(out, "type {name} = enum {{ {} }};", constants.join(", "));
        }
        out.extend(self.records.values().map(|it| it.2.as_str()));
        out.extend(self.operators.values().map(|it| it.1.as_str()));
        for (id, constant) in self.program.constants.iter() {
            let _ = writeln!(
                out,
                "const {}: {};",
                self.constants[id],
                self.domain(&constant.domain)
            );
        }
        let mut names = Names::beneath(&self.values);
        let result = names.fresh("y");
        for (id, function) in self
            .program
            .functions
            .iter()
            .filter(|it| !is_in_library(self.program, it.1))
        {
            let parameter = |&scalar| format!("{}: {}", names.fresh("x"), self.scalar(scalar));
            let parameters = function
                .parameters
                .iter()
                .map(parameter)
                .collect::<Vec<_>>()
                .join("; ");
            let (name, domain) = (&self.functions[id], self.domain(&function.result));
            let _ = writeln!(
                out,
                "function imported {name} ({parameters}) returns ({result}: {domain});"
            );
        }
        for (domain, name) in &self.sources {
            let _ = writeln!(
                out,
                "node imported {name} () returns ({result}: {});",
                self.domain(domain)
            );
        }
        if out.is_empty() { out } else { out + "\n" }
    }
}
