//! Taking over what another daemon has built, and making room for what has to be built again.

use std::{
    collections::HashMap,
    ffi::{OsStr, OsString},
    path::Path,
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
    Error, Result,
    journal::{Memory, Restart},
    plan::{Key, Layout, Part, Stage, Step, plan, removals},
    pool::lock,
};

/// The processes of a session that has no daemon.
#[derive(Default)]
pub(crate) struct Survivors {
    fabric: Option<Process>,
    /// By name.
    nodes: HashMap<OsString, Process>,
}

impl Survivors {
    /// Those of the session in `dir`, and their mark. `None` if it has neither a node nor its fabric.
    pub(crate) fn find(dir: &Path) -> Result<Option<(Self, Mark)>> {
        let mut found = Self::default();
        for process in kernel::mark::find_session(dir)? {
            if let Some(channel) = vnoded::channel_of(&process) {
                found.nodes.insert(channel.file_name().unwrap_or_default().into(), process);
            } else if Fabric::is(&process) {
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
    /// there is a new one, and [`Executor::forget_links`] must follow. A failure ends no node.
    pub(crate) fn adopt(
        site: Arc<Site>,
        mut survivors: Survivors,
        layout: Layout,
        memory: &Memory,
    ) -> Result<(Self, bool)> {
        let adopt = |process| Fabric::adopt(&site.private, process, lag_alarm(&site));
        let old = survivors.fabric.map(adopt).transpose()?.flatten();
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
        executor.is_disowned = true;
        for (id, name, is_physical) in nodes {
            let Some(process) = survivors.nodes.remove(OsStr::new(name)) else { continue };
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
        (executor.running, executor.is_disowned) = (layout.into(), false);
        Ok((executor, has_lost_fabric))
    }

    /// Lets go of all that it has, which runs on.
    pub(crate) fn disown(mut self) {
        self.is_disowned = true;
        self.fabric.disown();
    }

    /// Chooses whether plans go on past services that fail, and gives the failures that they have gone past.
    pub(crate) fn excuse_services(&self, excuses: bool) -> Vec<Error> {
        std::mem::replace(&mut *lock(&self.excused), excuses.then(Vec::new)).unwrap_or_default()
    }

    pub(super) fn excuse(&self, stage: Stage, error: Error) -> Result<()> {
        match &mut *lock(&self.excused) {
            Some(excused) if stage == Stage::Services => excused.push(error),
            _ => return Err(error),
        }
        Ok(())
    }

    /// Ends what `restart` has not finished, so that it counts as ended again.
    pub(crate) fn give_up(&self, restart: &Restart) {
        self.nodes.stop(&restart.nodes);
        if restart.fabric {
            self.nodes.obituaries.expect(self.fabric.process());
            self.fabric.stop();
        }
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

    /// Removes whatever another daemon has made on its way from `old` to `wanted`. Every other step can be taken
    /// twice, so the same plan can then be carried out from its beginning.
    pub(crate) fn clear_way(
        &mut self,
        provision: &Arc<Provision>,
        old: &Layout,
        wanted: &Layout,
    ) -> Result<()> {
        let running = self.running.clone();
        let steps = plan(&running, wanted).into_iter().flat_map(|phase| phase.steps);
        let made =
            steps.filter_map(|step| if let Step::Create(part) = step { Some(part) } else { None });
        // A node that is only being restarted keeps its files.
        let is_new = |part: &&Part| match (part, old.parts().get(&part.key())) {
            (Part::Node { name, .. }, Some(Part::Node { name: before, .. })) => name != before,
            _ => true,
        };
        let outcome = self.take_away(provision, made.filter(is_new));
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

    /// The nodes of `layout` that have no process.
    pub(crate) fn dead_nodes(&self, layout: &Layout) -> Vec<NodeId> {
        let nodes = layout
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
