//! What templates see of the network. Each value is worked out when a template asks for it, so a
//! node on a large segment does not pay for neighbours that nothing mentions.
//!
//! The names that CORE's Mako templates use, such as `get_ifaces()`, work too.

use std::{
    fmt,
    net::IpAddr,
    sync::{Arc, OnceLock},
};

use ipnet::IpNet;
use minijinja::{
    Error, ErrorKind, State, Value,
    value::{Enumerator, Object, ObjectRepr, from_args},
};
use scenario::{Address, Family, Interface, ResolvedNode};

use crate::ServicePlan;

/// The node at a position in the network.
pub(crate) fn node(service_plan: &Arc<ServicePlan>, index: usize) -> Value {
    Value::from_object(NodeView(service_plan.clone(), index))
}

/// Every node that runs programs.
pub(crate) fn nodes(service_plan: &Arc<ServicePlan>) -> Value {
    Value::from_object(NodeList(service_plan.clone(), OnceLock::new()))
}

fn addresses(addresses: impl Iterator<Item = Address>) -> Value {
    addresses.map(|address| Value::from_object(AddressView(address.0))).collect()
}

/// A method's one argument, which is an address with or without a prefix length.
fn subnet_argument(arguments: &[Value]) -> Result<IpNet, Error> {
    let text = from_args::<(&Value,)>(arguments)?.0.to_string();
    text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).map_err(|_| {
        Error::new(ErrorKind::InvalidOperation, format!("{text:?} is not an IP address"))
    })
}

#[derive(Clone)]
struct NodeView(Arc<ServicePlan>, usize);

#[derive(Clone)]
struct InterfaceView(NodeView, usize);

#[derive(Debug)]
struct AddressView(IpNet);

/// It has the positions of its nodes in the network once a template has asked for one.
struct NodeList(Arc<ServicePlan>, OnceLock<Vec<usize>>);

impl NodeList {
    fn positions(&self) -> &[usize] {
        let nodes = self.0.network.nodes();
        self.1.get_or_init(|| {
            (0..nodes.len()).filter(|&index| nodes[index].kind.runs_programs()).collect()
        })
    }
}

impl fmt::Debug for NodeList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.positions().iter().map(|&at| NodeView(self.0.clone(), at)))
            .finish()
    }
}

impl Object for NodeList {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Seq
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        Some(node(&self.0, *self.positions().get(key.as_usize()?)?))
    }

    fn enumerate(self: &Arc<Self>) -> Enumerator {
        Enumerator::Seq(self.positions().len())
    }

    fn call_method(
        self: &Arc<Self>,
        _: &mut State,
        method: &str,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        match method {
            "running" => {
                let (service,) = from_args::<(&str,)>(arguments)?;
                Ok(self.0.nodes_running(service).map(|index| node(&self.0, index)).collect())
            }
            _ => Err(ErrorKind::UnknownMethod.into()),
        }
    }
}

impl NodeView {
    fn node(&self) -> &ResolvedNode {
        &self.0.network.nodes()[self.1]
    }

    fn forwards(&self) -> bool {
        self.node().kind.is_router()
            || self
                .0
                .services_of_node(self.1)
                .iter()
                .any(|service| ["IPForward", "NAT"].contains(&service.name()))
    }

    fn interfaces(&self) -> impl Iterator<Item = InterfaceView> {
        (0..self.node().interfaces.len()).map(|position| InterfaceView(self.clone(), position))
    }
}

impl fmt::Debug for NodeView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.node().name)
    }
}

impl Object for NodeView {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let resolved_node = self.node();
        Some(match key.as_str()? {
            "name" => resolved_node.name.as_str().into(),
            "id" => resolved_node.id.0.into(),
            "type" | "model" => {
                let node = &self.0.network.scenario().nodes[self.1];
                node.model
                    .clone()
                    .filter(|_| key.as_str() == Some("model"))
                    .unwrap_or_else(|| node.kind.to_string())
                    .into()
            }
            "forwards" => self.forwards().into(),
            "resolv_conf" => self.0.network.resolv_conf(resolved_node).into(),
            "is_router" => resolved_node.kind.is_router().into(),
            "dir" | "directory" => self
                .0
                .template_context
                .dir()
                .join(format!("{}.conf", resolved_node.name))
                .display()
                .to_string()
                .into(),
            "interfaces" => self.interfaces().map(Value::from_object).collect(),
            "ifaces" => Value::from_pairs(
                self.interfaces().map(|interface| (interface.1, Value::from_object(interface))),
            ),
            "services" => self
                .0
                .services_of_node(self.1)
                .iter()
                .map(|service| Value::from(service.name()))
                .collect(),
            "ipv4" => addresses(resolved_node.addresses(Family::V4)),
            "ipv6" => addresses(resolved_node.addresses(Family::V6)),
            "router_id" => {
                let own = resolved_node.addresses(Family::V4).next().map(Address::ip);
                own.unwrap_or(std::net::Ipv4Addr::from(resolved_node.id.0.max(1)).into())
                    .to_string()
                    .into()
            }
            _ => return None,
        })
    }

    fn call_method(
        self: &Arc<Self>,
        _: &mut State,
        method: &str,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        match method {
            "settings" => Ok(self
                .0
                .settings(self.1, from_args::<(&str,)>(arguments)?.0)
                .map(Value::from_pairs)
                .unwrap_or_default()),
            "get_ifaces" => Ok(self.interfaces().map(Value::from_object).collect()),
            "get_iface" => Ok(self
                .interfaces()
                .nth(from_args::<(usize,)>(arguments)?.0)
                .map(Value::from_object)
                .unwrap_or_default()),
            _ => Err(ErrorKind::UnknownMethod.into()),
        }
    }

    fn render(self: &Arc<Self>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

impl InterfaceView {
    fn interface(&self) -> &Interface {
        &self.0.node().interfaces[self.1]
    }

    /// The other nodes' interfaces on its segment.
    fn neighbors(&self) -> impl Iterator<Item = Self> {
        let NodeView(service_plan, index) = &self.0;
        let members = service_plan.network.members(self.interface().segment).iter();
        members
            .filter(move |(other, _)| other != index)
            .map(|&(other, position)| Self(NodeView(service_plan.clone(), other), position))
    }

    fn addresses(&self, family: Family) -> impl Iterator<Item = Address> {
        self.interface().addresses.iter().copied().filter(move |address| address.family() == family)
    }
}

impl fmt::Debug for InterfaceView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.interface().name)
    }
}

