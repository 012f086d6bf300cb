//! The rules of sizes that blocks have in common.
//!
//! A size that follows from an open one is open too, so that a guess never comes round a loop as a
//! fact. What a reader asks of it goes back through the block in the next pass.

use super::guesses::Need;
use super::site::Site;
use super::wire::{Array, Key, Typing, is_vector};
use crate::simulink::typed::ValueId;
use crate::simulink::types::DataType;

pub fn show_size(size: &[usize]) -> String {
    match size {
        [] => "1".to_owned(),
        _ => Vec::from_iter(size.iter().map(usize::to_string)).join("x"),
    }
}

impl Site<'_> {
    fn resized(&self, array: &Array, need: Need, size: &[usize]) -> Array {
        let count = size.iter().product();
        let values = (0..count).map(|at| array.at(at)).collect();
        let resized = Array::new(array.typing.clone(), size, values);
        (self.pass.guesses.borrow_mut()).wish_size(array.open_size, need, &resized.size);
        if array.size != resized.size
            && !(array.len() == count && is_vector(size) && is_vector(&array.size))
        {
            let [has, needs] = [&array.size, size].map(show_size);
            self.object(format!(
                "a signal has the size {has}, but needs the size {needs}"
            ));
        }
        resized
    }

    /// The array, which must have this size. A vector may be a row or a column.
    pub fn sized(&self, array: &Array, size: &[usize]) -> Array {
        self.resized(array, Need::Requirement, size)
    }

    /// The array, which is too small, in the least size that will do. Any other reader may ask for
    /// a larger one.
    pub fn grown(&self, array: &Array, size: &[usize]) -> Array {
        Array {
            open_size: array.open_size,
            ..self.resized(array, Need::Likeness, size)
        }
    }

    /// The size that readers have asked of an output.
    pub fn asked_size(&self, port: usize) -> Option<Vec<usize>> {
        self.pass.guesses.borrow().size(self.key(port))
    }

    pub fn asked_width(&self, port: usize) -> Option<usize> {
        self.asked_size(port).map(|it| it.iter().product())
    }

    /// An output of a block that hands [`Self::asked_size`] on to its inputs.
    pub fn answering(&self, port: usize, output: Array) -> Array {
        let is_open = output.open_size.is_some() && self.asked_size(port).is_none();
        Array {
            open_size: is_open.then(|| self.key(port)),
            ..output
        }
    }

    /// Gives the open one of the parts of a vector the width that the others leave of what is asked.
    pub fn share_width(&self, parts: &mut [Array]) {
        let (mut open, known): (Vec<_>, Vec<_>) =
            parts.iter_mut().partition(|it| it.open_size.is_some());
        let taken = known.iter().map(|it| it.len()).sum();
        let rest = self.asked_width(0).and_then(|it| it.checked_sub(taken));
        if let ([only], Some(rest @ 1..)) = (&mut open[..], rest)
            && only.len() != rest
        {
            **only = self.sized(only, &[rest]);
        }
    }

    /// The size of a result that is computed element by element, and what is open of that.
    pub fn common_size(&self, arrays: &[&Array]) -> (Vec<usize>, Option<Key>) {
        let rank = |it: &&&Array| (it.len() > 1, it.open_size.is_none(), it.size.len());
        let Some(widest) = arrays.iter().max_by_key(rank) else {
            return (Vec::new(), None);
        };
        let is_settled = widest.len() > 1 && widest.open_size.is_none();
        for array in arrays {
            let is_flat = |it: &Array| it.size.len() == 1;
            let as_vectors =
                array.len() == widest.len() && is_vector(&widest.size) && is_vector(&array.size);
            if array.len() > 1
                && array.size != widest.size
                && !(as_vectors && (is_flat(array) || is_flat(widest)))
            {
                let [a, b] = [array, widest].map(|it| show_size(&it.size));
                self.object(format!("the sizes {a} and {b} do not agree"));
            }
        }
        let open = arrays.iter().filter_map(|it| it.open_size);
        let open = open.filter(|_| !is_settled).collect();
        let mut guesses = self.pass.guesses.borrow_mut();
        (widest.size.clone(), guesses.either(self.block, open))
    }

    /// Computes element by element. A scalar stands for all elements.
    pub fn each<const N: usize>(
        &self,
        arrays: [&Array; N],
        typing: impl Into<Typing>,
        mut element: impl FnMut([ValueId; N]) -> ValueId,
    ) -> Array {
        self.each_of(&arrays, typing, |values| {
            element(std::array::from_fn(|at| values[at]))
        })
    }

    /// Likewise, where the result has the type of the first.
    pub fn map<const N: usize>(
        &self,
        arrays: [&Array; N],
        element: impl FnMut([ValueId; N]) -> ValueId,
    ) -> Array {
        self.each(arrays, arrays[0].typing.clone(), element)
    }

    /// Likewise, where it is a truth value.
    pub fn test<const N: usize>(
        &self,
        arrays: [&Array; N],
        element: impl FnMut([ValueId; N]) -> ValueId,
    ) -> Array {
        self.each(arrays, DataType::Boolean, element)
    }

    pub fn each_of(
        &self,
        arrays: &[&Array],
        typing: impl Into<Typing>,
        mut element: impl FnMut(&[ValueId]) -> ValueId,
    ) -> Array {
        let (size, open_size) = self.common_size(arrays);
        let at = |at| element(&Vec::from_iter(arrays.iter().map(|it| it.at(at))));
        let values = (0..size.iter().product()).map(at).collect();
        Array {
            open_size,
            ..Array::new(typing, &size, values)
        }
    }
}
