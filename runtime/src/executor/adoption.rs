//! Taking over what another daemon has built.

use std::{
    collections::HashMap,
    ffi::{OsStr, OsString},
    fs,
    path::Path,
    sync::Arc,
};

use fabric::Fabric;
use host::STOP_GRACE;
use kernel::{Context, Process, mark::Mark, netlink::PeerEvent};
use planner::{Layout, Resource, Step, plan};
use services::ServicePlan;

use super::{Executor, Hosts, lag_alarm, start_fabric};
use crate::{Result, context::RunContext, journal::Checkpoint};

/// In the private folder while an adoption builds a new fabric, which the next must not take for whole.
const UNFINISHED_FABRIC: &str = "fabric.unfinished";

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
            if let Some(channel) = vnoded::channel_of(&process)? {
                found.nodes.insert(channel.file_name().unwrap_or_default().into(), process);
            } else if Fabric::is(&process)? {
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
    /// [`Executor::end_adoption`] comes last.
    pub(crate) fn adopt(
        run_context: Arc<RunContext>,
        mut survivors: Survivors,
        layout: Layout,
        checkpoint: &Checkpoint,
    ) -> Result<(Self, bool)> {
        let adopt = |process| {
            Fabric::adopt(
                &run_context.private,
                process,
                run_context.hurry.clone(),
                lag_alarm(&run_context),
            )
        };
        let unfinished = run_context.private.join(UNFINISHED_FABRIC);
        if unfinished.exists() {
            kernel::end_all(&survivors.fabric.take(), STOP_GRACE)?;
        }
        let old = survivors.fabric.map(adopt).transpose()?.flatten();
        let has_lost_fabric = old.is_none();
        if has_lost_fabric {
            fs::write(unfinished, "").doing("note that the session needs a new fabric")?;
        }
        let fabric = old.map_or_else(|| start_fabric(&run_context), Ok)?;
        let mut names = Arc::default();
        let mut nodes = Vec::new();
        for resource in layout.resources().values() {
            match resource {
                Resource::Names(lines) => names = lines.clone(),
                Resource::Node { id, name, settings, container, .. } => {
                    nodes.push((*id, name, (settings.is_physical, container.as_deref())))
                }
                _ => {}
            }
        }
        let files = nodes
            .iter()
            .map(|(_, name, _)| run_context.session.dir.join(format!("{name}.conf/etc.hosts")));
        let mut executor = Self::around(
            run_context.clone(),
            fabric,
            Hosts::resume(&run_context.private, names, files.collect()),
        )?;
        executor.is_disowned = true;
        executor.nodes.images.recall(&run_context);
        for (id, name, nature) in nodes {
            let Some(process) = survivors.nodes.remove(OsStr::new(name)) else { continue };
            executor.nodes.register(
                id,
                name,
                process,
                nature,
                checkpoint.services.get(&id).cloned(),
            )?;
            if let Some((service, groups)) = checkpoint.starting.get(&id) {
                executor.service_manager.abort_start(&*executor.nodes.get(id)?, service, groups);
            }
        }
        for resource in layout.resources().values() {
            executor.report(match resource {
                Resource::Program(program) => executor.adopt_program(program),
                Resource::Ports { node, ports } => (executor.nodes.get(*node))
                    .map_or(Ok(()), |node| executor.ports.publish(&node, ports)),
                _ => Ok(()),
            });
        }
        // The rest were being added.
        kernel::end_all(survivors.nodes.values(), STOP_GRACE)?;
        executor.watch_interfaces(Some(PeerEvent::Missed))?;
        executor.meter.rewire(layout.links());
        executor.running = layout.into();
        executor.is_disowned = false;
        Ok((executor, has_lost_fabric))
    }

    /// Notes that the fabric is whole, or else has been ended.
    pub(crate) fn end_adoption(&self) {
        self.report(kernel::tree::remove_file(&self.run_context.private.join(UNFINISHED_FABRIC)));
    }

    /// Lets go of all that it has, which runs on.
    pub(crate) fn disown(mut self) {
        self.is_disowned = true;
        self.fabric.disown();
    }

    /// Asks the nodes where their computed routes lead, and takes those to be out of date.
    pub(crate) fn read_routes_from_nodes(&mut self) {
        for resource in self.running.routes().resources().values() {
            let Resource::Routes(mut routes) = resource.clone() else { continue };
            let found = self.in_node(routes.node).and_then(|mut node| node.own_routes());
            routes.table =
                Arc::new(found.into_iter().flatten().map(|to| (to, Default::default())).collect());
            Arc::make_mut(&mut self.running).insert(Resource::Routes(routes));
        }
    }

    /// Removes whatever an unfinished plan has made on its way from `old` to `wanted`. Every other step can be taken
    /// twice, so the same plan can then be carried out from its beginning.
    pub(crate) fn clear_way(
        &mut self,
        service_plan: &Arc<ServicePlan>,
        old: &Layout,
        wanted: &Layout,
    ) -> Result<()> {
        let running = self.running.clone();
        let steps = plan(&running, wanted).into_iter().flat_map(|phase| phase.steps);
        let made =
            steps.filter_map(
                |step| if let Step::Create(resource) = step { Some(resource) } else { None },
            );
        // A node that is only being restarted keeps its files.
        let is_new = |resource: &&Resource| match (resource, old.resources().get(&resource.key())) {
            (Resource::Node { name, .. }, Some(Resource::Node { name: before, .. })) => {
                name != before
            }
            _ => true,
        };
        let outcome = self.take_away(service_plan, made.filter(is_new));
        self.running = running;
        outcome
    }
}
