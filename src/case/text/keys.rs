//! The spelling of keys, and their dotted paths.

use toml::{Table, Value};

pub(crate) fn joined(path: &str, key: &str) -> String {
    if path.is_empty() { key.into() } else { format!("{path}.{key}") }
}

/// A key in lower case, as the manual spells it.
pub(crate) fn usual_key(typed: &str) -> String {
    Some(typed.to_lowercase()).filter(|key| key != "centre").unwrap_or("center".into())
}

/// Fails with a key that then stands twice.
pub(crate) fn lower_case_keys(table: Table) -> Result<Table, String> {
    fn within(value: Value) -> Result<Value, String> {
        Ok(match value {
            Value::Table(table) => Value::Table(lower_case_keys(table)?),
            Value::Array(items) => Value::Array(items.into_iter().map(within).collect::<Result<_, _>>()?),
            other => other,
        })
    }
    let mut lowered = Table::new();
    for (key, value) in table {
        if lowered.insert(usual_key(&key), within(value)?).is_some() {
            return Err(key);
        }
    }
    Ok(lowered)
}
