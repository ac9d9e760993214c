//! Two nodes of a radio network that do not follow its rules.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{LinkOptions, is_default};

/// What holds between two nodes of a radio network, in place of the network's own settings.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RadioPair {
    /// The two nodes.
    #[schema(min_items = 2, max_items = 2)]
    pub nodes: [String; 2],
    /// Whether they hear each other, wherever they are. By default distance decides. A network with a physical layer takes only `false`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub linked: Option<bool>,
    /// Link options of their own, in each direction.
    #[serde(default, skip_serializing_if = "is_default")]
    pub set: LinkOptions,
    /// Options only from the first node to the second.
    #[serde(default, skip_serializing_if = "is_default")]
    pub forward: LinkOptions,
    /// Options only from the second node to the first.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reverse: LinkOptions,
}

impl RadioPair {
    /// The options for frames that each node sends.
    pub fn directions(&self) -> [LinkOptions; 2] {
        [&self.forward, &self.reverse].map(|own| own.or(&self.set))
    }

    /// Sets the options in `new` for what the node `sender` sends, or with `None` in both directions.
    pub fn change(&mut self, new: &LinkOptions, sender: Option<&String>) {
        let [mut forward, mut reverse] = self.directions();
        if sender != Some(&self.nodes[1]) {
            forward = new.or(&forward);
        }
        if sender != Some(&self.nodes[0]) {
            reverse = new.or(&reverse);
        }
        self.set = forward.alike(&reverse);
        self.forward = forward.unlike(&reverse);
        self.reverse = reverse.unlike(&forward);
    }

    /// Whether it is about the two `nodes`, in either order.
    pub fn joins(&self, [a, b]: &[String; 2]) -> bool {
        let [first, second] = &self.nodes;
        (first, second) == (a, b) || (first, second) == (b, a)
    }

    /// Whether it changes nothing.
    pub fn is_empty(&self) -> bool {
        self.linked.is_none() && self.directions().iter().all(is_default)
    }
}
