//! Kathará's and Netkit's labs: lab.conf, lab.dep and lab.ext, beside each device's scripts and files.

mod conf;
mod device;

use std::{
    collections::{BTreeMap, HashMap},
    net::Ipv4Addr,
};

use ipnet::Ipv4Net;
use scenario::{Address, End, Node, NodeType, did_you_mean};

use self::{
    conf::{Conf, Entry},
    device::Device,
};
use super::{
    Folder, Lab,
    draft::{Draft, interface, plain, way_outside},
};
use crate::reader::{Finding, Reader, Reading, Source};

/// The subnet of Docker's bridge, on which Kathará puts a bridged device.
const DOCKER_BRIDGE: Ipv4Net = Ipv4Net::new_assert(Ipv4Addr::new(172, 17, 0, 0), 16);

/// The reader of lab.conf.
pub(crate) struct Kathara<'a>(pub &'a Lab<'a>);

impl Reader for Kathara<'_> {
    fn source(&self) -> Source {
        Source::Lab
    }

    fn recognises(&self, text: &str) -> bool {
        conf::lines(text).next().is_some_and(|(_, line)| conf::split(line).is_some())
    }

    fn read(&self, text: &str) -> Result<Reading, Vec<Finding>> {
        let mut builder = Builder { lab: self.0, draft: Draft::new(), hubs: HashMap::new() };
        let mut conf = conf::parse(text, &mut builder.draft);
        builder.choose_devices(&mut conf);
        if !builder.draft.is_too_large(conf.devices.len()) {
            builder.describe(&conf);
            builder.add_devices(&conf);
            builder.read_dependencies();
            builder.read_external_links();
            builder.draft.lay_out();
        }
        builder.draft.finish()
    }
}

struct Builder<'a> {
    lab: &'a Lab<'a>,
    draft: Draft,
    /// The node that stands for each collision domain.
    hubs: HashMap<String, String>,
}

/// N, if `key` is that of the interface ethN.
fn interface_number(key: &str) -> Option<u16> {
    key.strip_prefix("eth").unwrap_or(key).parse().ok()
}

fn with_address(end: End, ip: Ipv4Addr, prefix: u8) -> End {
    End { addresses: Some(vec![Address(Ipv4Net::new_assert(ip, prefix).into())]), ..end }
}

