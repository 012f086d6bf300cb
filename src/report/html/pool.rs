//! Values that the page stores once, however many traces or instances repeat them.

use indexmap::IndexMap;
use serde_json::Value;

#[derive(Default)]
pub struct Pool {
    /// By their texts.
    values: IndexMap<String, Value>,
}

impl Pool {
    /// The value's position in the pool.
    pub fn add(&mut self, value: Value) -> usize {
        self.values.insert_full(value.to_string(), value).0
    }

    pub fn into_values(self) -> Vec<Value> {
        self.values.into_values().collect()
    }
}
