//! XML elements, built as values and then written out.

use quick_xml::escape::partial_escape;

use crate::format::xml_safe;

/// An element to be written.
#[derive(Default)]
pub(super) struct Tag {
    name: &'static str,
    attributes: Vec<(&'static str, String)>,
    children: Vec<Tag>,
    text: String,
}

pub(super) fn tag(name: &'static str) -> Tag {
    Tag { name, ..Tag::default() }
}

impl Tag {
    pub(super) fn with(self, name: &'static str, value: impl ToString) -> Self {
        self.maybe(name, Some(value))
    }

    pub(super) fn maybe(mut self, name: &'static str, value: Option<impl ToString>) -> Self {
        self.attributes.extend(value.map(|value| (name, value.to_string())));
        self
    }

    /// Gives it a body. CORE can neither run nor render an empty one.
    pub(super) fn text(self, text: &str) -> Self {
        Self { text: if text.is_empty() { "\n" } else { text }.into(), ..self }
    }

    pub(super) fn holding(mut self, children: impl IntoIterator<Item = Tag>) -> Self {
        self.children.extend(children);
        self
    }

    /// Adds a list called `name`, unless it would be empty.
    pub(super) fn list(self, name: &'static str, items: impl IntoIterator<Item = Tag>) -> Self {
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
        let (indent, name) = ("  ".repeat(depth), self.name);
        *out += &format!("{indent}<{name}");
        for (key, value) in &self.attributes {
            let quote = if value.contains('"') { '\'' } else { '"' };
            // A reader would turn these blanks into spaces.
            *out += &format!(" {key}={quote}{}{quote}", escaped(value, &[quote, '\t', '\n', '\r']));
        }
        if !self.children.is_empty() {
            *out += ">\n";
            self.children.iter().for_each(|child| child.write(out, depth + 1));
            *out += &format!("{indent}</{name}>\n");
        } else if self.text.is_empty() {
            *out += "/>\n";
        } else {
            *out += &format!(">{}</{name}>\n", escaped(&self.text, &['\r']));
        }
    }
}

/// `text` with references for markup and for each of `others`.
fn escaped(text: &str, others: &[char]) -> String {
    let by_number = |text: String, &c: &char| text.replace(c, &format!("&#{};", u32::from(c)));
    others.iter().fold(partial_escape(xml_safe(text)).into_owned(), by_number)
}
