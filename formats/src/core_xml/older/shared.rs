//! What the two generations before CORE 5.2 say alike.

use super::{Draft, Element, Side, Tag, configuration, tag};

/// The options that a link could have: their names then, and now.
const LINK_OPTIONS: [(&str, &str); 6] = [
    ("bw", "bandwidth"),
    ("delay", "delay"),
    ("jitter", "jitter"),
    ("loss", "loss"),
    ("duplicate", "dup"),
    ("mtu", "mtu"),
];

/// A name, its value, and where they are.
pub(super) type Parameter<'a> = (&'a str, &'a str, usize);

/// The `<param>` or `<parameter>` children, each with its value in an attribute or as text.
pub(super) fn parameters(list: Element<'_>) -> impl Iterator<Item = Parameter<'_>> {
    list.those(|own| own.is("param") || own.is("parameter")).filter_map(|own| {
        Some((own.get("name")?, own.get("value").unwrap_or(own.body.trim()), own.offset))
    })
}

/// The children of a `<model>`, each named for its setting.
pub(super) fn fields(model: Element<'_>) -> impl Iterator<Item = Parameter<'_>> {
    model.those(|_| true).map(|own| (&*own.name, own.body.trim(), own.offset))
}

pub(super) fn settings<'a>(all: impl Iterator<Item = Parameter<'a>>) -> Vec<Tag> {
    all.map(|(name, value, offset)| configuration((name, value)).at(offset)).collect()
}

/// `own` at the `x,y` or `x,y,z` of a `<point>`.
pub(super) fn placed(own: Tag, point: Option<Element>) -> Tag {
    let numbers = point.into_iter().flat_map(|point| point.body.split(','));
    ["x", "y", "z"].into_iter().zip(numbers).fold(own, |own, (axis, number)| own.with(axis, number))
}

pub(super) fn origin(origin: Element) -> Tag {
    let own = ["lat", "lon", "alt"]
        .into_iter()
        .fold(tag("session_origin"), |own, name| own.maybe(name, origin.get(name)));
    placed(own.maybe("scale", origin.get("scale100")), origin.child("point")).at(origin.offset)
}

/// The text of a file or hook. Some writers start it on a line of its own.
fn contents(element: Element<'_>) -> &str {
    element.body.strip_prefix('\n').unwrap_or(&element.body)
}

impl Draft {
    /// The options, hooks and metadata in `parent`.
    pub(super) fn session(&mut self, parent: Element, options: &'static str) {
        for (from, to) in [(options, "session_options"), ("metadata", "session_metadata")] {
            for setting in settings(parent.all(from).flat_map(parameters)) {
                self.add(to, setting);
            }
        }
        for hook in parent.items("hooks") {
            let own = tag("hook").maybe("name", hook.get("name")).maybe("state", hook.get("state"));
            self.add("session_hooks", own.text(contents(hook)).at(hook.offset));
        }
    }

    pub(super) fn default_services(&mut self, kind: Element) {
        let own =
            tag("node").maybe("type", kind.get("type")).holding(kind.all("service").map(named));
        self.add("default_services", own.at(kind.offset));
    }

    /// The list of a node's services. Its changes to them are added apart.
    pub(super) fn services<'a>(
        &mut self,
        node: u32,
        lists: impl Iterator<Item = Element<'a>>,
    ) -> Tag {
        let services: Vec<Element> = lists.flat_map(|list| list.all("service")).collect();
        let is_changed = |own: &&Element| own.get("custom").is_some() || !own.children.is_empty();
        for &service in services.iter().filter(is_changed) {
            let commands = |kind| {
                let all = service.all("command").filter(move |own| own.get("type") == Some(kind));
                all.map(|own| tag("command").text(own.body.trim()))
            };
            let directory = |own: Element| Some(tag("directory").text(own.get("name")?));
            // A file with no text is one that the service makes.
            let files = service.all("file").filter(|own| !own.body.is_empty());
            let own = named(service)
                .with("node", node)
                .maybe("index", service.get("startup_idx"))
                .maybe("start_time", service.get("start_time"))
                .list("directories", service.all("directory").filter_map(directory))
                .list(
                    "files",
                    files.map(|own| tag("file").maybe("name", own.get("name")).text(contents(own))),
                )
                .list("startups", commands("start"))
                .list("shutdowns", commands("stop"))
                .list("validates", commands("validate"));
            self.add("service_configurations", own.at(service.offset));
        }
        tag("services").holding(services.into_iter().map(named))
    }

    /// The end of a link at a node's `<interface>`. Its EMANE settings are added apart.
    pub(super) fn side<'a>(&mut self, node: u32, interface: Element<'a>) -> Side<'a> {
        let mut side = Side {
            node,
            offset: interface.offset,
            interface: interface.get("name"),
            ..Side::default()
        };
        for address in interface.all("address") {
            match address.get("type") {
                Some(kind) if kind.eq_ignore_ascii_case("mac") => {
                    side.mac = Some(address.body.trim().into())
                }
                _ => side.addresses.push((address.body.trim(), address.offset)),
            }
        }
        for model in interface.all("model") {
            let name = model.get("name").unwrap_or_default();
            self.model(node, side.interface, name, settings(fields(model)), model.offset);
        }
        side
    }

    pub(super) fn link_options<'a>(&mut self, all: impl Iterator<Item = Parameter<'a>>) -> Tag {
        let mut options = tag("options");
        for (name, value, offset) in all {
            match LINK_OPTIONS.iter().find(|(then, now)| [*then, *now].contains(&name)) {
                Some((_, now)) => options = options.with(now, value),
                None => self.pass_over(offset, format!("a link has no option `{name}`")),
            }
        }
        options
    }
}

fn named(service: Element) -> Tag {
    tag("service").maybe("name", service.get("name")).at(service.offset)
}

/// The MTU that one of `interfaces` has, as an option of their link.
pub(super) fn mtu<'a>(mut interfaces: impl Iterator<Item = Element<'a>>) -> Option<Parameter<'a>> {
    interfaces.find_map(|own| Some(("mtu", own.get("mtu")?, own.offset)))
}
