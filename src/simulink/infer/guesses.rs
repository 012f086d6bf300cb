//! What one pass over the diagram hands to the next.
//!
//! Types, sizes and sample times flow forwards within a pass. They flow round a loop, or backwards
//! to a block that leaves them open, from one pass to the next, until nothing changes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::Traits;
use super::ops::Ops;
use super::rates::Rate;
use super::wire::{Array, Key, Line, Typing, Wire};
use crate::simulink::typed::BlockId;
use crate::simulink::types::{DataType, Element, Type};

/// Nested loops can hand an open place round for ever, so after these passes any such will do.
const STRICT_PASSES: usize = 6;

/// For one loop in one pass, however often the loops around it run.
const RERUNS: usize = 3;

/// How much a block cares for the type or the size of an open input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// It reads only whether the input is zero.
    Truth,
    /// Any number will do.
    Number,
    /// It would suit the block's other inputs.
    Likeness,
    Requirement,
}

struct Wishes<T> {
    granted: FxHashMap<Key, T>,
    asked: FxHashMap<Key, (Need, T)>,
}

impl<T> Wishes<T> {
    fn new() -> Self {
        Self {
            granted: FxHashMap::default(),
            asked: FxHashMap::default(),
        }
    }

    fn ask(&mut self, key: Option<Key>, need: Need, wish: T) {
        if let Some(key) = key.filter(|it| *it != Key::Derived && !self.granted.contains_key(it))
            && self.asked.get(&key).is_none_or(|it| it.0 < need)
        {
            self.asked.insert(key, (need, wish));
        }
    }

    fn grant(&mut self, need: Need) -> bool {
        let before = self.granted.len();
        let strong = self.asked.extract_if(|_, it| it.0 == need);
        self.granted.extend(strong.map(|(key, it)| (key, it.1)));
        self.granted.len() > before
    }
}

pub struct Guesses {
    /// The type of a place that nothing decides.
    default: DataType,
    /// The form that each line had, of those that are read before they are written.
    forms: FxHashMap<Key, (Line, Vec<Traits>)>,
    types: Wishes<Element>,
    sizes: Wishes<Vec<usize>>,
    rates: Wishes<Rate>,
    /// The places behind each [`Key::Either`] of this pass.
    operands: FxHashMap<BlockId, Vec<Vec<Key>>>,
    /// In this pass, by the first block of each loop.
    reruns: FxHashMap<BlockId, usize>,
    /// The first line whose form was not the one that this pass took it to have.
    pub unsettled: Option<Key>,
    passes: usize,
}

impl Guesses {
    pub fn new(default: DataType) -> Self {
        Self {
            default,
            forms: FxHashMap::default(),
            types: Wishes::new(),
            sizes: Wishes::new(),
            rates: Wishes::new(),
            operands: FxHashMap::default(),
            reruns: FxHashMap::default(),
            unsettled: None,
            passes: 0,
        }
    }

    pub fn wish_type(&mut self, key: Option<Key>, need: Need, element: Element) {
        // Of two likenesses `double` wins, since it leaves out no value.
        if let Some(asked) = key.and_then(|it| self.types.asked.get_mut(&it))
            && (asked.0, need) == (Need::Likeness, Need::Likeness)
            && element == Element::Data(DataType::DOUBLE)
        {
            asked.1 = element.clone();
        }
        self.types.ask(key, need, element);
    }

    /// A likeness is the least that will do, so of two the larger wins.
    pub fn wish_size(&mut self, key: Option<Key>, need: Need, size: &[usize]) {
        if let Some(asked) = key.and_then(|it| self.sizes.asked.get_mut(&it))
            && (asked.0, need) == (Need::Likeness, Need::Likeness)
            && asked.1.iter().product::<usize>() < size.iter().product()
        {
            asked.1 = size.to_vec();
        }
        self.sizes.ask(key, need, size.to_vec());
    }

    pub fn size(&self, key: Key) -> Option<Vec<usize>> {
        self.sizes.granted.get(&key).cloned()
    }

    pub fn may_rerun(&mut self, block: BlockId) -> bool {
        let count = self.reruns.entry(block).or_default();
        *count += 1;
        *count <= RERUNS
    }

    /// Each run of a block has the same keys.
    pub fn start(&mut self, block: BlockId) {
        self.operands.remove(&block);
    }

    /// One key for the size of a result that is as wide as the widest of these.
    pub fn either(&mut self, block: BlockId, mut keys: Vec<Key>) -> Option<Key> {
        keys.dedup();
        if keys.len() < 2 {
            return keys.pop();
        }
        let all = self.operands.entry(block).or_default();
        all.push(keys);
        Some(Key::Either(block, all.len() - 1))
    }

    fn places(&self, key: Key, seen: &mut FxHashSet<Key>) -> Vec<Key> {
        let (mut pending, mut found) = (vec![key], Vec::new());
        while let Some(key) = pending.pop() {
            match key {
                _ if !seen.insert(key) => {}
                Key::Either(block, at) => {
                    let keys = self.operands.get(&block).and_then(|it| it.get(at));
                    pending.extend(keys.into_iter().flatten());
                }
                Key::Derived => {}
                _ => found.push(key),
            }
        }
        found
    }

