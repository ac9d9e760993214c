//! The media of radio networks, and the devices on them.

use fabric::{SpectrumSettings, Transceiver};
use scenario::{Network, ResolvedLink, radio::Radio};

use super::{Capabilities, Layout};
use crate::{Device, Resource};

impl Layout {
    /// Adds the radio networks that are on this machine.
    pub(super) fn radios(&mut self, network: &Network, capabilities: &Capabilities) {
        for radio in network
            .radios()
            .iter()
            .filter(|radio| capabilities.has(radio.id) && !radio.has_physical_layer)
        {
            self.air(network, radio);
        }
        // All radio networks are on one machine.
        let spectrum = network.spectrum().clone();
        let links = spectrum
            .radios
            .iter()
            .filter_map(|radio| Some(&network.links()[network.link_index(radio.link)?]));
        let devices = Vec::from_iter(links.map(|link| Device::radio(link).index()));
        if spectrum.radios.first().is_some_and(|radio| capabilities.has(radio.network)) {
            self.insert(Resource::Spectrum(SpectrumSettings { spectrum, devices }));
        }
    }

    /// Adds the medium of a radio network with no physical layer, and its pairs.
    pub(super) fn air(&mut self, network: &Network, radio: &Radio) {
        let id = radio.id;
        let seed = network.scenario().seed;
        self.insert(Resource::Air { network: id, settings: radio.settings, seed });
        for &(pair, exception) in &radio.exceptions {
            let devices = pair.map(|link| Device::radio(&network.links()[link]));
            self.insert(Resource::Exception { network: id, devices, exception: exception.into() });
        }
    }
}

/// The device of `link`, whose end `side` is at the radio network `radio`.
pub(super) fn device(
    network: &Network,
    radio: &Radio,
    link: &ResolvedLink,
    side: usize,
) -> Resource {
    let (device, mtu) = (Device::radio(link), link.mtu);
    if radio.has_physical_layer {
        return Resource::SpectrumTap { device, mtu };
    }
    let end = link.ends[1 - side];
    let member = &network.nodes()[end.node_index];
    let transceiver = Transceiver {
        tap: device.tap(),
        node: member.id,
        mac: end.interface.map(|position| member.interfaces[position].mac),
        up: link.up,
        is_access_point: radio
            .access_points
            .iter()
            .any(|&index| network.links()[index].id == link.id),
    };
    Resource::Radio { device, network: radio.id, radio: transceiver, mtu }
}
