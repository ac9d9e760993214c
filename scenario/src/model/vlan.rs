//! IEEE 802.1Q VLANs, as the ends of links have them.

use std::{borrow::Cow, collections::BTreeSet, fmt};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use utoipa::{
    PartialSchema, ToSchema,
    openapi::{OneOfBuilder, RefOr, Schema},
};

use super::{Address, Mac};

/// The VLAN of a switch's port that names none.
pub const DEFAULT_VLAN: u16 = 1;
/// The largest number that a VLAN can have.
pub const MAX_VLAN: u16 = 4094;
/// The largest number of a link that has subinterfaces or is the first of a bond. The indexes of those devices
/// follow from it.
pub const MAX_STACKED_LINK: u32 = (1 << 17) - 1;

/// A VLAN whose frames an end sends and receives with a tag. Files may give just its number.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct TaggedVlan {
    /// Its number.
    pub id: u16,
    /// At a node that runs programs, the addresses of its subinterface.
    pub addresses: Option<Vec<Address>>,
}

impl From<u16> for TaggedVlan {
    fn from(id: u16) -> Self {
        Self { id, addresses: None }
    }
}

/// A tagged VLAN, in full.
#[derive(Serialize, Deserialize, ToSchema)]
#[serde(remote = "TaggedVlan", deny_unknown_fields)]
struct FullVlan {
    /// Its number, from 1 to 4094.
    id: u16,
    /// The IP addresses of its subinterface. A family that is missing gets one, unless the list is empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    addresses: Option<Vec<Address>>,
}

impl Serialize for TaggedVlan {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.addresses {
            None => self.id.serialize(serializer),
            Some(_) => FullVlan::serialize(self, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for TaggedVlan {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct NumberOrMap;

        impl<'de> de::Visitor<'de> for NumberOrMap {
            type Value = TaggedVlan;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a VLAN's number from 1 to 4094, or `{id: NUMBER, addresses: [...]}`")
            }

            fn visit_u64<E: de::Error>(self, id: u64) -> Result<TaggedVlan, E> {
                let too_large = |_| E::invalid_value(de::Unexpected::Unsigned(id), &self);
                u16::try_from(id).map(TaggedVlan::from).map_err(too_large)
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<TaggedVlan, A::Error> {
                FullVlan::deserialize(de::value::MapAccessDeserializer::new(map))
            }
        }

        input.deserialize_any(NumberOrMap)
    }
}

impl PartialSchema for TaggedVlan {
    fn schema() -> RefOr<Schema> {
        OneOfBuilder::new().item(u16::schema()).item(FullVlan::schema()).into()
    }
}

impl ToSchema for TaggedVlan {
    fn name() -> Cow<'static, str> {
        "TaggedVlan".into()
    }

    fn schemas(schemas: &mut Vec<(String, RefOr<Schema>)>) {
        FullVlan::schemas(schemas);
    }
}

/// The VLANs that one port of a switch carries.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortVlans {
    /// The VLAN of the frames that have no tag. With `None` those are dropped.
    pub untagged: Option<u16>,
    /// The others.
    pub tagged: BTreeSet<u16>,
}

impl PortVlans {
    /// Whether frames of `vlan` may pass.
    pub fn carries(&self, vlan: u16) -> bool {
        self.untagged == Some(vlan) || self.tagged.contains(&vlan)
    }
}

impl Mac {
    /// The address of this interface's subinterface for `vlan`. It differs from the interface's own and from those
    /// of its other subinterfaces, and different interfaces have different ones in any one VLAN.
    pub fn in_vlan(self, vlan: u16) -> Self {
        let [a, b, c, d, e, f] = self.0;
        let [high, low] = vlan.to_be_bytes();
        Self([a ^ 0x04, b ^ low, c, d, e ^ high, f])
    }
}
