//! ns-2 movement files, as setdest and BonnMotion write them.
//!
//! ```text
//! $node_(6) set X_ 780.0
//! $ns_ at 1.0 "$node_(6) setdest 500.0 178.0 25.0"
//! $ns_ at 9.5 "$node_(6) set Y_ 160.0"
//! ```

use scenario::{
    MAX_COORDINATE, Path, Problem, Time,
    schedule::{Movement, Script},
};

use crate::{Diagnostics, text};

/// Tcl's quoting, the quotes that word processors put for it, and the byte-order mark of a joined file.
const PUNCTUATION: &str = "\"{};\\\u{201c}\u{201d}\u{201e}\u{feff}";
/// A line with one of these is meant to move a node.
const MOVEMENT_WORDS: [&str; 4] = ["setdest", "X_", "Y_", "Z_"];

/// Further bad lines are only counted.
const MAX_WARNINGS: usize = 10;
const HINT: &str =
    r#"ns-2 lines are like $node_(1) set X_ 10 and $ns_ at 1.0 "$node_(1) setdest X Y SPEED""#;

/// Reads `bytes`, which messages say came from `file`. As in CORE, a bad line is passed over.
pub fn parse(file: &str, bytes: &[u8]) -> Result<Script, Diagnostics> {
    text::read(file, bytes, |text| {
        let mut script = Script::default();
        let mut offset = 0;
        let mut first_fault = None;
        let mut faults = 0;
        for (number, line) in (1..).zip(text.split_inclusive('\n')) {
            if let Err(why) = read_line(&mut script, line) {
                faults += 1;
                if faults <= MAX_WARNINGS {
                    let message = format!("{file}, line {number} is passed over: {why}");
                    script.warnings.push(Problem::warning(Path::default(), message, HINT));
                }
                first_fault.get_or_insert((why, Some(offset)));
            }
            offset += line.len();
        }
        if script.nodes.is_empty() {
            let (why, offset) = first_fault.unwrap_or(("it moves no node".into(), None));
            return Err((Problem::error(Path::default(), why, HINT), offset));
        }
        if faults > MAX_WARNINGS {
            let message = format!("{faults} lines of {file} are passed over in all");
            script.warnings.push(Problem::warning(Path::default(), message, HINT));
        }
        for own in script.nodes.values_mut() {
            own.orders.sort_by_key(|(time, _)| *time);
        }
        Ok(script)
    })
}

fn read_line(script: &mut Script, line: &str) -> Result<(), String> {
    let code = line.split('#').next().unwrap_or_default();
    let is_separator = |c: char| c.is_whitespace() || PUNCTUATION.contains(c);
    let words: Vec<&str> = code.split(is_separator).filter(|word| !word.is_empty()).collect();
    let (time, words) = match words[..] {
        ["$ns_" | "$ns", "at", time, ref rest @ ..] => (Some(seconds(time)?), rest),
        ref all => (None, all),
    };
    let Some((node, words)) = words.split_first().filter(|(word, _)| word.starts_with("$node"))
    else {
        // The rest of Tcl, such as setdest's hints for `$god_`, moves nothing.
        let is_movement = |word: &&str| MOVEMENT_WORDS.iter().any(|m| m.eq_ignore_ascii_case(word));
        return if words.iter().any(is_movement) {
            Err(format!("expected a node such as `$node_(1)`, not `{}`", words[0]))
        } else {
            Ok(())
        };
    };
    let digits = node.split_once('(').and_then(|(_, rest)| rest.strip_suffix(')'));
    let node = digits
        .and_then(|digits| digits.parse().ok())
        .ok_or_else(|| format!("`{node}` does not give a node's number"))?;
    let order = match *words {
        ["set", "X_", x] => Movement::Set(0, number(x)?),
        ["set", "Y_", y] => Movement::Set(1, number(y)?),
        ["set", "Z_", z] => Movement::Set(2, number(z)?),
        ["setdest", x, y, pace] => Movement::Head([number(x)?, number(y)?], None, speed(pace)?),
        ["setdest", x, y, z, pace] => {
            Movement::Head([number(x)?, number(y)?], Some(number(z)?), speed(pace)?)
        }
        ["random-motion", "0"] => return Ok(()),
        _ => return Err(format!("`{}` is not a movement", words.join(" "))),
    };
    let own = script.nodes.entry(node).or_default();
    match (time, order) {
        (None, Movement::Set(axis, value)) => own.start[axis] = Some(value),
        _ => own.orders.push((time.unwrap_or_default(), order)),
    }
    Ok(())
}

fn seconds(word: &str) -> Result<Time, String> {
    // A unit here would join the one that is added, and `5m` would be five milliseconds.
    let time = format!("{word}s").parse().ok().filter(|_| word.parse::<f64>().is_ok());
    time.ok_or_else(|| format!("`{word}` is not a time in seconds"))
}

fn number(word: &str) -> Result<f64, String> {
    let number = word.parse().ok().filter(|number: &f64| number.abs() <= MAX_COORDINATE);
    number.ok_or_else(|| format!("`{word}` is not a number from -1e12 to 1e12"))
}

fn speed(word: &str) -> Result<f64, String> {
    Some(number(word)?).filter(|speed| *speed >= 0.0).ok_or(format!("the speed {word} is negative"))
}
