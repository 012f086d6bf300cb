//! What the reports say of a suite: its counts and its index.

use itertools::Itertools;
use serde_json::{Value, json};

use super::run::Entry;
use crate::outcome::{Criterion, FileReport, Standing, Suite};

const INDEX_SCHEMA: u32 = 1;

/// The objectives of one criterion, or of all.
pub struct Counts {
    pub name: &'static str,
    pub all: usize,
    /// In the order of [`Standing::ALL`].
    pub by_status: [usize; 4],
    /// Of those that are covered; absent where the criterion has no conditions.
    pub observed: Option<usize>,
}

/// For each criterion that has objectives, and then for all.
pub fn counts(suite: &Suite) -> Vec<Counts> {
    let count = |criterion: Option<Criterion>| {
        let own = || {
            suite
                .objectives
                .iter()
                .filter(move |it| criterion.is_none_or(|own| it.criterion == own))
        };
        let has_conditions = matches!(
            criterion,
            Some(Criterion::Decision | Criterion::Mcdc | Criterion::Boundary)
        );
        Counts {
            name: criterion.map_or("all", Criterion::name),
            all: own().count(),
            by_status: Standing::ALL.map(|status| own().filter(|it| it.status == status).count()),
            observed: has_conditions.then(|| own().filter(|it| it.observed.is_some()).count()),
        }
    };
    let each = suite.criteria.iter().map(|&it| count(Some(it)));
    each.filter(|it| it.all > 0).chain([count(None)]).collect()
}

/// Rounded down, so that 100% means all.
pub fn percent(part: usize, all: usize) -> String {
    let tenths = (1000 * part).checked_div(all).unwrap_or(1000);
    format!("{}%", tenths as f64 / 10.0)
}

/// Makes one entry of the shares of a suite, which stand side by side.
pub fn join_shares(entries: Vec<Entry>) -> Vec<Entry> {
    let share = |it: &Entry| it.report.suite.as_ref()?.share;
    let mut joined: Vec<Entry> = Vec::new();
    for entry in entries {
        let count = share(&entry).map_or(0, |it| it.1);
        joined.push(entry);
        let start = joined.len().saturating_sub(count);
        let whole = (1..=count).map(|index| Some((index, count)));
        if count > 0 && joined[start..].iter().map(share).eq(whole) {
            let rest = joined.split_off(start + 1);
            join(
                &mut joined[start].report,
                rest.into_iter().map(|it| it.report),
            );
        }
    }
    joined
}

fn join(whole: &mut FileReport, rest: impl Iterator<Item = FileReport>) {
    let Some(suite) = &mut whole.suite else {
        return;
    };
    let mut shares = vec![std::mem::take(&mut suite.objectives)];
    for other in rest {
        add_news(&mut whole.diagnostics, other.diagnostics);
        add_news(&mut whole.properties, other.properties);
        let other = other.suite.unwrap_or_default();
        add_news(&mut suite.tests, other.tests);
        shares.push(other.objectives);
    }
    let all = shares
        .into_iter()
        .flat_map(|it| it.into_iter().enumerate())
        .sorted_by_key(|it| it.0);
    (suite.share, suite.objectives) = (None, all.map(|it| it.1).collect());
}

fn add_news<T: PartialEq>(known: &mut Vec<T>, mut more: Vec<T>) {
    more.retain(|it| !known.contains(it));
    known.append(&mut more);
}

/// The `index.json` of a folder of tests, but for their digests.
pub fn index(report: &FileReport, suite: &Suite) -> Value {
    let mut index = json!(suite);
    index["schema"] = json!(INDEX_SCHEMA);
    index["model"] =
        json!({"path": report.path, "constants": report.constants, "sha256": report.digests});
    index
}
