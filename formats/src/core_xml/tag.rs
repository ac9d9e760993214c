//! XML elements as values: parsed from a file, or built and then read or written out.

use std::{borrow::Cow, cell::Cell};

use quick_xml::escape::partial_escape;

use crate::xml_safe;

type Name = Cow<'static, str>;

/// An element.
#[derive(Default)]
pub(crate) struct Tag {
    pub(super) name: Name,
    pub(super) attributes: Vec<Attribute>,
    pub(super) children: Vec<Tag>,
    /// All of its text, in or out of CDATA.
    pub(super) body: String,
    /// Where the user's file has it, or what it was made from.
    pub(super) offset: usize,
    /// Whether a reader has asked for it.
    is_seen: Cell<bool>,
}

pub(super) struct Attribute {
    pub name: Name,
    value: String,
    /// Whether it is from the user's file, and no reader has asked for it.
    is_unread: Cell<bool>,
}

pub(crate) fn tag(name: &'static str) -> Tag {
    Tag { name: name.into(), ..Tag::default() }
}

impl Tag {
    /// A copy of `element`, whose document is at `start` in the file's text.
    pub(super) fn parsed(element: roxmltree::Node, start: usize) -> Self {
        let attribute = |own: roxmltree::Attribute| Attribute {
            name: own.name().to_owned().into(),
            value: own.value().into(),
            // One in a namespace, such as xsi:schemaLocation, is for other programs.
            is_unread: Cell::new(own.namespace().is_none()),
        };
        let texts = element.children().filter(|part| part.is_text());
        let children = element.children().filter(|part| part.is_element());
        Self {
            name: element.tag_name().name().to_owned().into(),
            attributes: element.attributes().map(attribute).collect(),
            children: children.map(|child| Self::parsed(child, start)).collect(),
            body: texts.filter_map(|part| part.text()).collect(),
            offset: start + element.range().start,
            ..Self::default()
        }
    }

    /// Letter case is all that some names differ by from one generation to the next.
    pub(super) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// An attribute as written.
    pub(super) fn raw(&self, name: &str) -> Option<&str> {
        let attribute = self.attributes.iter().find(|own| own.name == name)?;
        attribute.is_unread.set(false);
        Some(&attribute.value)
    }

    /// An attribute without blanks around it, unless it is empty.
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.raw(name).map(str::trim).filter(|text| !text.is_empty())
    }

    /// The children that are `wanted`.
    pub(super) fn those(&self, wanted: impl Fn(&Tag) -> bool) -> impl Iterator<Item = &Tag> {
        self.children.iter().filter(move |own| wanted(own)).inspect(|own| own.is_seen.set(true))
    }

    /// The children called `name`.
    pub(super) fn all(&self, name: &'static str) -> impl Iterator<Item = &Tag> {
        self.those(move |child| child.is(name))
    }

    pub(super) fn child(&self, name: &'static str) -> Option<&Tag> {
        self.all(name).next()
    }

    /// The elements inside each child called `name`.
    pub(super) fn items(&self, name: &'static str) -> impl Iterator<Item = &Tag> {
        self.all(name).flat_map(|list| list.those(|_| true))
    }

    /// Says that nothing inside it needs reading.
    pub(super) fn dismiss(&self) {
        for own in self.attributes.iter() {
            own.is_unread.set(false);
        }
        self.those(|_| true).for_each(Self::dismiss);
    }

    /// The outermost elements that hold something, and that no reader has asked for.
    pub(super) fn unseen(&self) -> Vec<&Tag> {
        let is_empty = |own: &Tag| {
            own.attributes.is_empty() && own.children.is_empty() && own.body.trim().is_empty()
        };
        let full = self.children.iter().filter(|own| !is_empty(own));
        full.flat_map(|own| if own.is_seen.get() { own.unseen() } else { vec![own] }).collect()
    }

    /// The attributes that have a value which no reader has asked for, here and in each element
    /// inside that one has, with their elements.
    pub(super) fn unread_attributes(&self) -> Vec<(&Tag, &str)> {
        let is_unread = |own: &&Attribute| own.is_unread.get() && !own.value.trim().is_empty();
        let own = self.attributes.iter().filter(is_unread).map(|own| (self, &*own.name));
        let seen = self.children.iter().filter(|child| child.is_seen.get());
        own.chain(seen.flat_map(Self::unread_attributes)).collect()
    }

    /// Places it, and whatever inside it has no place yet.
    pub(crate) fn at(mut self, offset: usize) -> Self {
        let place = |child: Tag| if child.offset == 0 { child.at(offset) } else { child };
        self.children = self.children.into_iter().map(place).collect();
        Self { offset, ..self }
    }

    pub(crate) fn with(self, name: &'static str, value: impl ToString) -> Self {
        self.maybe(name, Some(value))
    }

    pub(crate) fn maybe(mut self, name: &'static str, value: Option<impl ToString>) -> Self {
        self.attributes.extend(value.map(|value| Attribute {
            name: name.into(),
            value: value.to_string(),
            is_unread: Cell::new(false),
        }));
        self
    }

    /// Gives it a body. CORE can neither run nor render an empty one.
    pub(crate) fn text(self, text: &str) -> Self {
        Self { body: if text.is_empty() { "\n" } else { text }.into(), ..self }
    }

    pub(crate) fn holding(mut self, children: impl IntoIterator<Item = Tag>) -> Self {
        self.children.extend(children);
        self
    }

    /// Adds a list called `name`, unless it would be empty.
    pub(crate) fn list(self, name: &'static str, items: impl IntoIterator<Item = Tag>) -> Self {
        self.holding(Some(tag(name).holding(items)).filter(|list| !list.children.is_empty()))
    }

    /// The document that has this as its root, after a comment for each of `notes`.
    pub(super) fn document(&self, notes: impl IntoIterator<Item = String>) -> String {
        let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        text.extend(notes.into_iter().map(|note| format!("<!-- {note} -->\n")));
        self.write(&mut text, 0);
        text
    }

    fn write(&self, out: &mut String, depth: usize) {
        let indent = "  ".repeat(depth);
        let name = &self.name;
        *out += &format!("{indent}<{name}");
        for Attribute { name: key, value, .. } in &self.attributes {
            let quote = if value.contains('"') { '\'' } else { '"' };
            // A reader would turn these blanks into spaces.
            *out += &format!(" {key}={quote}{}{quote}", escaped(value, &[quote, '\t', '\n', '\r']));
        }
        if !self.children.is_empty() {
            *out += ">\n";
            for child in self.children.iter() {
                child.write(out, depth + 1);
            }
            *out += &format!("{indent}</{name}>\n");
        } else if self.body.is_empty() {
            *out += "/>\n";
        } else {
            *out += &format!(">{}</{name}>\n", escaped(&self.body, &['\r']));
        }
    }
}

/// `text` with references for markup and for each of `others`.
fn escaped(text: &str, others: &[char]) -> String {
    let by_number = |text: String, &c: &char| text.replace(c, &format!("&#{};", u32::from(c)));
    others.iter().fold(partial_escape(xml_safe(text)).into_owned(), by_number)
}

/// A setting, as CORE's lists have it.
pub(crate) fn configuration((name, value): (impl ToString, impl ToString)) -> Tag {
    tag("configuration").with("name", name).with("value", value)
}
