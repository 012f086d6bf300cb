//! Polyhedral cones by their lines and extreme rays, cut by one half-space at a time.
//!
//! This is the double description method. It is its own dual: cutting the whole space by the
//! generators of a polyhedron gives its constraints.

use num_integer::Integer;
use smallvec::SmallVec;

/// A constraint `row[0] + row[1] * x1 + ... >= 0`, or a generator: the point `row[1..] / row[0]`,
/// or a direction if `row[0]` is zero.
pub type Row = SmallVec<[i64; 10]>;

/// Entries stay below this, so that a scalar product cannot overflow.
const MAX_ENTRY: i128 = 1 << 60;
const MAX_RAYS: usize = 300;

/// The numbers or the shape have outgrown what is quick.
#[derive(Clone, Copy, Debug)]
pub struct TooBig;

pub fn dot(a: &Row, b: &Row) -> i128 {
    let products = a
        .iter()
        .zip(b)
        .map(|(&a, &b)| i128::from(a) * i128::from(b));
    products.sum()
}

pub fn negated(row: &Row) -> Row {
    row.iter().map(|entry| -entry).collect()
}

pub fn unit(width: usize, at: usize) -> Row {
    (0..width).map(|it| i64::from(it == at)).collect()
}

/// The shortest row in the same direction.
pub fn reduced(entries: &[i128]) -> Result<Row, TooBig> {
    let mut divisor = 0i128;
    for entry in entries.iter().filter(|&&entry| entry != 0) {
        divisor = match (i64::try_from(divisor), i64::try_from(entry.abs())) {
            (Ok(1), _) => break,
            (Ok(a), Ok(b)) => a.gcd(&b).into(),
            _ => divisor.gcd(entry),
        };
    }
    let divided = |&entry: &i128| {
        let entry = if divisor > 1 { entry / divisor } else { entry };
        (entry.abs() < MAX_ENTRY)
            .then_some(entry as i64)
            .ok_or(TooBig)
    };
    entries.iter().map(divided).collect()
}

/// `x * a + y * b`, reduced.
pub fn combine(x: i128, a: &Row, y: i128, b: &Row) -> Result<Row, TooBig> {
    let entry = |(&a, &b): (&i64, &i64)| {
        x.checked_mul(a.into())?
            .checked_add(y.checked_mul(b.into())?)
    };
    let entries: Option<SmallVec<[i128; 10]>> = a.iter().zip(b).map(entry).collect();
    reduced(&entries.ok_or(TooBig)?)
}

/// The faces on which a ray does not lie.
#[derive(Clone, Copy, Debug, Default)]
struct Slack([u128; 2]);

impl Slack {
    fn only(face: u32) -> Result<Self, TooBig> {
        let mut slack = Self::default();
        *slack.0.get_mut(face as usize / 128).ok_or(TooBig)? = 1 << (face % 128);
        Ok(slack)
    }

    fn with(self, other: Self) -> Self {
        Self([0, 1].map(|at| self.0[at] | other.0[at]))
    }

    fn is_within(self, other: Self) -> bool {
        self.with(other).0 == other.0
    }
}

#[derive(Clone, Debug)]
pub struct Cone {
    pub lines: Vec<Row>,
    pub rays: Vec<Row>,
    slacks: Vec<Slack>,
    faces: u32,
    /// Whether a ray that is too big may be left out, and whether one was.
    pub is_lossy: bool,
    pub has_lost: bool,
}

impl Cone {
    pub fn whole(width: usize) -> Self {
        Self {
            lines: (0..width).map(|at| unit(width, at)).collect(),
            rays: Vec::new(),
            slacks: Vec::new(),
            faces: 0,
            is_lossy: false,
            has_lost: false,
        }
    }

    /// Adds free dimensions at the end.
    pub fn widened_to(&self, from: usize, width: usize) -> Self {
        let mut cone = self.clone();
        let rows = cone.lines.iter_mut().chain(&mut cone.rays);
        rows.for_each(|row| row.resize(width, 0));
        cone.lines.extend((from..width).map(|at| unit(width, at)));
        cone
    }

    /// Keeps the part where the product with `row` is zero, or else at least zero.
    pub fn cut(&mut self, row: &Row, is_equality: bool) -> Result<(), TooBig> {
        let face = Slack::only(self.faces)?;
        if let Some(at) = self.lines.iter().rposition(|line| dot(line, row) != 0) {
            let mut pivot = self.lines.remove(at);
            if dot(&pivot, row) < 0 {
                pivot = negated(&pivot);
            }
            let height = dot(&pivot, row);
            for other in self.lines.iter_mut().chain(&mut self.rays) {
                match dot(other, row) {
                    0 => {}
                    off => *other = combine(height, other, -off, &pivot)?,
                }
            }
            if !is_equality {
                self.rays.push(pivot);
                self.slacks.push(face);
                self.faces += 1;
            }
            return Ok(());
        }
        let heights: Vec<i128> = self.rays.iter().map(|ray| dot(ray, row)).collect();
        let stays = |height: i128| height == 0 || (height > 0 && !is_equality);
        if heights.iter().copied().all(stays) {
            return Ok(());
        }
        let (mut rays, mut slacks, all) = (Vec::new(), Vec::new(), 0..heights.len());
        for above in all.clone().filter(|&at| heights[at] > 0) {
            for below in all.clone().filter(|&at| heights[at] < 0) {
                let slack = self.slacks[above].with(self.slacks[below]);
                let on_their_faces = self.slacks.iter().filter(|it| it.is_within(slack));
                if on_their_faces.take(3).count() == 2 {
                    let (a, b) = (&self.rays[above], &self.rays[below]);
                    match combine(-heights[below], a, heights[above], b) {
                        Ok(ray) => {
                            rays.push(ray);
                            slacks.push(slack);
                        }
                        Err(_) if self.is_lossy => self.has_lost = true,
                        Err(error) => return Err(error),
                    }
                }
            }
        }
        for (at, ray) in self.rays.drain(..).enumerate() {
            if stays(heights[at]) {
                rays.push(ray);
                let off = if heights[at] > 0 {
                    face
                } else {
                    Slack::default()
                };
                slacks.push(self.slacks[at].with(off));
            }
        }
        (self.rays, self.slacks) = (rays, slacks);
        self.faces += u32::from(!is_equality);
        (self.rays.len() <= MAX_RAYS).then_some(()).ok_or(TooBig)
    }

    /// Whether the product with `row` is nowhere negative.
    pub fn satisfies(&self, row: &Row) -> bool {
        self.rays.iter().all(|ray| dot(ray, row) >= 0)
            && self.lines.iter().all(|line| dot(line, row) == 0)
    }
}
