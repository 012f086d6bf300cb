//! The sizes of MATLAB's arrays, whose elements go by columns.

/// With two dimensions at least, and no further ones of length 1 at its end.
pub fn matrix_size(size: &[usize]) -> Vec<usize> {
    let mut size = size.to_vec();
    size.resize(size.len().max(2), 1);
    while size.len() > 2 && size.last() == Some(&1) {
        size.pop();
    }
    size
}

/// 1 along a dimension that it does not have.
pub fn extent(size: &[usize], dimension: usize) -> usize {
    size.get(dimension).copied().unwrap_or(1)
}

/// The size of a result that is computed element by element. An extent of 1 is repeated to fit.
pub fn joint_size(a: &[usize], b: &[usize]) -> Option<Vec<usize>> {
    let joint = |at| match (extent(a, at), extent(b, at)) {
        (1, other) | (other, 1) => Some(other),
        (one, other) => (one == other).then_some(one),
    };
    (0..a.len().max(b.len())).map(joint).collect()
}

/// Which element of an operand goes into the one at `position` of a result of the [`joint_size`].
pub fn operand_position(operand: &[usize], joint: &[usize], mut position: usize) -> usize {
    let (mut offset, mut stride) = (0, 1);
    for (at, &length) in joint.iter().enumerate() {
        offset += position % length % extent(operand, at) * stride;
        (position, stride) = (position / length, stride * extent(operand, at));
    }
    offset
}
