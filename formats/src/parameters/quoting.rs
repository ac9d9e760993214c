//! Putting a parameter's value into a text so that it stays text.

/// What will read the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    /// Nothing that runs it.
    Text,
    /// A shell.
    Shell,
    /// A program whose quoting is not known here.
    Code,
}

/// How a shell would read what comes next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Context {
    Bare,
    SingleQuotes,
    DoubleQuotes,
    Comment,
    /// The text has had a here-document or a substitution, which this does not follow.
    Unknown,
}

/// Builds a text from what its author has written and from values.
pub(super) struct Quoter {
    pub text: String,
    /// `None` if values need no quotes.
    context: Option<Context>,
}

impl Quoter {
    /// `whole` is the text with its references, whose first line may name its interpreter.
    pub(super) fn new(place: Place, whole: &str) -> Self {
        let interpreter = whole.lines().next().and_then(|line| line.strip_prefix("#!"));
        let is_shell =
            |line: &str| line.split(['/', ' ']).any(|word| ["sh", "bash", "dash"].contains(&word));
        let context = match place {
            Place::Text => None,
            Place::Shell if interpreter.is_none_or(is_shell) => Some(Context::Bare),
            Place::Shell | Place::Code => Some(Context::Unknown),
        };
        Self { text: String::new(), context }
    }

    pub(super) fn push_written(&mut self, written: &str) {
        if let Some(context) = &mut self.context {
            *context = follow(*context, self.text.chars().next_back(), written);
        }
        self.text += written;
    }

    /// Adds `value`, unless it cannot be made safe at this place.
    pub(super) fn push_value(&mut self, value: &str) -> bool {
        let is_plain = !value.is_empty()
            && value.chars().all(|c| c.is_alphanumeric() || "_.,:/+@%-".contains(c));
        let inner = value.replace('\'', r"'\''");
        self.text += &match self.context.filter(|_| !is_plain) {
            None => value.into(),
            Some(Context::Bare) => format!("'{inner}'"),
            Some(Context::SingleQuotes) => inner,
            Some(Context::DoubleQuotes) => format!("\"'{inner}'\""),
            Some(Context::Comment | Context::Unknown) => return false,
        };
        true
    }
}

/// The context after `written`, which starts in `context` and after the character `previous`.
fn follow(mut context: Context, mut previous: Option<char>, written: &str) -> Context {
    use Context::*;
    let mut chars = written.chars().peekable();
    while let Some(c) = chars.next() {
        let starts_word = previous.is_none_or(|own| own.is_whitespace() || ";&|()<>".contains(own));
        previous = Some(c);
        context = match (context, c, chars.peek()) {
            (SingleQuotes, '\'', _) | (DoubleQuotes, '"', _) | (Comment, '\n', _) => Bare,
            (SingleQuotes | Comment | Unknown, ..) => context,
            (_, '`', _) | (_, '\\' | '$', None) | (_, '$', Some('(' | '{' | '[' | '\'')) => Unknown,
            (Bare, '<', Some('<')) | (Bare, '(', Some('(')) | (Bare, '[', Some('[')) => Unknown,
            // A line that is continued is as if it had no break, which may be inside `<<` or before `#`.
            (_, '\\', Some('\n')) if !starts_word => Unknown,
            (_, '\\', _) => {
                previous = chars.next().map(|escaped| if escaped == '\n' { ' ' } else { '_' });
                context
            }
            (Bare, '\'', _) => SingleQuotes,
            (Bare, '"', _) => DoubleQuotes,
            (Bare, '#', _) if starts_word => Comment,
            _ => context,
        };
    }
    context
}
