//! Messages in plain words, and in nothing but text.

/// Text from a file must not command a terminal, start a line of its own, or turn the direction of writing.
pub(super) fn escaped(message: &str) -> String {
    let mut escaped = String::new();
    for letter in message.chars() {
        if letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            escaped.extend(letter.escape_default());
        } else {
            escaped.push(letter);
        }
    }
    escaped
}

/// Some codecs print a Rust value, as in `ChunkType { type: IHDR, critical: true }` or `BadChunk("ICCP")`. The first
/// becomes the value of its first field, and in the second the name becomes words.
pub(super) fn plain(message: &str) -> String {
    let (mut plain, mut rest) = (String::new(), message);
    while let Some(at) = rest.find(['{', '(']) {
        let (before, after) = (&rest[..at], &rest[at + 1..]);
        let is_struct = rest[at..].starts_with('{');
        let before_name = if is_struct { before.trim_end() } else { before }.trim_end_matches(char::is_alphanumeric);
        let name = before[before_name.len()..].trim_end();
        rest = after;
        if !name.starts_with(char::is_uppercase) {
            plain.extend([before, if is_struct { "{" } else { "(" }]);
        } else if is_struct {
            let (fields, after) = after.split_once('}').unwrap_or((after, ""));
            let first = fields.split(',').next().and_then(|field| field.rsplit(':').next()).unwrap_or_default();
            plain.extend([before_name, &first.trim().replace(['{', '('], " ")]);
            rest = after;
        } else {
            plain.extend([before_name, &in_words(name), " ("]);
        }
    }
    plain + rest
}

fn in_words(name: &str) -> String {
    let starts = name.chars().scan(false, |was_lower, letter| {
        Some(std::mem::replace(was_lower, letter.is_lowercase()) && letter.is_uppercase())
    });
    name.chars()
        .zip(starts)
        .flat_map(|(letter, starts)| starts.then_some(' ').into_iter().chain(letter.to_lowercase()))
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn rust_values_become_words() {
        for (message, expected) in [
            ("bad CRC in ChunkType { type: IHDR, critical: true } chunk.", "bad CRC in IHDR chunk."),
            ("failed: BadChunk(\"ICCP\")", "failed: bad chunk (\"ICCP\")"),
            ("too long (by 3 bytes)", "too long (by 3 bytes)"),
        ] {
            assert_eq!(super::plain(message), expected);
        }
    }
}
