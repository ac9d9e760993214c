//! Who hears whom, and what the radios have measured.

use std::collections::HashMap;

use api::RadioView;
use fabric::RadioStatus;
use planner::Device;
use scenario::{Frequency, LinkId, Network, Rate, ResolvedLink, space::Space};

use super::Session;
use crate::{
    Result,
    events::{Contacts, RadioContact},
    scheduler,
};

impl Session {
    /// The radios that hear each other, or in a session that is not running, would. Beside those it gives what each
    /// radio with a physical layer has measured.
    pub fn contacts(&self) -> Result<(Contacts, Vec<RadioView>)> {
        let snapshot = self.snapshot();
        let network = snapshot.network();
        let Some(live) = &snapshot.live else {
            let contacts = scheduler::contacts(network, &Space::new(network, |_| None));
            return Ok((Contacts { time: Default::default(), contacts }, Vec::new()));
        };
        let mut contacts = live.scheduler.contacts();
        let has_spectrum =
            snapshot.compiled.layout.resources().contains_key(&planner::Key::Spectrum);
        let Some(handles) = snapshot.running().ok().filter(|_| has_spectrum) else {
            return Ok((contacts, Vec::new()));
        };
        let measured = Measurements::new(network, handles.fabric.spectrum_status()?);
        contacts.contacts.iter_mut().for_each(|contact| measured.add_to(contact));
        let radios = network.spectrum().radios.iter().filter_map(|radio| measured.view(radio.link));
        Ok((contacts, radios.collect()))
    }
}

struct Measurements<'a> {
    network: &'a Network,
    /// By the index of each radio's device.
    links: HashMap<u32, &'a ResolvedLink>,
    radios: HashMap<LinkId, RadioStatus>,
}

impl<'a> Measurements<'a> {
    fn new(network: &'a Network, all: Vec<RadioStatus>) -> Self {
        let radios = network.links().iter().filter(|link| link.radio_side.is_some());
        let links: HashMap<_, _> = radios.map(|link| (Device::radio(link).index(), link)).collect();
        let radios = all
            .into_iter()
            .filter_map(|status| Some((links.get(&status.id)?.id, status)))
            .collect();
        Self { network, links, radios }
    }

    fn add_to(&self, contact: &mut RadioContact) {
        let [Some(a), Some(b)] = contact.links.map(|link| self.radios.get(&link)) else { return };
        let Some((_, directions)) = &mut contact.signals else { return };
        for (view, (from, to)) in directions.iter_mut().zip([(a, b), (b, a)]) {
            view.sinr = to.peers.iter().find(|peer| peer.id == from.id).and_then(|peer| peer.sinr);
            if let Some(peer) = from.peers.iter().find(|peer| peer.id == to.id) {
                view.rate = peer.rate.map(Rate::from_bits_per_second);
                (view.sent, view.retries, view.failed) = (peer.sent, peer.retries, peer.failed);
            }
        }
    }

    fn view(&self, id: LinkId) -> Option<RadioView> {
        let status = self.radios.get(&id)?;
        let link = self.links[&status.id];
        let name = |index: usize| self.network.nodes()[index].name.clone();
        let access_point = status.access_point.and_then(|device| self.links.get(&device)?.member());
        Some(RadioView {
            network: name(link.ends[link.radio_side?].node_index),
            node: name(link.member()?.node_index),
            link: id,
            frequency: Frequency(status.frequency),
            noise: status.noise,
            channel_use: status.busy,
            sending: status.sending,
            access_point: access_point.map(|end| name(end.node_index)),
        })
    }
}
