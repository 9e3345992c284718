//! Edits XML element by element. What is not edited keeps its own spelling, and what is set is escaped.

use std::borrow::Cow;

use quick_xml::NsReader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{NamespaceResolver, ResolveResult};

use crate::files::error::{Result, fail};

pub(super) struct Name {
    pub namespace: String,
    pub local: String,
    qualified: String,
}

pub(super) struct Element {
    pub name: Name,
    /// With their values still escaped.
    attributes: Vec<(Name, String)>,
    /// What it holds, escaped, if that is nothing but text.
    text: Option<String>,
    is_edited: bool,
}

impl Element {
    fn new(tag: &BytesStart<'_>, resolver: &NamespaceResolver, text: Option<String>) -> Result<Self> {
        let name = |qualified: quick_xml::name::QName<'_>, is_element| {
            let (namespace, local) = resolver.resolve(qualified, is_element);
            let namespace = if let ResolveResult::Bound(it) = namespace { it.0.into() } else { String::new() };
            Name { namespace, local: local.into_inner().into(), qualified: qualified.0.into() }
        };
        let attributes = tag.attributes().map(|it| it.map(|it| (name(it.key, false), it.value.into_owned())));
        let attributes = attributes.collect::<std::result::Result<_, _>>()?;
        Ok(Self { name: name(tag.name(), true), attributes, text, is_edited: false })
    }

    pub fn get(&self, attribute: &str) -> Option<Cow<'_, str>> {
        unescape(&self.attributes.iter().find(|(name, _)| name.qualified == attribute)?.1).ok()
    }

    pub fn number<T: std::str::FromStr>(&self, attribute: &str) -> Option<T> {
        self.get(attribute)?.trim().parse().ok()
    }

    /// Changes an attribute, if it is there.
    pub fn set(&mut self, attribute: &str, value: impl ToString) {
        for (_, own) in self.attributes.iter_mut().filter(|(name, _)| name.qualified == attribute) {
            (*own, self.is_edited) = (escape(value.to_string()).into_owned(), true);
        }
    }

    /// `is_stale` gets each attribute's name and value.
    pub fn remove(&mut self, is_stale: impl Fn(&Name, &str) -> bool) {
        self.is_edited |= self.attributes.extract_if(.., |(name, value)| is_stale(name, value)).count() > 0;
    }

    pub fn text(&self) -> Option<Cow<'_, str>> {
        unescape(self.text.as_deref()?.trim()).ok()
    }

    /// Changes its text, if it holds nothing else.
    pub fn set_text(&mut self, text: impl ToString) {
        self.text = self.text.as_ref().map(|_| escape(text.to_string()).into_owned());
    }

    fn tag(&self, is_empty: bool) -> String {
        let attribute =
            |(name, value): &(Name, String)| format!(" {}=\"{}\"", name.qualified, value.replace('"', "&quot;"));
        let attributes: String = self.attributes.iter().map(attribute).collect();
        format!("<{}{attributes}{}>", self.name.qualified, if is_empty { "/" } else { "" })
    }
}

/// Shows each element to `edit`, which says whether it stays. One that goes takes its children with it.
pub(super) fn rewrite(xml: &str, mut edit: impl FnMut(&mut Element) -> bool) -> Result<String> {
    let xml = xml.trim_start_matches('\u{feff}');
    let (mut reader, mut out, mut depth) = (NsReader::from_str(xml), String::new(), 0usize);
    loop {
        let (start, event) = (reader.buffer_position() as usize, reader.read_event()?);
        let (own, rest) = xml[start..].split_at(reader.buffer_position() as usize - start);
        let (tag, is_empty) = match &event {
            Event::Start(tag) => (tag, false),
            Event::Empty(tag) => (tag, true),
            // Its entities could stand for anything.
            Event::DocType(_) => fail!("it has a document type"),
            Event::Eof if depth > 0 => fail!("an element has no end"),
            Event::Eof => return Ok(out),
            _ => {
                depth = depth.saturating_sub(matches!(event, Event::End(_)).into());
                out.push_str(own);
                continue;
            }
        };
        let text =
            rest.find('<').filter(|&end| !is_empty && rest[end..].starts_with("</")).map(|end| rest[..end].into());
        let mut element = Element::new(tag, reader.resolver(), text)?;
        let stays = edit(&mut element);
        if stays {
            out.push_str(&if element.is_edited { element.tag(is_empty) } else { own.into() });
        }
        match element.text.filter(|_| stays) {
            _ if is_empty => {}
            None if stays => depth += 1,
            text => {
                reader.read_to_end(tag.name())?;
                out.extend(text.map(|text| format!("{text}</{}>", element.name.qualified)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_the_rest_keeps_its_spelling() {
        let xml = "<a  q='say \"&lt;\"' n='1'><b>x &amp; y</b><c><b/></c><d  e='f'/></a>";
        let edited = rewrite(xml, |element| {
            element.set("n", "\"/><evil>");
            if element.text().as_deref() == Some("x & y") {
                element.set_text("</b>");
            }
            element.name.local != "c"
        });
        let expected = "<a q=\"say &quot;&lt;&quot;\" n=\"&quot;/&gt;&lt;evil&gt;\"><b>&lt;/b&gt;</b><d  e='f'/></a>";
        assert_eq!(edited.unwrap(), expected);
        for bad in ["<a><b></a>", "<a>", "<!DOCTYPE a [<!ENTITY b 'c'>]><a/>"] {
            assert!(rewrite(bad, |_| true).is_err(), "{bad}");
        }
    }
}
