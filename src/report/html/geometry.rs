//! Sizes and rectangles, in pixels.

use serde::Serialize;

/// Across, then down.
pub type Point = [i32; 2];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Size {
    pub width: i32,
    pub height: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    #[serde(flatten)]
    pub size: Size,
}

impl Rect {
    pub fn around(x: Option<f64>, y: Option<f64>, size: Size) -> Self {
        Self {
            x: x.unwrap_or_default() as i32 - size.width / 2,
            y: y.unwrap_or_default() as i32 - size.height / 2,
            size,
        }
    }

    pub fn far_corner(&self) -> Point {
        [self.x + self.size.width, self.y + self.size.height]
    }

    pub fn centre(&self) -> Point {
        [self.x + self.size.width / 2, self.y + self.size.height / 2]
    }
}
