//! Values that the page stores once, however many traces or instances repeat them.

use rustc_hash::FxHashMap;
use serde_json::Value;

#[derive(Default)]
pub struct Pool {
    positions: FxHashMap<String, usize>,
    values: Vec<Value>,
}

impl Pool {
    /// The value's position in the pool.
    pub fn add(&mut self, value: Value) -> usize {
        *self.positions.entry(value.to_string()).or_insert_with(|| {
            self.values.push(value);
            self.values.len() - 1
        })
    }

    pub fn into_values(self) -> Vec<Value> {
        self.values
    }
}
