//! The order in which the blocks of one system run: each after those that feed it, as far as loops
//! allow.

use rustc_hash::FxHashMap;

use crate::arena::{Arena, Id};
use crate::simulink::diagram::{self, Input, Output, System};

pub type Source = (diagram::BlockId, Output);
pub type Feeds = Arena<diagram::BlockId, Vec<(Input, Source)>>;

/// A `From` is fed by whatever feeds the `Goto` of its tag, if that is in the same system.
pub fn feeds(system: &System) -> Feeds {
    let mut feeds: Feeds = system.blocks.map(|_| Vec::new());
    (system.lines.iter()).for_each(|line| feeds[line.to.0].push((line.to.1, line.from)));
    let of_kind = |kind| system.blocks.iter().filter(move |it| it.1.kind == kind);
    let tags = FxHashMap::from_iter(of_kind("Goto").map(|(id, it)| (it.text("GotoTag", "A"), id)));
    for (id, from) in of_kind("From") {
        let goto = tags.get(from.text("GotoTag", "A"));
        feeds[id].extend(goto.map(|&it| (Input::Data(0), (it, Output::Data(0)))));
    }
    feeds
}

/// Stores come first, since blocks find them by name.
fn order(system: &System, feeds: &Feeds) -> Vec<diagram::BlockId> {
    let mut starts = Vec::from_iter(system.blocks.ids());
    starts.sort_by_key(|&it| system.blocks[it].kind != "DataStoreMemory");
    let (mut order, mut is_seen) = (Vec::new(), vec![false; starts.len()]);
    for start in starts {
        let mut path = vec![(start, 0)];
        while let Some((block, next)) = path.pop() {
            if next == 0 && std::mem::replace(&mut is_seen[block.index()], true) {
                continue;
            }
            match feeds[block].get(next) {
                Some((_, (source, _))) => path.extend([(block, next + 1), (*source, 0)]),
                None => order.push(block),
            }
        }
    }
    order
}

/// The strongly connected components, each after those that feed it. This is Kosaraju's algorithm.
pub fn components(system: &System, feeds: &Feeds) -> Vec<Vec<diagram::BlockId>> {
    let mut order = order(system, feeds);
    let mut readers = vec![Vec::new(); order.len()];
    for (id, inputs) in feeds.iter() {
        (inputs.iter()).for_each(|(_, (source, _))| readers[source.index()].push(id));
    }
    let mut ranks = vec![None; order.len()];
    for (rank, &last) in order.iter().enumerate().rev() {
        let mut open = vec![last];
        while let Some(id) = open.pop() {
            if ranks[id.index()].is_none() {
                ranks[id.index()] = Some(rank);
                open.extend(&readers[id.index()]);
            }
        }
    }
    order.sort_by_key(|it| ranks[it.index()]);
    let components = order.chunk_by(|a, b| ranks[a.index()] == ranks[b.index()]);
    components.map(<[_]>::to_vec).collect()
}
