//! The states of a session, each with what exists in it.

use std::{collections::HashMap, sync::Arc, thread::JoinHandle};

use host::Folder;
use scenario::Network;

use super::background::Background;

use crate::{context::RunContext, executor::Executor, hooks::Hooks, scheduler::Scheduler};

/// Dropping a state ends what it has: the nodes and the fabric first, and then what hooks have left running.
#[expect(clippy::large_enum_variant, reason = "there is one for each session")]
pub(super) enum Lifecycle {
    /// Nothing runs. There is a folder before the first start, and after a stop if it is to be preserved.
    Stopped(Option<Folder>),
    /// A start has begun, and the hooks that come before the network run.
    Starting(Run),
    /// The fabric exists, and so may nodes and links.
    Running(Emulation, Run),
    /// It has been stopped for good.
    Deleted,
    /// It is the next daemon's.
    HandedOver,
}

/// What exists from a start until its stop.
pub(super) struct Run {
    pub hooks: Hooks,
    pub run_context: Arc<RunContext>,
    pub folder: Folder,
}

/// The network that a run has built.
pub(super) struct Emulation {
    pub executor: Executor,
    pub scheduler: Arc<Scheduler>,
    /// Whether the start has got as far as the services.
    pub has_services: bool,
    /// Whether the start is still under way, hooks and all.
    pub is_starting: bool,
    /// For each node, the thread of the timeline's last action on its services.
    pub service_work: HashMap<String, JoinHandle<()>>,
    pub background: Background,
    /// The network of a failed edit that cannot be undone until the fabric answers again.
    pub postponed_undo: Option<Arc<Network>>,
    /// The last reason why routes could not follow a move.
    pub routing_fault: String,
}

impl Lifecycle {
    pub(super) fn run(&self) -> Option<&Run> {
        match self {
            Self::Starting(run) | Self::Running(_, run) => Some(run),
            _ => None,
        }
    }

    pub(super) fn run_mut(&mut self) -> Option<&mut Run> {
        match self {
            Self::Starting(run) | Self::Running(_, run) => Some(run),
            _ => None,
        }
    }

    pub(super) fn emulation(&self) -> Option<&Emulation> {
        if let Self::Running(emulation, _) = self { Some(emulation) } else { None }
    }

    pub(super) fn emulation_mut(&mut self) -> Option<&mut Emulation> {
        if let Self::Running(emulation, _) = self { Some(emulation) } else { None }
    }

    pub(super) fn folder(&self) -> Option<&Folder> {
        match self {
            Self::Stopped(folder) => folder.as_ref(),
            _ => self.run().map(|run| &run.folder),
        }
    }

    /// From starting to running.
    pub(super) fn add_emulation(&mut self, executor: Executor, scheduler: Arc<Scheduler>) {
        let Self::Starting(run) = std::mem::replace(self, Self::Stopped(None)) else {
            unreachable!("only a session that is starting gets an executor");
        };
        let emulation = Emulation {
            executor,
            scheduler,
            has_services: false,
            is_starting: false,
            service_work: HashMap::new(),
            background: Background::default(),
            postponed_undo: None,
            routing_fault: String::new(),
        };
        *self = Self::Running(emulation, run);
    }

    /// From starting or running to stopped. It returns when every process of the run has ended.
    pub(super) fn end_run(&mut self) {
        let run = match std::mem::replace(self, Self::Stopped(None)) {
            Self::Starting(run) => run,
            Self::Running(emulation, run) => {
                emulation.scheduler.close();
                drop(emulation);
                run
            }
            other => {
                *self = other;
                return;
            }
        };
        drop(run.hooks);
        *self = Self::Stopped(Some(run.folder));
    }

    /// From any state to handed over. Whatever runs goes on running.
    pub(super) fn hand_over(&mut self) {
        if let Some(run) = self.run_mut() {
            run.hooks.disown();
        }
        if let Self::Running(emulation, _run) = std::mem::replace(self, Self::HandedOver) {
            emulation.scheduler.close();
            emulation.executor.disown();
        }
    }

    /// Takes the folder of a stopped session, if it `is_wanted`.
    pub(super) fn take_folder(
        &mut self,
        is_wanted: impl FnOnce(&Folder) -> bool,
    ) -> Option<Folder> {
        let Self::Stopped(folder) = self else { return None };
        folder.take_if(|folder| is_wanted(folder))
    }
}
