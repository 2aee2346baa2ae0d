//! Quantities with units, such as "0.3 ps", "72 degC" or "0.1 W/(m K)".

use super::syntax::fix_number;

/// Powers of metre, kilogram, second, kelvin and mole.
type Dimension = [i32; 5];

/// The SI unit of a kind of quantity.
#[derive(Clone, Copy)]
pub(crate) struct Unit(&'static str);

const PRESSURE: Dimension = [-1, 1, -2, 0, 0];
const ENERGY: Dimension = [2, 1, -2, 0, 0];
const LENGTH: Dimension = [1, 0, 0, 0, 0];
const TIME: Dimension = [0, 0, 1, 0, 0];

const PREFIXES: [(&str, f64); 12] = [
    ("", 1.0),
    ("f", 1e-15),
    ("p", 1e-12),
    ("n", 1e-9),
    ("u", 1e-6),
    ("µ", 1e-6),
    ("m", 1e-3),
    ("c", 1e-2),
    ("d", 0.1),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
];
const PREFIXED: [(&str, f64, Dimension); 10] = [
    ("m", 1.0, LENGTH),
    ("g", 1e-3, [0, 1, 0, 0, 0]),
    ("s", 1.0, TIME),
    ("K", 1.0, [0, 0, 0, 1, 0]),
    ("mol", 1.0, [0, 0, 0, 0, 1]),
    ("L", 1e-3, [3, 0, 0, 0, 0]),
    ("Pa", 1.0, PRESSURE),
    ("bar", 1e5, PRESSURE),
    ("J", 1.0, ENERGY),
    ("W", 1.0, [2, 1, -3, 0, 0]),
];
const PLAIN: [(&str, f64, Dimension); 9] = [
    ("Å", 1e-10, LENGTH),
    ("angstrom", 1e-10, LENGTH),
    ("micron", 1e-6, LENGTH),
    ("min", 60.0, TIME),
    ("h", 3600.0, TIME),
    ("atm", 101_325.0, PRESSURE),
    ("psi", 6_894.757_293_168, PRESSURE),
    ("cP", 1e-3, [-1, 1, -1, 0, 0]),
    ("cal", 4.184, ENERGY),
];

impl Unit {
    pub const NONE: Self = Self("");
    pub const ANGLE: Self = Self("deg");
    pub const LENGTH: Self = Self("m");
    pub const TIME: Self = Self("s");
    pub const TEMPERATURE: Self = Self("K");
    pub const PRESSURE: Self = Self("Pa");
    pub const MOLAR_MASS: Self = Self("kg/mol");
    pub const MOLAR_DENSITY: Self = Self("mol/m³");
    pub const MOLAR_ENERGY: Self = Self("J/mol");
    pub const MOLAR_ENTROPY: Self = Self("J/(mol K)");
    pub const VELOCITY: Self = Self("m/s");
    pub const ACCELERATION: Self = Self("m/s²");
    pub const VISCOSITY: Self = Self("Pa s");
    pub const CONDUCTIVITY: Self = Self("W/(m K)");
    pub const HEAT_FLUX: Self = Self("W/m²");
    pub const HEAT_CAPACITY: Self = Self("J/(m³ K)");

    /// A value in this unit, for a message.
    pub fn show(self, value: f64) -> String {
        let number =
            if value == 0.0 || (1e-3..1e7).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") };
        format!("{number} {}", self.0).trim_end().into()
    }

    /// A number and an optional unit, converted to this one.
    pub fn read(self, text: &str) -> Result<f64, String> {
        let text = text.trim().replace('−', "-").replace('μ', "µ").replace('\u{212b}', "Å");
        let (number, unit) = text.split_at(number_length(&text));
        let value: f64 =
            number.parse().map_err(|_| fix_number(number).unwrap_or(format!("expected a number, not {text:?}")))?;
        let unit = unit.trim();
        let converted = match (self.0, unit.to_lowercase().replace(' ', "").as_str()) {
            (_, "") | ("deg", "deg" | "degree" | "degrees" | "°") => return Ok(value),
            ("deg", "rad") => value.to_degrees(),
            ("K", "degc" | "°c" | "c" | "celsius") => value + 273.15,
            ("K", "degf" | "°f") => (value + 459.67) / 1.8,
            ("K", "kelvin") => value,
            ("", "%") => value / 100.0,
            ("", _) => return Err(format!("this number takes no unit, but has {unit:?}")),
            _ => {
                let (factor, dimension) = read_unit(unit)?;
                if read_unit(self.0).map(|own| own.1) != Ok(dimension) {
                    return Err(format!(
                        "{unit:?} is the wrong kind of unit; this takes {}, or another of its kind, with spaces between its parts",
                        self.0
                    ));
                }
                if factor == 1.0 {
                    return Ok(value);
                }
                value * factor
            }
        };
        // Rounded to 15 digits, "0.3 ps" is the very number that 3e-13 is.
        Ok(format!("{converted:.14e}").parse().unwrap_or(converted))
    }
}

/// How many bytes at the start of `text` are meant as a number.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_exponent =
        |i: usize| b"eEdD".contains(&bytes[i]) && bytes.get(i + 1).is_some_and(|next| b"+-0123456789".contains(next));
    (0..bytes.len()).find(|&i| !(b"+-.,0123456789".contains(&bytes[i]) || is_exponent(i))).unwrap_or(bytes.len())
}