    /// Hands the wishes for the size of a result on to its operands. All those of a scalar are
    /// scalars. A wider result widens the others; a loop only if nothing else can be widened.
    fn spread_sizes(&mut self) {
        let is_joint = |key: &Key, _: &mut _| matches!(key, Key::Either(..));
        let mut wishes = Vec::from_iter(self.sizes.asked.extract_if(is_joint));
        wishes.sort_by_key(|(key, wish)| (wish.1.clone(), *key));
        let mut scalars = FxHashSet::default();
        for (key, (need, size)) in wishes {
            let mut places;
            if size.is_empty() {
                places = self.places(key, &mut scalars);
            } else {
                places = self.places(key, &mut FxHashSet::default());
                places.retain(|it| self.sizes.asked.get(it).is_none_or(|it| !it.1.is_empty()));
                if places.iter().any(|it| !self.forms.contains_key(it)) {
                    places.retain(|it| !self.forms.contains_key(it));
                }
            }
            (places.into_iter()).for_each(|it| self.wish_size(Some(it), need, &size));
        }
    }

    /// A source of several blocks runs often enough for each.
    pub fn wish_rate(&mut self, of: Rate, rate: Rate) {
        if let (Rate::Open(key), Rate::Every(..)) = (of, rate) {
            let earlier = self.rates.asked.remove(&key).map_or(rate, |it| it.1);
            self.rates
                .ask(Some(key), Need::Likeness, rate.with(earlier));
        }
    }

    pub fn rate(&self, key: Key) -> Rate {
        *self.rates.granted.get(&key).unwrap_or(&Rate::Open(key))
    }

    /// The type that was asked of an open place, or else the default.
    pub fn typing(&self, key: Key, default: &DataType) -> Typing {
        match self.types.granted.get(&key) {
            Some(Element::Data(ty)) => ty.clone().into(),
            _ => Typing {
                ty: default.clone(),
                open: Some(key),
            },
        }
    }

    /// A signal of placeholders, with what is stated of it, else what was asked of it.
    pub fn open(
        &self,
        ops: Ops,
        key: Key,
        element: Option<Element>,
        size: Option<Vec<usize>>,
    ) -> Wire {
        let element = element.or_else(|| self.types.granted.get(&key).cloned());
        let size = size.or_else(|| self.sizes.granted.get(&key).cloned());
        let (open, open_size) = (
            element.is_none().then_some(key),
            size.is_none().then_some(key),
        );
        let ty = Type {
            element: element.unwrap_or(Element::Data(self.default.clone())),
            size: size.unwrap_or_default(),
        };
        let mut wire = ops.placeholders(&ty);
        if let Wire::Array(array) = &mut wire {
            (array.typing.open, array.open_size) = (open, open_size);
        }
        wire
    }

    /// Placeholders for a line that is yet to be written.
    pub fn ahead(&self, ops: Ops, key: Key) -> Line {
        let open = Ops {
            rate: self.rate(key),
            ..ops
        };
        let Some((line, traits)) = self.forms.get(&key) else {
            return self.open(open, key, None, None).into();
        };
        let rate = |at: usize| {
            if traits[at].rate == Rate::Open(key) {
                open.rate
            } else {
                traits[at].rate
            }
        };
        let mark = |at: usize, value| {
            ops.marked(value, |it| {
                *it = Traits {
                    rate: rate(at),
                    ..traits[at].clone()
                }
            })
        };
        let types = line.wire.ty();
        let types = types.scalars();
        let mut wire = (line.wire).map(|at, _| mark(at, ops.placeholder(types[at])));
        // A loop that decides nothing itself takes what its readers ask for.
        if let Wire::Array(Array {
            typing,
            size,
            open_size,
            ..
        }) = &line.wire
        {
            let has_type = typing.open == Some(key) && self.types.granted.contains_key(&key);
            let has_size = open_size.is_some() && self.sizes.granted.contains_key(&key);
            if has_type || has_size {
                let element = typing
                    .open
                    .is_none()
                    .then(|| Element::Data(typing.ty.clone()));
                let size = open_size.is_none().then(|| size.clone());
                wire = self.open(
                    Ops {
                        rate: rate(0),
                        ..ops
                    },
                    key,
                    element,
                    size,
                );
            }
        }
        Line {
            wire,
            label: line.label.clone(),
        }
    }

    /// Ties what [`Self::ahead`] gave to the line as it was then written, and tells whether the
    /// guess was right.
    pub fn settle(&mut self, ops: Ops, key: Key, taken: &Line, line: &Line) -> bool {
        let traits =
            |line: &Line| Vec::from_iter(line.wire.values().iter().map(|&it| ops.traits(it)));
        let is_strict = self.passes < STRICT_PASSES;
        let has_form = taken.wire.has_form_of(&line.wire, is_strict);
        if has_form {
            let pairs = taken.wire.values().into_iter().zip(line.wire.values());
            pairs.for_each(|(placeholder, value)| ops.link(placeholder, value));
        }
        let is_right = has_form && taken.label == line.label && traits(taken) == traits(line);
        if !is_right {
            self.unsettled.get_or_insert(key);
        }
        self.forms.insert(key, (line.clone(), traits(line)));
        is_right
    }

    /// Ends a pass, and tells whether another is needed. What flows forwards comes first, then the
    /// strongest wishes.
    pub fn advance(&mut self) -> bool {
        self.passes += 1;
        self.reruns.clear();
        self.spread_sizes();
        let mut changed = self.unsettled.take().is_some();
        for need in [Need::Requirement, Need::Likeness, Need::Truth] {
            changed =
                changed || self.types.grant(need) | self.sizes.grant(need) | self.rates.grant(need);
        }
        self.types.asked.clear();
        self.sizes.asked.clear();
        self.rates.asked.clear();
        changed
    }
}
