//! A scenario without what goes without saying.

use crate::{Link, LinkOptions, Network, Node, Routing, Scenario};

/// Putting one value back can move others, which then have to be put back too.
const ATTEMPTS: usize = 4;

/// One kind of assigned value. The first function takes it out. The second copies it from the first
/// of its arguments to the last, if the two differ in the middle one.
enum Assigned {
    OfNode(fn(&mut Node), fn(&Node, &Node, &mut Node)),
    OfLink(fn(&mut Link), fn(&Link, &Link, &mut Link)),
}

macro_rules! assigned {
    ($kind:ident, $($field:tt)+) => {
        Assigned::$kind(
            |own| own.$($field)+ = None,
            |wanted, got, own| {
                if wanted.$($field)+ != got.$($field)+ {
                    own.$($field)+.clone_from(&wanted.$($field)+);
                }
            },
        )
    };
}

const ASSIGNED: [&[Assigned]; 5] = [
    &[assigned!(OfNode, id)],
    &[assigned!(OfLink, id)],
    &[assigned!(OfLink, ends[0].interface), assigned!(OfLink, ends[1].interface)],
    &[assigned!(OfLink, ends[0].mac), assigned!(OfLink, ends[1].mac)],
    &[assigned!(OfLink, ends[0].addresses), assigned!(OfLink, ends[1].addresses)],
];

impl Network {
    /// The shortest scenario that we can find which means this network: defaults are left out, and
    /// so are the numbers, names and addresses that would be assigned anyway.
    pub fn brief(&self) -> Scenario {
        let mut full = self.scenario().clone();
        drop_defaults(&mut full);
        let mut brief = full.clone();
        for kind in ASSIGNED {
            brief = without(kind, &brief, &full).unwrap_or(brief);
        }
        let numbers = |network: &Network| {
            network
                .links()
                .iter()
                .map(|resolved_link| resolved_link.ends.map(|end| end.number))
                .collect::<Vec<_>>()
        };
        let mut unnumbered = brief.clone();
        unnumbered
            .links
            .iter_mut()
            .flat_map(|link| &mut link.ends)
            .for_each(|end| end.number = None);
        match Self::resolve(unnumbered.clone()) {
            Ok(network) if numbers(&network) == numbers(self) => unnumbered,
            _ => brief,
        }
    }
}

/// `scenario` with as little of one `kind` of value as still resolves to `full`.
fn without(kind: &[Assigned], scenario: &Scenario, full: &Scenario) -> Option<Scenario> {
    let mut brief = scenario.clone();
    for part in kind {
        match part {
            Assigned::OfNode(clear, _) => brief.nodes.values_mut().for_each(clear),
            Assigned::OfLink(clear, _) => brief.links.iter_mut().for_each(clear),
        }
    }
    for _ in 0..ATTEMPTS {
        let network = Network::resolve(brief.clone()).ok()?;
        let got = network.scenario();
        if got == full {
            return Some(brief);
        }
        for part in kind {
            match part {
                Assigned::OfNode(_, restore) => (0..full.nodes.len())
                    .for_each(|at| restore(&full.nodes[at], &got.nodes[at], &mut brief.nodes[at])),
                Assigned::OfLink(_, restore) => (0..full.links.len())
                    .for_each(|at| restore(&full.links[at], &got.links[at], &mut brief.links[at])),
            }
        }
    }
    None
}

fn drop_defaults(scenario: &mut Scenario) {
    let defaults = scenario.link_defaults();
    for link in &mut scenario.links {
        let [forward, reverse] = link.directions().map(|options| options.or(&defaults));
        link.reverse = reverse.unlike(&forward);
        link.set_options(LinkOptions::unlike(&forward, &defaults));
        link.cost.take_if(|cost| *cost == 1);
    }
    for node in scenario.nodes.values_mut().filter(|node| node.kind.custom.is_none()) {
        let usual =
            if scenario.routing == Routing::Services { node.kind.default_services() } else { &[] };
        node.services.take_if(|services| services == usual);
    }
}
