//! Calls about EMANE's settings and events. Each event becomes an edit of the scenario.

use api::{EditOptions, Move};
use runtime::{Error, Result, Session};
use scenario::{
    Decibels, EmaneSettings, Geo, LinkId, LinkOptions, Probability, RadioPair, Rate, Scenario,
    Setting, Time,
    emane::{Model, known_settings},
    spectrum::NO_PATH,
};

use super::{
    Call, bad, find_node,
    from_proto::{self, widen},
    pb::{self, emane_events_request::EventType},
    sessions::warn,
    to_proto,
};

pub(super) fn get_settings(
    call: &Call,
    request: pb::GetEmaneModelConfigRequest,
) -> Result<pb::GetEmaneModelConfigResponse> {
    let node = find_node(&*call.session(request.session_id)?, request.node_id)
        .map(|found| found.1)
        .unwrap_or_default();
    let known = Model::named(&request.model).into_iter().flat_map(known_settings);
    let usual = known.map(|own| {
        (own.name.into(), to_proto::option(own.name, own.name, own.kind, own.usual, own.part))
    });
    let of = |interface| {
        node.emane.iter().find(|own| own.model == request.model && own.interface == interface)
    };
    // An interface has its node's settings where it has none of its own.
    let own = [None, u32::try_from(request.iface_id).ok()]
        .into_iter()
        .filter_map(of)
        .flat_map(to_proto::emane_options);
    Ok(pb::GetEmaneModelConfigResponse { config: usual.chain(own).collect() })
}

pub(super) fn set_settings(
    call: &Call,
    request: pb::SetEmaneModelConfigRequest,
) -> Result<pb::SetEmaneModelConfigResponse> {
    let session = call.session(request.session_id)?;
    let given = request.emane_model_config.unwrap_or_default();
    let applied = session.change_node(find_node(&session, given.node_id)?.0, move |node| {
        from_proto::emane(
            node,
            &given.model,
            given.iface_id,
            given.config.iter().map(|(key, value)| (key, value, "")),
        );
        Ok(())
    })?;
    warn(&session, Vec::new(), &applied.warnings);
    Ok(pb::SetEmaneModelConfigResponse { result: true })
}

pub(super) fn channel(
    call: &Call,
    request: pb::GetEmaneEventChannelRequest,
) -> Result<pb::GetEmaneEventChannelResponse> {
    call.session(request.session_id)?;
    Err(Error::NotFound(
        "EMANE itself does not run, so there is no event channel; use the EmaneEvents call".into(),
    ))
}

/// CORE only has its GUI draw or remove a line. Here those follow the radios' contacts.
pub(super) fn link(call: &Call, request: pb::EmaneLinkRequest) -> Result<pb::EmaneLinkResponse> {
    call.session(request.session_id).map(|_| pb::EmaneLinkResponse { result: false })
}

/// A radio on an emane network.
#[derive(Clone)]
struct Nem {
    link: LinkId,
    node: String,
    interface: u32,
    network: String,
}

/// The radio with the number `nem`, or else the one that is this `interface` of this `node`.
fn find_nem(session: &Session, nem: Option<i32>, node: i32, interface: i32) -> Result<Nem> {
    let found = session.with_network(|network| {
        network.nem_ids().into_iter().find_map(|(id, number)| {
            let link = &network.links()[network.link_index(id)?];
            let end = link.member()?;
            let member = &network.nodes()[end.node_index];
            let is_it = nem
                .map_or((member.id.0, end.number) == (node as u32, interface as u32), |nem| {
                    nem as u32 == number
                });
            let network = network.nodes()[link.ends[link.radio_side?].node_index].name.clone();
            is_it.then(|| Nem {
                link: id,
                node: member.name.clone(),
                interface: end.number,
                network,
            })
        })
    });
    found.ok_or_else(|| match nem {
        Some(number) => Error::NotFound(format!("there is no NEM {number}")),
        None => {
            Error::NotFound(format!("interface {interface} of node {node} is on no EMANE network"))
        }
    })
}

/// Sets the loss of what each of two radios sends to the other.
fn set_losses(session: &Session, nems: [Nem; 2], losses: [Option<f32>; 2]) -> Result<()> {
    let edit = move |scenario: &mut Scenario| {
        for side in [0, 1] {
            let link = scenario.links.iter_mut().find(|link| link.id == Some(nems[side].link));
            let table = &mut link.ok_or(Error::NoLink(nems[side].link))?.radio.path_loss;
            let loss = losses[side].map(|loss| Decibels(widen(loss).clamp(0.0, NO_PATH)));
            table.extend(loss.map(|loss| (nems[1 - side].node.clone(), loss)));
        }
        Ok(())
    };
    session.edit(EditOptions::DRAFT, edit).map(drop)
}

