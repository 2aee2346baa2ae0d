//! Turns a TOML syntax error into a line number and the likely fix.

pub(crate) fn line_number(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

/// The message that follows the file's name.
pub(crate) fn explain(text: &str, error: &toml::de::Error) -> String {
    let cause = error.message().trim();
    let Some(number) = error.span().map(|span| line_number(text, span.start)) else {
        return format!(": {cause}");
    };
    let line: String = text.lines().nth(number - 1).unwrap_or_default().trim().chars().take(160).collect();
    let shown = line.replace(char::is_control, " ");
    format!(", line {number}: {}\n    {shown}", likely_fix(&line).unwrap_or(cause.into()))
}

fn likely_fix(line: &str) -> Option<String> {
    let code = line.split('#').next()?;
    for (odd, name, plain) in [
        ("\u{2212}\u{2013}\u{2014}", "typographic minus sign", "a hyphen (-)"),
        ("\u{201c}\u{201d}\u{2018}\u{2019}", "curly quotation mark", "straight quotes (\")"),
        ("\u{a0}\u{202f}", "non-breaking space", "a plain space"),
    ] {
        if code.contains(|c| odd.contains(c)) {
            return Some(format!("this line has a {name}; write {plain}"));
        }
    }
    let value = code.split_once('=')?.1.trim();
    if value.starts_with(['[', '{']) {
        let items = value.split(['[', ']', '{', '}', ',', '=']).map(str::trim);
        return items.filter(|item| !item.starts_with(char::is_alphabetic) || is_boolean(item)).find_map(fix_value);
    }
    fix_value(value)
}

fn is_boolean(word: &str) -> bool {
    word.eq_ignore_ascii_case("true") || word.eq_ignore_ascii_case("false")
}

fn fix_value(value: &str) -> Option<String> {
    if value.contains('\\') {
        return Some("a backslash starts an escape; write / in paths, or use 'single quotes'".into());
    }
    if value.is_empty() || value.starts_with(['"', '\'']) || value.parse::<toml::Value>().is_ok() {
        return None;
    }
    if is_boolean(value) {
        return Some(format!("`{value}` must be in lower case; write {}", value.to_lowercase()));
    }
    Some(fix_number(value).unwrap_or_else(|| format!("text, or a number with a unit, needs quotes; write \"{value}\"")))
}

/// What to write for a number that is spelt as in Fortran, C or another locale.
pub(crate) fn fix_number(text: &str) -> Option<String> {
    let (whole, fraction) = text.split_at(text.find(['.', 'e', 'E']).unwrap_or(text.len()));
    let groups: Vec<&str> = whole.trim_start_matches(['+', '-']).split(',').collect();
    let has_thousands = groups.len() > 1
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let grouped = Some(whole.replace(',', "") + fraction).filter(|plain| has_thousands && plain.parse::<f64>().is_ok());
    match (grouped, text.replace(',', ".")) {
        (Some(grouped), decimal) if decimal.parse::<f64>().is_ok() => Some(format!(
            "`{text}` can be read in two ways; write {grouped} if the comma marks thousands, or {decimal} if it marks decimals"
        )),
        (Some(grouped), _) => Some(format!("`{text}` is not a number here, since it has commas; write {grouped}")),
        (None, _) => fix_spelling(text),
    }
}

fn fix_spelling(text: &str) -> Option<String> {
    let mut fixed = text.replace(',', ".").replace(['d', 'D'], "e");
    fixed.parse::<f64>().ok().filter(|number| number.is_finite())?;
    let digits_from = fixed.find(|c: char| c.is_ascii_digit() || c == '.')?;
    let (sign, digits) = fixed.split_at(digits_from);
    let digits = digits.trim_start_matches('0');
    fixed = format!("{sign}{}{digits}", if digits.starts_with(|c: char| c.is_ascii_digit()) { "" } else { "0" });
    fixed = fixed.replace(".e", ".0e").replace(".E", ".0E") + if fixed.ends_with('.') { "0" } else { "" };
    let rule = match () {
        () if text.contains(',') => "a number takes a decimal point, and no comma",
        () if text.contains(['d', 'D']) => "an exponent is written with e",
        () => "a number needs a digit on both sides of its point, and no leading zero",
    };
    Some(format!("`{text}` is not a number here, since {rule}; write {fixed}"))
}
