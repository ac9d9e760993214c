//! Turning a service's templates into one node's files.

use minijinja::{
    AutoEscape, Environment, UndefinedBehavior, Value, syntax::SyntaxConfig, value::Serde,
};
use scenario::{Network, Station};

use crate::{Error, Service, context::Context};

/// A service as one node will run it.
#[derive(Debug)]
pub struct Rendered {
    pub(crate) node: String,
    pub(crate) service: String,
    /// Each file's name in the node's folder, and its text.
    pub files: Vec<(String, String)>,
    /// The shell commands that start it.
    pub startup: Vec<String>,
}

pub(crate) fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    let mut syntax = SyntaxConfig::builder();
    syntax.keep_trailing_newline(true).trim_blocks(true).lstrip_blocks(true);
    environment.set_syntax(syntax.build().expect("the default delimiters"));
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_filter("shell", |text: &str| quote(text));
    environment
}

/// `text` as one shell word.
fn quote(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:,@%+".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

impl Service {
    /// Renders the service for `station`.
    pub fn render(&self, network: &Network, station: &Station) -> Result<Rendered, Error> {
        let (node, service) = (station.name.clone(), self.name().to_owned());
        let context = Value::from(Serde(Context::new(network, station)));
        let render = |name: &String| {
            Ok((name.clone(), self.templates.get_template(name)?.render(context.clone())?))
        };
        match self.manifest.files.iter().map(render).collect::<Result<_, minijinja::Error>>() {
            Ok(files) => {
                Ok(Rendered { node, service, files, startup: self.manifest.startup.clone() })
            }
            Err(error) => Err(Error { node, service, cause: error.to_string() }),
        }
    }
}
