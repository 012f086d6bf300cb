//! The instances that play the same part on the first two sides of a comparison.

use rustc_hash::FxHashMap;

use crate::arena::{Reached, reach};
use crate::outcome::PropertyKind;
use crate::program::CallId;
use crate::run::InstanceId;
use crate::verify::task::Task;

/// Those beneath the sides that have the same path. None unless the task compares outputs.
pub fn counterparts(task: &Task) -> Vec<[InstanceId; 2]> {
    if !(task.goals.iter()).any(|it| it.kind == PropertyKind::Equivalence) {
        return Vec::new();
    }
    namesakes(task, 1).into_iter().skip(1).collect()
}

/// The first side with a later one, and then each two instances beneath them that have one path.
pub fn namesakes(task: &Task, side: u32) -> Reached<[InstanceId; 2]> {
    let child = |caller, call| task.instances.child(caller, call);
    let sides = [0, side].map(|it| child(InstanceId::ROOT, CallId(it)));
    reach([sides], |[old, new], pairs| {
        let calls = task.node(old).calls.iter();
        let calls = FxHashMap::from_iter(calls.map(|(id, call)| (&call.name, id)));
        for (id, call) in task.node(new).calls.iter() {
            pairs.extend((calls.get(&call.name)).map(|&it| [child(old, it), child(new, id)]));
        }
    })
}
