//! XML to records. Entities that a document declares are never expanded.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use super::record::{DEPTH, Record, Unreadable};

/// The root element. With `folds`, `<P Name="a">b</P>` is a property, as an attribute is.
pub fn parse(bytes: &[u8], folds: bool) -> Result<Record, Unreadable> {
    let text = crate::syntax::decode(bytes).map_err(Unreadable::damaged)?;
    let mut reader = Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    root(&mut reader, folds).map_err(|fault| {
        let before = text.bytes().take(reader.buffer_position() as usize);
        fault.within(format!(
            "line {}",
            before.filter(|&it| it == b'\n').count() + 1
        ))
    })
}

fn root(reader: &mut Reader<&[u8]>, folds: bool) -> Result<Record, Unreadable> {
    let (mut current, mut outer) = (Record::default(), Vec::new());
    loop {
        match reader.read_event().map_err(Unreadable::damaged)? {
            Event::Start(_) if outer.len() >= DEPTH => return Err(Unreadable::too_deep()),
            Event::Start(start) => outer.push(std::mem::replace(&mut current, opened(&start)?)),
            Event::End(_) => {
                let mut closed = std::mem::replace(&mut current, outer.pop().unwrap_or_default());
                if outer.is_empty() {
                    return Ok(closed);
                }
                if folds && closed.tag == "P" && closed.children.is_empty() {
                    if closed.property("Ref").is_some() {
                        closed.text = "<binary data>".to_owned();
                    }
                    current
                        .properties
                        .push((closed.get("Name").to_owned(), closed.text));
                } else {
                    current.children.push(closed);
                }
            }
            Event::Text(text) if current.children.is_empty() => {
                current.text += &text.xml10_content()
            }
            Event::CData(text) => current.text += &text.xml10_content(),
            Event::GeneralRef(name) => {
                let written = format!("&{};", &*name);
                current.text += &escape::unescape(&written).map_err(Unreadable::damaged)?;
            }
            Event::Eof => return Err(Unreadable::damaged("the XML is cut short")),
            _ => {}
        }
    }
}

fn opened(start: &BytesStart) -> Result<Record, Unreadable> {
    let mut record = Record::new(start.local_name().as_ref());
    for attribute in start.attributes() {
        let attribute = attribute.map_err(Unreadable::damaged)?;
        let value = attribute
            .normalized_value(XmlVersion::Implicit1_0)
            .map_err(Unreadable::damaged)?;
        record
            .properties
            .push((attribute.key.as_ref().to_owned(), value.into_owned()));
    }
    Ok(record)
}
