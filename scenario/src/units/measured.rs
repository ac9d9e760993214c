//! The units of measured values, and how people like to read them.

/// The base unit of a measured value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Unit {
    BitsPerSecond,
    Bytes,
    Seconds,
    /// A share from 0 to 1.
    Fraction,
    /// A plain number.
    Count,
}

impl Unit {
    /// How files name it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::BitsPerSecond => "bit/s",
            Self::Bytes => "B",
            Self::Seconds => "s",
            Self::Fraction | Self::Count => "",
        }
    }

    /// The multiple that suits values of up to `largest`: its size, and its symbol.
    pub fn multiple(self, largest: f64) -> (f64, &'static str) {
        let multiples: &[_] = match self {
            Self::BitsPerSecond => {
                &[(1e9, "Gbit/s"), (1e6, "Mbit/s"), (1e3, "kbit/s"), (1.0, "bit/s")]
            }
            Self::Bytes => &[(1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1.0, "B")],
            Self::Seconds => &[(1.0, "s"), (1e-3, "ms")],
            Self::Fraction => &[(0.01, "%")],
            Self::Count => &[(1.0, "")],
        };
        let fitting = multiples.iter().find(|(size, _)| largest.abs() >= *size);
        *fitting.unwrap_or(&multiples[multiples.len() - 1])
    }

    /// `value` for people to read: `9.57 Mbit/s`.
    pub fn show(self, value: f64) -> String {
        let (size, symbol) = self.multiple(value);
        let space = if matches!(self, Self::Fraction | Self::Count) { "" } else { " " };
        format!("{}{space}{symbol}", rounded(value / size, 3))
    }
}

/// `value` with at least `digits` significant digits, all of its whole part, and no zeros after the last decimal.
pub fn rounded(value: f64, digits: i32) -> String {
    let magnitude = if value == 0.0 { 0 } else { value.abs().log10().floor() as i32 };
    let text = format!("{value:.*}", (digits - 1 - magnitude).clamp(0, 15) as usize);
    let text =
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0" } else { text }.into()
}
