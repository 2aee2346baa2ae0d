//! A value that may change in time: a constant, or `{ time = […], values = […] }`.

use super::values::{list, list_of, not_negative, padded, vector};
use crate::case::Unit;
use crate::scheme::Series;
use toml::Value;

#[derive(Clone, serde::Serialize)]
#[serde(untagged)]
pub(crate) enum Timed<T> {
    Constant(T),
    Table { time: Vec<f64>, values: Vec<T> },
}

pub(crate) fn timed<T>(item: impl Fn(&Value) -> Result<T, String>) -> impl Fn(&Value) -> Result<Timed<T>, String> {
    move |value| {
        let Some(table) = value.as_table() else { return item(value).map(Timed::Constant) };
        let (Some(time), Some(values), 2) = (table.get("time"), table.get("values"), table.len()) else {
            return Err(
                "a value that changes in time has two keys, as in { time = [0, \"1 ns\"], values = [345, 360] }".into(),
            );
        };
        let time = list(not_negative(Unit::TIME))(time).map_err(|cause| format!("time: {cause}"))?;
        if time.is_empty() || !time.is_sorted_by(|a, b| a < b) {
            return Err(
                "its times must rise, each above the one before; for a jump, give two times close together".into()
            );
        }
        let values = list_of(time.len(), &item)(values)
            .map_err(|cause| format!("values: {cause} (there is one for each time)"))?;
        Ok(Timed::Table { time, values })
    }
}

pub(crate) fn timed_vector(unit: Unit, dimensions: usize) -> impl Fn(&Value) -> Result<Timed<Vec<f64>>, String> {
    timed(vector(unit, dimensions))
}

impl<T> Timed<T> {
    fn series<const N: usize>(self, convert: impl Fn(T) -> [f64; N]) -> Series<N> {
        match self {
            Self::Constant(value) => Series::constant(convert(value)),
            Self::Table { time, values } => Series { times: time, values: values.into_iter().map(convert).collect() },
        }
    }
}

impl From<Timed<f64>> for Series {
    fn from(timed: Timed<f64>) -> Self {
        timed.series(|value| [value])
    }
}

impl From<Timed<Vec<f64>>> for Series<3> {
    fn from(timed: Timed<Vec<f64>>) -> Self {
        timed.series(padded)
    }
}
