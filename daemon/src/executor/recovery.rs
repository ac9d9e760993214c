//! Taking over what another daemon has built, and making room for what has to be built again.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, atomic::AtomicBool},
};

use fabric::Fabric;
use kernel::{Process, mark::Mark};
use machine::STOP_GRACE;
use scenario::NodeId;
use services::Provision;

use super::{
    Executor, Hosts, Meter, Site, lag_alarm, obituary, outside::label, steps::tolerate_absence,
};
use crate::{
    Result,
    journal::Memory,
    plan::{Key, Layout, Part, Step, plan, removals},
};

/// The processes of a session that has no daemon.
#[derive(Default)]
pub(crate) struct Survivors {
    fabric: Option<Process>,
    /// By channel.
    nodes: HashMap<PathBuf, Process>,
}

impl Survivors {
    /// Those of the session in `dir`, and their mark. `None` if it has neither a node nor its fabric.
    pub(crate) fn find(dir: &Path, private: &Path) -> Result<Option<(Self, Mark)>> {
        let mut found = Self::default();
        for process in kernel::mark::find_session(dir)? {
            if let Some(channel) = vnoded::channel_of(&process) {
                found.nodes.insert(channel, process);
            } else if Fabric::is_of(private, &process) {
                found.fabric = Some(process);
            }
        }
        let mark =
            found.fabric.iter().chain(found.nodes.values()).next().map(Mark::of).transpose()?;
        Ok(mark.map(|mark| (found, mark)))
    }
}

impl Executor {
    /// Takes over `survivors`, which were built as `layout`. It also says whether the fabric had ended. Then
    /// there is a new one, and [`Executor::forget_links`] must follow.
    pub(crate) fn adopt(
        site: Arc<Site>,
        mut survivors: Survivors,
        layout: Layout,
        memory: &Memory,
    ) -> Result<(Self, bool)> {
        let adopt = |process| Fabric::adopt(&site.private, process, lag_alarm(&site)).ok();
        let old = survivors.fabric.and_then(adopt);
        let has_lost_fabric = old.is_none();
        let fabric =
            old.map_or_else(|| Fabric::start(&site.private, &site.mark, lag_alarm(&site)), Ok)?;
        let (mut names, mut nodes) = (Arc::default(), Vec::new());
        for part in layout.parts().values() {
            match part {
                Part::Names(lines) => names = lines.clone(),
                Part::Node { id, name, settings, .. } => {
                    nodes.push((*id, name, settings.is_physical))
                }
                _ => {}
            }
        }
        let files =
            nodes.iter().map(|(_, name, _)| site.dir.join(format!("{name}.conf/etc.hosts")));
        let mut executor = Self::around(
            site.clone(),
            fabric,
            Hosts::resume(&site.private, names, files.collect()),
        )?;
        for (id, name, is_physical) in nodes {
            let Some(process) = survivors.nodes.remove(&site.dir.join(name)) else { continue };
            executor.nodes.enrol(
                id,
                name,
                process,
                is_physical,
                memory.services.get(&id).cloned(),
            )?;
            if let Some((service, groups)) = memory.starting.get(&id) {
                executor.steward.abort_start(&*executor.nodes.get(id)?, service, groups);
            }
        }
        // The rest were being added.
        kernel::end_all(survivors.nodes.values(), STOP_GRACE)?;
        executor.meter.rewire(layout.links());
        executor.running = layout.into();
        Ok((executor, has_lost_fabric))
    }

    /// Asks the nodes where their computed routes lead, and takes those to be out of date.
    pub(crate) fn doubt_routes(&mut self) {
        for part in self.running.routes().parts().values() {
            let Part::Routes(mut routes) = part.clone() else { continue };
            let found = self.in_node(routes.node).and_then(|mut node| node.own_routes());
            routes.table =
                Arc::new(found.into_iter().flatten().map(|to| (to, Default::default())).collect());
            Arc::make_mut(&mut self.running).insert(Part::Routes(routes));
        }
    }

    /// Removes whatever another daemon has made on its way to `wanted`. Every other step can be taken
    /// twice, so the same plan can then be carried out from its beginning.
    pub(crate) fn clear_way(&mut self, provision: &Arc<Provision>, wanted: &Layout) -> Result<()> {
        let running = self.running.clone();
        let steps = plan(&running, wanted).into_iter().flat_map(|phase| phase.steps);
        let made =
            steps.filter_map(|step| if let Step::Create(part) = step { Some(part) } else { None });
        let outcome = self.take_away(provision, made);
        self.running = running;
        outcome
    }

    fn take_away<'a>(
        &mut self,
        provision: &Arc<Provision>,
        parts: impl Iterator<Item = &'a Part>,
    ) -> Result<()> {
        self.carry_out(
            &Vec::from_iter(removals(parts)),
            provision,
            &AtomicBool::new(false),
            &|_, _, _| {},
        )
    }

    /// The nodes that should have a process, and have none.
    pub(crate) fn dead_nodes(&self) -> Vec<NodeId> {
        let nodes = self
            .running
            .parts()
            .keys()
            .filter_map(|key| if let Key::Node(id) = key { Some(*id) } else { None });
        nodes.filter(|&id| !self.nodes.is_alive(id)).collect()
    }

    /// Ends `nodes` and removes their links, so that the next plan makes them afresh. Their files stay.
    pub(crate) fn scrap(&mut self, provision: &Arc<Provision>, nodes: &[NodeId]) -> Result<()> {
        let running = self.running.clone();
        let parts = running.dependents(|key| matches!(key, Key::Node(id) if nodes.contains(&id)));
        self.take_away(
            provision,
            parts.iter().copied().filter(|part| !matches!(part, Part::Node { .. })),
        )?;
        self.nodes.stop(nodes);
        parts.iter().for_each(|part| Arc::make_mut(&mut self.running).remove(part.key()));
        Ok(nodes
            .iter()
            .try_for_each(|&id| self.site.ledger.give_back(Some(&label(Key::Node(id)))))?)
    }

    /// Starts a fabric in place of the one that it has. [`Executor::forget_links`] must follow.
    pub(crate) fn replace_fabric(&mut self) -> Result<()> {
        self.nodes.obituaries.expect(self.fabric.process());
        self.fabric.stop();
        self.fabric =
            Fabric::start(&self.site.private, &self.site.mark, lag_alarm(&self.site))?.into();
        self.meter = Meter::new(self.fabric.clone()).into();
        Ok(self.nodes.obituaries.watch(self.fabric.process(), obituary::OF_FABRIC.into())?)
    }

    /// Lets go of all that went with an earlier fabric, so that the next plan makes it afresh. Services are
    /// among that, since what they did to interfaces is lost. The nodes' other processes run on.
    pub(crate) fn forget_links(&mut self, provision: &Arc<Provision>) -> Result<()> {
        let running = self.running.clone();
        let lost =
            running.dependents(|key| !matches!(key, Key::Names | Key::Node(_) | Key::Uplink(_)));
        let is_elsewhere =
            |part: &&Part| part.touches_host() || matches!(part, Part::Services { .. });
        self.take_away(provision, lost.iter().copied().filter(is_elsewhere))?;
        for part in lost {
            // The kernel frees the old namespace in the background, and not while anyone holds it.
            if let Part::Cable { node, name, .. } = part {
                tolerate_absence(self.in_node(*node).and_then(|mut node| {
                    node.link(name).and_then(|state| node.delete_link(state.index))
                }))?;
            }
            Arc::make_mut(&mut self.running).remove(part.key());
        }
        Ok(())
    }
}
