//! A trace as a Value Change Dump, one time unit for each tick.

use std::collections::HashSet;

use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::outcome::Trace;

#[derive(Clone, Copy)]
enum Signal {
    Bit,
    Integer,
    Real,
    /// Enumerations, states, aggregates and integers past 64 bits, in GTKWave's extension.
    Text,
}

pub fn dump(node: &str, trace: &Trace) -> String {
    let states = (trace.states.iter()).map(|(name, values)| (format!("{name}.state"), values));
    let streams = (trace.streams.iter()).map(|(name, values)| (name.clone(), values));
    let mut out = format!("$timescale 1 s $end\n$scope module {} $end\n", word(node));
    let mut taken = HashSet::new();
    let mut signals = Vec::new();
    for (index, (name, values)) in streams.chain(states).enumerate() {
        let (signal, code) = (Signal::holding(values), code(index));
        // A viewer would take brackets for a bit range.
        let mut name = word(&name).replace('[', "(").replace(']', ")");
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        out += &format!("$var {} {code} {name} $end\n", signal.declaration());
        signals.push((signal, code, values));
    }
    out += "$upscope $end\n$enddefinitions $end\n";
    for tick in 0..trace.ticks {
        out += &format!("#{tick}\n");
        for (signal, code, values) in &signals {
            if tick == 0 || values.get(tick) != values.get(tick - 1) {
                let value = values.get(tick).and_then(Option::as_deref);
                out += &format!("{}{code}\n", signal.change(value));
            }
        }
    }
    out + &format!("#{}\n", trace.ticks)
}

impl Signal {
    fn holding(values: &[Option<String>]) -> Self {
        let present = || values.iter().flatten();
        if present().all(|value| value == "true" || value == "false") {
            Self::Bit
        } else if present().all(|value| value.parse::<i64>().is_ok()) {
            Self::Integer
        } else if present().any(|value| value.contains(['.', '/']))
            && present().all(|value| real(value).is_some())
        {
            Self::Real
        } else {
            Self::Text
        }
    }

    fn declaration(self) -> &'static str {
        match self {
            Self::Bit => "wire 1",
            Self::Integer => "integer 64",
            Self::Real => "real 64",
            Self::Text => "string 1",
        }
    }

    /// What stands before the signal's code; `value` is absent where the clock is off.
    fn change(self, value: Option<&str>) -> String {
        match self {
            Self::Bit => value
                .map_or("x", |v| if v == "true" { "1" } else { "0" })
                .into(),
            Self::Integer => (value.and_then(|value| value.parse::<i64>().ok()))
                .map_or("bx ".into(), |number| format!("b{number:b} ")),
            Self::Real => format!("r{:?} ", value.and_then(real).unwrap_or(f64::NAN)),
            Self::Text => format!("s{} ", word(value.unwrap_or("."))),
        }
    }
}

fn real(value: &str) -> Option<f64> {
    if value.contains('/') {
        value.parse::<BigRational>().ok()?.to_f64()
    } else {
        value.parse().ok()
    }
}

/// One token, which cannot be a keyword.
fn word(text: &str) -> String {
    text.replace(|c: char| !c.is_ascii_graphic() || "$\\".contains(c), "_")
}

fn code(mut index: usize) -> String {
    let mut code = String::new();
    loop {
        code.push(char::from(b'A' + (index % 26) as u8));
        index /= 26;
        if index == 0 {
            return code;
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_type_has_its_signal_and_only_changes_are_written() {
        let trace = serde_json::from_str(
            r#"{"ticks": 2, "states": {"oven": ["Off", "On"]}, "streams": {
                "b": ["true", null], "n[0]": ["5", "-1"], "r": ["1/4", "0.5"],
                "big": ["99999999999999999999", "99999999999999999999"],
                "$end x": ["[1, 2]", null]}}"#,
        );
        let minus_one = "1".repeat(64);
        assert_eq!(
            super::dump("top", &trace.unwrap()),
            format!(
                "$timescale 1 s $end\n$scope module top $end\n$var wire 1 A b $end\n\
                 $var integer 64 B n(0) $end\n$var real 64 C r $end\n$var string 1 D big $end\n\
                 $var string 1 E _end_x $end\n$var string 1 F oven.state $end\n\
                 $upscope $end\n$enddefinitions $end\n\
                 #0\n1A\nb101 B\nr0.25 C\ns99999999999999999999 D\ns[1,_2] E\nsOff F\n\
                 #1\nxA\nb{minus_one} B\nr0.5 C\ns. E\nsOn F\n#2\n"
            )
        );
    }
}
