//! The lines of a file of any length, in any of the encodings that a model may have.

use std::io::{self, BufRead, Read};

use super::Fault;
use crate::syntax::decode;

/// In bytes; also the limit for a row that spans several lines.
pub(super) const MAX_LINE: usize = 16 << 20;

const CR: u16 = b'\r' as u16;
const LF: u16 = b'\n' as u16;

#[derive(Clone, Copy, PartialEq)]
enum Width {
    Byte,
    LittleEndian,
    BigEndian,
}

pub(super) struct Lines<R> {
    reader: io::Chain<io::Cursor<Vec<u8>>, R>,
    width: Width,
    after_cr: bool,
    /// Of the latest line, from 1.
    pub number: usize,
}

impl<R: BufRead> Lines<R> {
    pub fn new(mut reader: R) -> Result<Self, Fault> {
        let mut head = Vec::new();
        let read = reader.by_ref().take(4).read_to_end(&mut head);
        read.map_err(|error| Fault::whole(format!("cannot read it: {error}")))?;
        let refuse = |cause: &str| Err(Fault::whole(cause));
        let width = match head[..] {
            [b'P', b'K', 3, 4] | [0xD0, 0xCF, 0x11, 0xE0] => {
                return refuse("it is a workbook or an archive; save the sheet as CSV");
            }
            [_, _, 0, 0] | [0, 0, _, _] => return refuse("it is not UTF-8 or UTF-16 text"),
            [0xFF, 0xFE, ..] | [_, 0, ..] => Width::LittleEndian,
            [0xFE, 0xFF, ..] | [0, _, ..] => Width::BigEndian,
            _ => Width::Byte,
        };
        Ok(Self {
            reader: io::Cursor::new(head).chain(reader),
            width,
            after_cr: false,
            number: 0,
        })
    }

    /// The next code unit, whose bytes go on the end of `line`.
    fn unit(&mut self, line: &mut Vec<u8>) -> io::Result<Option<u16>> {
        let mut byte = || -> io::Result<Option<u8>> {
            let byte = self.reader.by_ref().bytes().next().transpose()?;
            line.extend(byte);
            Ok(byte)
        };
        let Some(first) = byte()? else {
            return Ok(None);
        };
        Ok(match self.width {
            Width::Byte => Some(first.into()),
            Width::LittleEndian => byte()?.map(|second| u16::from_le_bytes([first, second])),
            Width::BigEndian => byte()?.map(|second| u16::from_be_bytes([first, second])),
        })
    }

    pub fn next(&mut self) -> Result<Option<String>, Fault> {
        // With a mark before it, a line is decoded as it would be within the whole file.
        let mark: &[u8] = match self.width {
            Width::Byte => &[0xEF, 0xBB, 0xBF],
            Width::LittleEndian => &[0xFF, 0xFE],
            Width::BigEndian => &[0xFE, 0xFF],
        };
        let mut line = mark.to_vec();
        self.number += 1;
        loop {
            let length = line.len();
            let unit = self.unit(&mut line);
            let unit = unit.map_err(|error| Fault::whole(format!("cannot read it: {error}")))?;
            let after_cr = std::mem::replace(&mut self.after_cr, unit == Some(CR));
            match unit {
                None if line.len() == mark.len() => return Ok(None),
                None => break,
                Some(LF) if after_cr => line.truncate(length),
                Some(CR | LF) => {
                    line.truncate(length);
                    break;
                }
                Some(0) => return Err(Fault::at(self.number, "a zero byte: this is not text")),
                Some(_) if length > MAX_LINE => {
                    return Err(Fault::at(self.number, "the line is longer than 16 MiB"));
                }
                Some(_) => {}
            }
        }
        let text = decode(&line).map_err(|cause| Fault::at(self.number, cause))?;
        Ok(Some(text.trim_start_matches('\u{FEFF}').to_owned()))
    }
}
