//! Reading the numbers that a user's command has printed.

const MAX_NUMBERS: usize = 1000;

/// The numbers in the `output` of the command called `name`, each with its column. The output is one number,
/// or lines that each have a key and a number.
pub fn parse(name: &str, output: &str) -> Result<Vec<(String, f64)>, String> {
    let number = |text: &str| text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    if let Some(only) = number(output) {
        return Ok(vec![(name.into(), only)]);
    }
    let entry = |line: &str| {
        let (key, value) =
            line.split_once(['=', ':']).or_else(|| line.split_once(char::is_whitespace))?;
        let key = key.trim();
        let is_key = (1..=63).contains(&key.len())
            && key.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
        Some((format!("{name}.{key}"), number(value).filter(|_| is_key)?))
    };
    let lines = Vec::from_iter(output.lines().map(str::trim).filter(|line| !line.is_empty()));
    match lines.len() {
        0 => Err("it printed nothing".into()),
        1..=MAX_NUMBERS => {
            let refuse =
                |line| format!("it printed `{line:.80}`, and not a number or `KEY NUMBER`");
            lines.into_iter().map(|line| entry(line).ok_or_else(|| refuse(line))).collect()
        }
        _ => Err(format!("it printed more than {MAX_NUMBERS} lines")),
    }
}
