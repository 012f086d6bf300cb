//! Bytes, as editors save them, to text.

/// Decodes UTF-8, UTF-16 or Windows-1252, drops a byte-order mark and ends every line with `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err("it is in UTF-32; save it as UTF-8".into());
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => narrow(rest),
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes)?,
        _ if mostly_zero(bytes, 1) => wide(bytes, u16::from_le_bytes)?,
        _ if mostly_zero(bytes, 0) => wide(bytes, u16::from_be_bytes)?,
        _ => narrow(bytes),
    };
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1A}');
    // A CRLF file that was converted once too often has two CRs.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let text = text.replace('\r', "\n");
    match text.find('\0') {
        Some(at) => Err(format!(
            "it is not a text file: line {} holds a zero byte",
            text[..at].matches('\n').count() + 1
        )),
        None => Ok(text),
    }
}

/// Whether every second byte tends to be zero, as in UTF-16 that has no mark.
fn mostly_zero(bytes: &[u8], offset: usize) -> bool {
    let zeros = bytes.iter().skip(offset).step_by(2).filter(|&&b| b == 0);
    zeros.count() * 4 > bytes.len()
}

fn wide(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    match (text, odd) {
        (Ok(text), []) => Ok(text),
        _ => Err("it looks like UTF-16, but is cut short or damaged".into()),
    }
}

/// UTF-8, in which any stray byte is read as Windows-1252, so that mixed files work too.
fn narrow(bytes: &[u8]) -> String {
    const CONTROL_ROWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";
    let legacy = |&byte: &u8| {
        let special = CONTROL_ROWS.chars().nth(usize::from(byte & 0x7F));
        special.unwrap_or(char::from(byte))
    };
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(legacy));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::decode;

    const TEXT: &str = "-- café €\nnode n\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        let marked = format!("\u{FEFF}{TEXT}");
        for text in [TEXT, &marked] {
            assert_eq!(decode(text.as_bytes()).unwrap(), TEXT);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(decode(&bytes).unwrap(), TEXT);
            }
        }
        assert_eq!(decode(b"-- caf\xE9 \x80\nnode n\n").unwrap(), TEXT);
    }

    #[test]
    fn every_line_end_counts_once() {
        for end in ["\r\n", "\r", "\r\r\n"] {
            assert_eq!(decode(TEXT.replace('\n', end).as_bytes()).unwrap(), TEXT);
        }
    }

    #[test]
    fn what_is_not_text_is_refused() {
        let binary = decode(b"first\nsecond\0").unwrap_err();
        assert!(binary.contains("line 2"), "{binary}");
        assert!(decode(b"\xFF\xFEa\0b").unwrap_err().contains("UTF-16"));
    }
}
