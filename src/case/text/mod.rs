//! Reading TOML: encodings, keys, overrides, units and single values, with errors that name the line.
//!
//! This is no derived parser, because each value is also recorded in SI units for the resolved case, and because
//! many checks need the fluid or the domain.

pub(crate) mod keys;
pub(crate) mod missing;
pub(crate) mod overrides;
pub(crate) mod section;
pub(crate) mod series;
pub(crate) mod source;
pub(crate) mod syntax;
pub(crate) mod units;
pub(crate) mod values;