pub(super) fn pathloss(call: &Call, request: pb::EmanePathlossesRequest) -> Result<()> {
    let session = call.session(request.session_id)?;
    let first = find_nem(&session, None, request.node1_id, request.iface1_id)?;
    let second = find_nem(&session, None, request.node2_id, request.iface2_id)?;
    set_losses(&session, [first, second], [Some(request.rx1), Some(request.rx2)])
}

pub(super) fn event(call: &Call, request: pb::EmaneEventsRequest) -> Result<()> {
    let session = call.session(request.session_id)?;
    match request.event_type.ok_or_else(|| bad("the request has no event"))? {
        EventType::Location(event) => locate(&session, &event),
        EventType::CommEffect(event) => set_effects(&session, &event),
        EventType::Fading(event) => set_fading(&session, event),
        EventType::Pathloss(event) => {
            let first = find_nem(&session, event.nem1_id, event.node1_id, event.iface1_id)?;
            let second = find_nem(&session, event.nem2_id, event.node2_id, event.iface2_id)?;
            set_losses(
                &session,
                [first, second],
                [event.forward1.or(event.reverse2), event.forward2.or(event.reverse1)],
            )
        }
        EventType::Antenna(_) => Err(bad(
            "EMANE's antenna profiles are not honoured; give the radio a `beamwidth` or a `pattern`",
        )),
    }
}

fn locate(session: &Session, event: &pb::LocationEvent) -> Result<()> {
    let node = find_nem(session, event.nem_id, event.node_id, event.iface_id)?.node;
    let geo =
        Geo { latitude: widen(event.lat), longitude: widen(event.lon), altitude: widen(event.alt) };
    session.move_nodes(vec![Move { node, position: None, geo: Some(geo) }])?;
    if [event.magnitude, event.roll, event.pitch, event.yaw]
        .into_iter()
        .flatten()
        .any(|value| value != 0.0)
    {
        warn(
            session,
            vec!["the velocity and the orientation in a location event are not honoured".into()],
            &[],
        );
    }
    Ok(())
}

fn set_effects(session: &Session, event: &pb::CommEffectEvent) -> Result<()> {
    let first = find_nem(session, event.nem1_id, event.node1_id, event.iface1_id)?;
    let second = find_nem(session, event.nem2_id, event.node2_id, event.iface2_id)?;
    let nodes = [first.node, second.node];
    let known = session.with_network(|network| {
        let own = network
            .scenario()
            .nodes
            .get(&first.network)
            .filter(|own| own.emane_model() == Some(Model::CommEffect))?;
        Some(own.pairs.iter().find(|pair| pair.joins(&nodes)).cloned())
    });
    let known = known
        .ok_or_else(|| bad(format!("{} does not have the commeffect model", first.network)))?;
    let time =
        |name, seconds| Ok::<_, Error>(Some(Time::from_secs(from_proto::natural(name, seconds)?)));
    let chance = |percent: f64| Some(Probability::from_fraction(percent / 100.0));
    let options = LinkOptions {
        delay: time("delay", event.delay)?,
        jitter: time("jitter", event.jitter)?,
        loss: chance(widen(event.loss)),
        duplicate: chance(event.dup.into()),
        rate: Some(Rate::from_bits_per_second(from_proto::natural("unicast", event.unicast)?)),
        ..LinkOptions::default()
    };
    let mut pair = RadioPair {
        linked: Some(true),
        ..known.unwrap_or(RadioPair { nodes: nodes.clone(), ..RadioPair::default() })
    };
    pair.change(&options, Some(&nodes[0]));
    session.set_pair(first.network, pair, EditOptions::DRAFT)?;
    if event.broadcast != event.unicast {
        warn(session, vec!["a pair has one rate, so `broadcast` is not honoured".into()], &[]);
    }
    Ok(())
}

/// Gives the radio settings of its own, which are those that it had with another fading model.
fn set_fading(session: &Session, event: pb::FadingSelectionEvent) -> Result<()> {
    let Nem { node, interface, network, .. } =
        find_nem(session, event.nem_id, event.node_id, event.iface_id)?;
    let applied = session.edit(EditOptions::DRAFT, move |scenario| {
        let model =
            scenario.nodes.get(&network).and_then(|own| own.model.clone()).unwrap_or_default();
        let held =
            scenario.emane_settings(&network, (&node, interface)).map(|(_, own)| own.parts.clone());
        let mut own =
            EmaneSettings { model, interface: Some(interface), parts: held.unwrap_or_default() };
        own.parts
            .entry("phy".into())
            .or_default()
            .insert("fading.model".into(), Setting(event.model));
        let member = scenario
            .nodes
            .get_mut(&node)
            .ok_or_else(|| Error::NotFound(format!("{node} has gone")))?;
        member.emane.retain(|old| (&old.model, old.interface) != (&own.model, own.interface));
        member.emane.push(own);
        Ok(())
    })?;
    warn(session, Vec::new(), &applied.warnings);
    Ok(())
}