impl Object for InterfaceView {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let NodeView(service_plan, index) = &self.0;
        let interface = self.interface();
        let link = &service_plan.network.links()[interface.link_index];
        Some(match key.as_str()? {
            "name" => interface.name.as_str().into(),
            "id" => self.1.into(),
            "node" => node(service_plan, *index),
            "mac" => interface.mac.to_string().into(),
            "link_local" => interface.mac.link_local().to_string().into(),
            "mtu" => link.mtu.into(),
            "cost" => link.cost.into(),
            "is_point_to_point" => link.ends.iter().all(|end| end.interface.is_some()).into(),
            "is_radio" => link.radio_side.is_some().into(),
            "has_physical_layer" => {
                let nodes = &service_plan.network.scenario().nodes;
                link.radio_side
                    .is_some_and(|side| nodes[link.ends[side].node_index].has_physical_layer())
                    .into()
            }
            "addresses" => addresses(interface.addresses.iter().copied()),
            "ipv4" | "ip4s" => addresses(self.addresses(Family::V4)),
            "ipv6" | "ip6s" => addresses(self.addresses(Family::V6)),
            "neighbors" => self.neighbors().map(Value::from_object).collect(),
            _ => return None,
        })
    }

    fn call_method(
        self: &Arc<Self>,
        _: &mut State,
        method: &str,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        let first = |family| {
            self.addresses(family)
                .next()
                .map_or(().into(), |address| Value::from_object(AddressView(address.0)))
        };
        match method {
            "ips" => Ok(addresses(self.interface().addresses.iter().copied())),
            "router" => {
                let subnet = subnet_argument(arguments)?;
                let routers = self.neighbors().filter(|other| other.0.node().kind.is_router());
                let others = self.neighbors().filter(|other| other.0.forwards());
                let theirs = routers.chain(others).find_map(|other| {
                    let addresses = other.interface().addresses.iter();
                    addresses.map(|address| address.ip()).find(|ip| subnet.contains(ip))
                });
                Ok(theirs.map(|ip| ip.to_string()).into())
            }
            "neighbor_at" => {
                let ip = subnet_argument(arguments)?.addr();
                let has_it =
                    |other: &Self| other.interface().addresses.iter().any(|own| own.ip() == ip);
                Ok(self.neighbors().find(has_it).map(Value::from_object).into())
            }
            "get_ip4" => Ok(first(Family::V4)),
            "get_ip6" => Ok(first(Family::V6)),
            _ => Err(ErrorKind::UnknownMethod.into()),
        }
    }

    fn render(self: &Arc<Self>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

impl AddressView {
    /// The subnet's address at `offset` from its first, or if that is negative from past its last.
    fn nth(&self, offset: i64) -> Option<IpAddr> {
        let (start, offset) =
            if offset < 0 { (self.0.broadcast(), offset + 1) } else { (self.0.network(), offset) };
        let ip: IpAddr = match start {
            IpAddr::V4(ip) => {
                std::net::Ipv4Addr::from(ip.to_bits().checked_add_signed(offset.try_into().ok()?)?)
                    .into()
            }
            IpAddr::V6(ip) => {
                std::net::Ipv6Addr::from(ip.to_bits().checked_add_signed(offset.into())?).into()
            }
        };
        self.0.contains(&ip).then_some(ip)
    }
}

impl Object for AddressView {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        let net = self.0;
        let Some(key) = key.as_str() else {
            return Some(self.nth(key.as_i64()?)?.to_string().into());
        };
        Some(match key {
            "ip" => net.addr().to_string().into(),
            "subnet" | "cidr" => Value::from_object(Self(net.trunc())),
            "network" => net.network().to_string().into(),
            "netmask" => net.netmask().to_string().into(),
            "broadcast" => net.broadcast().to_string().into(),
            "prefixlen" => net.prefix_len().into(),
            "size" => (1u128 << (net.max_prefix_len() - net.prefix_len()).min(126)).into(),
            "version" => (if net.addr().is_ipv4() { 4 } else { 6 }).into(),
            _ => return None,
        })
    }

    fn call_method(
        self: &Arc<Self>,
        _: &mut State,
        method: &str,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        match method {
            "contains" => Ok(self.0.contains(&subnet_argument(arguments)?.addr()).into()),
            _ => Err(ErrorKind::UnknownMethod.into()),
        }
    }

    fn render(self: &Arc<Self>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }
}