/// The size in SI units and the dimension. Whatever follows a slash divides.
fn read_unit(unit: &str) -> Result<(f64, Dimension), String> {
    let plain =
        unit.replace("**", "").replace('^', "").replace('²', "2").replace('³', "3").replace('¹', "1").replace('⁻', "-");
    let (mut factor, mut dimension) = (1.0, [0; 5]);
    for (position, part) in plain.split('/').enumerate() {
        for term in part.split(|c: char| c.is_whitespace() || "()*·⋅.".contains(c)).filter(|term| !term.is_empty()) {
            let symbol = term.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
            let unknown = || format!("unknown unit {term:?}; letter case matters where it tells mPa from MPa");
            let power: i8 = if symbol == term { 1 } else { term[symbol.len()..].parse().map_err(|_| unknown())? };
            let power = i32::from(power) * if position == 0 { 1 } else { -1 };
            let (size, powers) = find_symbol(symbol).ok_or_else(unknown)?;
            factor *= size.powi(power);
            dimension = std::array::from_fn(|i| dimension[i] + power * powers[i]);
        }
    }
    Ok((factor, dimension))
}

/// In its own letter case, or in any other that leaves no doubt.
fn find_symbol(symbol: &str) -> Option<(f64, Dimension)> {
    let prefixed = PREFIXES
        .iter()
        .flat_map(|&(prefix, scale)| PREFIXED.map(|(base, size, powers)| ((prefix, base), scale * size, powers)));
    let all = prefixed.chain(PLAIN.map(|(base, size, powers)| (("", base), size, powers)));
    let spelt = |same: fn(&str, &str) -> bool| {
        let matches = move |(prefix, base): (&str, &str)| {
            symbol.split_at_checked(prefix.len()).is_some_and(|(a, b)| same(a, prefix) && same(b, base))
        };
        let found: Vec<_> = all.clone().filter(|entry| matches(entry.0)).collect();
        (found.len() == 1).then(|| (found[0].1, found[0].2))
    };
    spelt(|a, b| a == b).or_else(|| spelt(str::eq_ignore_ascii_case))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantity_with_a_unit_is_the_very_number_in_si() {
        for (unit, text, value) in [
            (Unit::TIME, "0.3 ps", 3e-13),
            (Unit::TIME, "500FS", 5e-13),
            (Unit::PRESSURE, "38 bar", 38e5),
            (Unit::PRESSURE, "3.8 MPa", 38e5),
            (Unit::MOLAR_MASS, "58.12 g/mol", 0.05812),
            (Unit::TEMPERATURE, "72 degC", 345.15),
            (Unit::TEMPERATURE, "212 °F", 373.15),
            (Unit::TEMPERATURE, "345 k", 345.0),
            (Unit::LENGTH, "−45 Å", -4.5e-9),
            (Unit::LENGTH, "1e-2 μm", 1e-8),
            (Unit::VISCOSITY, "0.1 mPa·s", 1e-4),
            (Unit::VISCOSITY, "0.1 cP", 1e-4),
            (Unit::CONDUCTIVITY, "100 mW/m/K", 0.1),
            (Unit::CONDUCTIVITY, "0.1 W m^-1 K⁻¹", 0.1),
            (Unit::MOLAR_DENSITY, "9.0583724 mol/l", 9058.3724),
            (Unit::HEAT_FLUX, "10 kW/cm2", 1e8),
            (Unit::HEAT_CAPACITY, "1.6 MJ/(m^3 K)", 1.6e6),
            (Unit::ACCELERATION, "1 nm/ns^2", 1e9),
            (Unit::ANGLE, "60°", 60.0),
        ] {
            assert_eq!(unit.read(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn a_doubtful_unit_is_refused() {
        for (unit, text, cause) in [
            (Unit::PRESSURE, "3.8 mpa", "unknown unit"),
            (Unit::TIME, "3 nm", "wrong kind"),
            (Unit::MOLAR_DENSITY, "520 kg/m3", "wrong kind"),
            (Unit::TIME, "0,3 ps", "write 0.3"),
            (Unit::VISCOSITY, "1d-4", "write 1e-4"),
        ] {
            assert!(unit.read(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