impl Builder<'_> {
    fn choose_devices(&mut self, conf: &mut Conf) {
        if let Some(Entry { value, .. }) = conf.machines {
            let mut described = std::mem::take(&mut conf.devices);
            for name in value.split([' ', '\t', ',']).filter(|name| !name.is_empty()) {
                conf.devices.entry(name).or_default().append(described.entry(name).or_default());
            }
            for (name, first) in
                described.iter().filter_map(|(name, own)| Some((name, own.first()?)))
            {
                self.draft.warn(
                    first.at,
                    format!("{name} is not in `machines`, so it is left out"),
                    "add it there",
                );
            }
        }
        if let Some(entries) = conf.devices.get("shared") {
            let at = entries.first().and_then(|entry| entry.at);
            self.draft.refuse(
                at,
                "a device cannot be called `shared`".into(),
                "that names the files of all devices",
            );
        } else if conf.devices.is_empty() {
            self.draft.refuse(
                None,
                "the lab has no devices".into(),
                r#"add a line such as r1[0]="A""#,
            );
        }
        self.draft.reserved.extend(conf.devices.keys().map(|name| name.to_string()));
        if matches!(self.lab.folder, Folder::Missing) {
            let message =
                "lab.conf came without its folder, so the devices have no scripts and no files";
            self.draft.warn(None, message.into(), "open the lab's folder");
        }
        for file in self.lab.folder.names().iter().filter(|_| conf.machines.is_none()) {
            let device = file.strip_suffix(".startup").filter(|name| *name != "shared");
            if let Some(name) = device.filter(|name| !conf.devices.contains_key(name)) {
                let message = format!("{file} is not run, because lab.conf has no device {name}");
                self.draft.warn(None, message, did_you_mean(name, conf.devices.keys().copied()));
            }
        }
    }

    fn describe(&mut self, conf: &Conf) {
        let scenario = &mut self.draft.scenario;
        scenario.name = self.lab.folder.name().map(String::from);
        // Kathará's links carry frames as they are on a wire, and labs are made for looking at those.
        scenario.offload = Some(false);
        for Entry { key, value, .. } in conf.about.iter().filter(|entry| !entry.value.is_empty()) {
            if *key == "LAB_NAME" {
                scenario.name = Some((*value).into());
            } else {
                scenario.metadata.insert(key.to_lowercase(), (*value).into());
            }
        }
    }

    fn add_devices(&mut self, conf: &Conf) {
        let mut devices = Vec::new();
        for (name, entries) in &conf.devices {
            let mut device = Device::new(name, self.lab);
            let mut interfaces = BTreeMap::new();
            for entry in entries {
                let Some(number) = interface_number(entry.key) else {
                    device.set(entry, &mut self.draft);
                    continue;
                };
                if interfaces.insert(number, entry).is_some() {
                    self.draft.refuse(
                        entry.at,
                        format!("{name} has eth{number} already"),
                        "give this one another number",
                    );
                }
            }
            devices.push((*name, device, interfaces, entries.first().and_then(|entry| entry.at)));
        }
        // Whether IPv6 is on by default is a setting of Kathará's user, so the scripts have to tell.
        let uses_ipv6 = |script: &str| script.contains("::") || script.contains("radvd");
        let has_ipv6 = devices.iter().any(|(_, device, ..)| uses_ipv6(&device.machine.scripts));
        let mut links = Vec::new();
        let mut bridged = DOCKER_BRIDGE.hosts().skip(1);
        for (name, device, interfaces, at) in devices {
            let outside = device.is_bridged.then(|| bridged.next()).flatten();
            let mut machine = device.finish(has_ipv6);
            let taps =
                interfaces.values().filter_map(|entry| tap(entry.value)).map(|[host, _]| host);
            for gateway in outside.and(DOCKER_BRIDGE.hosts().next()).into_iter().chain(taps).take(1)
            {
                machine.append("gateways", ' ', &gateway.to_string());
            }
            machine.add_to(&mut self.draft, name, self.lab.programs, at);
            if self.draft.scenario.nodes.contains_key(name) {
                links.push((name, interfaces, outside, at));
            }
        }
        // After the devices, so that those have the first numbers.
        for (name, interfaces, outside, at) in links {
            for (number, entry) in &interfaces {
                self.connect(interface(name, &format!("eth{number}")), entry);
            }
            if let Some((ip, gateway)) = outside.zip(DOCKER_BRIDGE.hosts().next()) {
                let number = interfaces.keys().last().map_or(0, |last| u32::from(*last) + 1);
                let end = interface(name, &format!("eth{number}"));
                self.connect_outside(end, [gateway, ip], DOCKER_BRIDGE.prefix_len(), at);
            }
        }
    }

    fn connect(&mut self, mut end: End, &Entry { value, at, .. }: &Entry) {
        if let Some(addresses) = tap(value) {
            // Netkit gives the subnet of the address's class.
            let prefix = match addresses[0].octets()[0] {
                ..128 => 8,
                128..192 => 16,
                _ => 24,
            };
            return self.connect_outside(end, addresses, prefix, at);
        }
        let (domain, mac) =
            value.split_once('/').map_or((value, None), |(own, mac)| (own, Some(mac)));
        match mac.map(str::parse).transpose() {
            Ok(mac) if conf::is_name(domain) => end.mac = mac,
            _ => {
                let hint =
                    "write a name of letters and digits, NAME/MAC, or Netkit's tap,HOST,GUEST";
                return self.draft.refuse(at, format!("`{value}` is not a collision domain"), hint);
            }
        }
        let hub = self.hubs.entry(domain.into());
        let hub = hub.or_insert_with(|| self.draft.add_implied(domain, plain(NodeType::Hub), at));
        self.draft.add_link([end, End::at(hub)], at);
    }

    /// Puts `end` on a network whose gateway leads outside through NAT.
    fn connect_outside(
        &mut self,
        end: End,
        [gateway, ip]: [Ipv4Addr; 2],
        prefix: u8,
        at: Option<usize>,
    ) {
        let draft = &mut self.draft;
        let switch = self.hubs.entry(format!("/{gateway}")).or_insert_with(|| {
            let switch = draft.add_implied("bridged", plain(NodeType::Switch), at);
            let kind = way_outside().unwrap_or_else(|| {
                let message = "this machine has no default route, so the lab has no way outside";
                draft.warn(at, message.into(), "its gateway answers, and leads nowhere");
                NodeType::Pc
            });
            let nat = draft.add_implied("outside", plain(kind), at);
            draft.add_link([with_address(End::at(&nat), gateway, prefix), End::at(&switch)], at);
            switch
        });
        draft.add_link([with_address(end, ip, prefix), End::at(switch)], at);
    }

    /// Calls `take` with each line of the lab's file `name`, and refuses those for which it gives a reason.
    fn read_lines(
        &mut self,
        name: &str,
        hint: &str,
        take: fn(&mut Self, &str) -> Result<(), String>,
    ) {
        let text = self.lab.folder.text(name).unwrap_or_default();
        for (index, line) in text.lines().enumerate() {
            let line = line.split('#').next().unwrap_or_default().trim();
            if let Some(Err(why)) = (!line.is_empty()).then(|| take(self, line)) {
                return self.draft.refuse(None, format!("{name}, line {}: {why}", index + 1), hint);
            }
        }
    }

    fn read_dependencies(&mut self) {
        self.read_lines(
            "lab.dep",
            "write DEVICE: DEVICE..., with the names of lab.conf",
            |own, line| {
                let (waiting, others) = line.split_once(':').ok_or("there is no colon")?;
                let (waiting, others) = (waiting.split_whitespace(), others.split_whitespace());
                for name in waiting.clone().chain(others.clone()) {
                    if !own.draft.reserved.contains(name) {
                        own.draft.warn(
                            None,
                            format!("lab.dep names {name}, which is not a device"),
                            "nothing waits for it",
                        );
                    }
                }
                let others = Vec::from_iter(
                    others.filter(|name| own.draft.reserved.contains(*name)).map(String::from),
                );
                for name in waiting.filter(|name| own.draft.reserved.contains(*name)) {
                    if let Some(node) = own.draft.scenario.nodes.get_mut(name) {
                        node.depends_on.extend(others.clone());
                    }
                }
                Ok(())
            },
        );
    }

    fn read_external_links(&mut self) {
        self.read_lines("lab.ext", "write a collision domain and one of the host's interfaces, as in `A eth1`", |own, line| {
            let (domain, device) = line.split_once([' ', '\t']).ok_or("there is no interface")?;
            let device = device.trim();
            let hub = own.hubs.get(domain).ok_or(format!("there is no collision domain {domain}"))?;
            if !conf::is_name(device) {
                let message = format!("lab.ext joins {domain} to `{device}`, which is not the name of an interface");
                own.draft.leave_out(None, message, "name one of the host's");
                return Ok(());
            }
            let socket = Node { interface: Some(device.into()), ..plain(NodeType::Rj45) };
            let socket = own.draft.add_implied(device, socket, None);
            own.draft.add_link([End::at(hub), End::at(&socket)], None);
            Ok(())
        });
    }
}

/// The host's and the device's addresses in Netkit's `tap,HOST,GUEST`.
fn tap(value: &str) -> Option<[Ipv4Addr; 2]> {
    let (host, guest) = value.strip_prefix("tap,")?.split_once(',')?;
    Some([host.trim().parse().ok()?, guest.trim().parse().ok()?])
}
