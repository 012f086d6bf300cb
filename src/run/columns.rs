//! The names of the CSV columns that hold arbitrary values. Each begins with `?`.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Instances, Site};
use crate::arena::numbered;
use crate::model::types::Enumerations;
use crate::program::{Cause, ExprId, ExprKind, Function, Node, Program};
use crate::syntax::Sources;
use crate::value::Value;

pub(super) const MARK: char = '?';

/// For each expression that can be arbitrary, a name that is unique in the node: `pre@4:9`, and
/// `pre@4:9#2` for a second scalar at the same place.
pub(super) fn site_names(node: &Node, sources: &Sources) -> FxHashMap<ExprId, String> {
    let (mut counts, mut names) = (FxHashMap::default(), FxHashMap::default());
    for (id, expr) in node.exprs.iter() {
        let kind = match expr.kind {
            ExprKind::Pre(..) => "pre",
            ExprKind::Divide(..) => "division",
            ExprKind::Arbitrary(_, Cause::IndexOutOfRange) => "index",
            ExprKind::Arbitrary(_, Cause::ImportedOutput) => "output",
            ExprKind::Arbitrary(
                _,
                Cause::UndefinedInState | Cause::UndefinedOutput | Cause::UndefinedInC,
            ) => "undefined",
            ExprKind::Arbitrary(_, Cause::Witness) => "witness",
            ExprKind::Arbitrary(_, Cause::AlgebraicLoop | Cause::PastBound) => "loop",
            ExprKind::Arbitrary(_, Cause::SignOfZero) => "sign",
            _ => continue,
        };
        let name = format!("{kind}@{}", sources.locate(expr.span).position());
        names.insert(id, numbered(&mut counts, name));
    }
    names
}

/// One entry of a function's table: `f.y(1, true)`.
pub(super) fn application_name(
    function: &Function,
    arguments: &[Value],
    enums: &Enumerations,
) -> String {
    let pairs = function.parameters.iter().zip(arguments);
    let mut shown = pairs.map(|(ty, value)| ty.show(value, enums));
    format!("{}({})", function.name, shown.join(", "))
}

/// The column in which a user can choose the value of this site.
pub fn column_name(
    program: &Program,
    instances: &Instances,
    sources: &Sources,
    site: Site,
) -> String {
    let node = &program.nodes[instances[site.instance].node];
    let name = match &node.exprs[site.expr].kind {
        ExprKind::Constant(id) => program.constants[*id].name.clone(),
        ExprKind::Apply(id, _) => format!("{}(ARGUMENTS)", program.functions[*id].name),
        _ => {
            let name = site_names(node, sources).remove(&site.expr);
            instances.qualify(program, site.instance, &name.unwrap_or_default())
        }
    };
    format!("{MARK}{name}")
}
