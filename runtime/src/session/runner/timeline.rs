//! What the scenario clock asks of the session's thread. Links change and faults begin here, in the order
//! of the timeline. Whatever takes a while is begun here and waited for on a thread of its own.

use std::{fs::File, os::fd::AsFd, sync::Arc, time::Instant};

use api::{CheckOutcome, EditOptions, ServiceAction};
use kernel::{Context, lock, wait_readable};
use nix::sys::signal::Signal;
use scenario::{
    Hook, State, Time,
    schedule::{Action, LinkChange, MobilityModel, Transition},
};

use super::{
    Runner,
    background::{Permit, Refusal},
};
use crate::{
    Error, Result,
    hooks::Running,
    journal::{Entry, Journal},
    scheduler::{Callbacks, Scheduler, Task, TimelineJob},
    session::Job,
};

/// The rest of a task, which may take a while.
type Remainder = Box<dyn FnOnce() -> Result<CheckOutcome> + Send>;

impl Runner {
    /// How the session's scheduler reaches it.
    pub(super) fn callbacks(&self, journal: Arc<Journal>) -> Callbacks {
        let session = self.session.clone();
        let send = move |job| {
            let Some(session) = session.upgrade() else { return };
            let scheduler =
                lock(&session.shared.snapshot).live.as_ref().map(|live| live.scheduler.clone());
            if let Some(scheduler) = scheduler {
                session.send(Job::Edit, move |runner| runner.run_timeline_job(scheduler, job));
            }
        };
        let shared = self.shared.clone();
        Callbacks { emit: Box::new(move |what| shared.emit(what)), send: Box::new(send), journal }
    }

    /// `scheduler` may be that of an earlier run.
    fn run_timeline_job(&mut self, scheduler: Arc<Scheduler>, job: TimelineJob) {
        // A stop may be waiting behind any number of these.
        if self.shared.interrupt.is_set() || scheduler.is_closed() {
            return;
        }
        match job {
            // It has lost the lead since this fell due.
            TimelineJob::Task(task) if self.shared.follows() => scheduler.skipped(&task),
            TimelineJob::Script(..) if self.shared.follows() => {}
            TimelineJob::Task(task) => self.run_task(scheduler, task.into()),
            TimelineJob::Script(model, transition) => {
                if let Err(error) = self.run_script(scheduler, &model, transition) {
                    self.shared.alert(error);
                }
            }
            TimelineJob::Reroute => self.reroute(),
        }
    }

    /// Brings computed routes up to date with the contacts.
    pub(in crate::session) fn reroute(&mut self) {
        let Some(scheduler) = self.scheduler().filter(|scheduler| scheduler.awaits_reroute())
        else {
            return;
        };
        let space = scheduler.space();
        self.send_progress();
        let compiled = self.compiled();
        let Some(emulation) = self.lifecycle.emulation_mut() else { return };
        let mut wanted = emulation.executor.running().routes();
        wanted.reroute(&compiled.network, &compiled.capabilities, &space);
        // A node that fails counts as done, so each round gets further, and none holds up the rest.
        while let Err(error) = emulation.executor.update_quietly(&compiled.service_plan, &wanted) {
            if emulation.routing_fault != error.to_string() {
                emulation.routing_fault = error.to_string();
                self.shared.alert(format!("routes could not follow a move: {error}"));
            }
        }
    }

    fn run_task(&mut self, scheduler: Arc<Scheduler>, task: Arc<Task>) {
        let began = Instant::now();
        let remainder = match &task.action {
            Action::Link(change) => self.vary_link(change).map(|()| None),
            Action::Partition(partition) => self.partition(partition.clone()).map(|()| None),
            Action::Flow(name) => self.start_flow(name, task.at).map(|()| None),
            Action::Heal => self.heal().map(|()| None),
            Action::Node(action, node) => self.control_node(node, *action).map(|()| None),
            action => match self.admit(&task.title) {
                Ok(permit) => self.begin(action).map(|remainder| Some((permit, remainder))),
                Err(Refusal { error, is_first: true }) => Err(error),
                // One failure says it. An entry may be due a thousand times a second.
                Err(_) => return scheduler.skipped(&task),
            },
        };
        scheduler.fired(&task);
        let node =
            if let Action::Service { node, .. } = &task.action { Some(node.clone()) } else { None };
        let finish = move |outcome: Result<CheckOutcome>| {
            scheduler.finished(
                &task,
                outcome.unwrap_or_else(|error| Err(error.to_string())),
                began,
            );
        };
        let (permit, remainder) = match remainder {
            Ok(Some(remainder)) => remainder,
            outcome => return finish(outcome.map(|_| Ok(String::new()))),
        };
        let abandon = finish.clone();
        match (permit.spawn(move || finish(remainder())), node.zip(self.lifecycle.emulation_mut()))
        {
            (Err(error), _) => abandon(Err(error)),
            (Ok(thread), Some((node, emulation))) => {
                drop(emulation.service_work.insert(node, thread))
            }
            (Ok(_), None) => {}
        }
    }

    /// Makes room for one more run of what is called `title`. Its first refusal raises an alert.
    fn admit(&mut self, title: &Arc<str>) -> std::result::Result<Permit, Refusal> {
        let stopped = Refusal { error: Error::Interrupted, is_first: false };
        let admitted = self.lifecycle.emulation_mut().ok_or(stopped)?.background.admit(title);
        if let Err(Refusal { error, is_first: true }) = &admitted {
            self.shared.alert(format!("{title}: {error}"));
        }
        admitted
    }

    fn begin(&mut self, action: &Action) -> Result<Remainder> {
        let done = |()| Ok(String::new());
        Ok(match action.clone() {
            Action::Link(_)
            | Action::Move(..)
            | Action::Partition(_)
            | Action::Heal
            | Action::Flow(_)
            | Action::Node(..) => unreachable!("these take effect at once"),
            Action::Run { entry, node: None, command, timeout } => {
                let hook =
                    self.start_hook(format!("timeline-{}.sh", entry + 1), command, timeout)?;
                Box::new(move || hook.wait().map(done))
            }
            Action::Run { entry, node: Some(node), command, timeout } => {
                self.start_command(&node, format!("timeline-{}.log", entry + 1), command, timeout)?
            }
            Action::Service { node, service, stops, starts } => {
                let action = match (stops, starts) {
                    (true, true) => ServiceAction::Restart,
                    (true, false) => ServiceAction::Stop,
                    (false, _) => ServiceAction::Start,
                };
                self.begin_service_action(node, service, action)?
            }
            Action::Check(check) => {
                let session = self.session.upgrade();
                Box::new(move || {
                    let result = session.ok_or(Error::Interrupted)?.check_now(&check)?;
                    Ok(if result.passed { Ok(result.detail) } else { Err(result.detail) })
                })
            }
        })
    }

    /// The action waits for the timeline's last one on the services of the same node.
    fn begin_service_action(
        &mut self,
        name: String,
        service: String,
        action: ServiceAction,
    ) -> Result<Remainder> {
        let snapshot = self.snapshot();
        let resolved_node = snapshot.node(&name)?;
        let service_manager = snapshot.running()?.service_manager.clone();
        let act: Box<dyn FnOnce() -> Result<()> + Send> = match snapshot.host_of(resolved_node)? {
            Some(host) => {
                let name = name.clone();
                Box::new(move || host.control_service(&name, &service, action))
            }
            None => {
                let node = snapshot.running_node(resolved_node)?;
                let service_plan = snapshot.compiled.service_plan.clone();
                let shared = self.shared.clone();
                Box::new(move || {
                    service_manager.control_service(
                        &node,
                        &service,
                        action,
                        &service_plan,
                        &shared.interrupt,
                    )
                })
            }
        };
        let earlier = self.lifecycle.emulation_mut().and_then(|own| own.service_work.remove(&name));
        Ok(Box::new(move || {
            if let Some(thread) = earlier {
                let _ = thread.join();
            }
            act().map(|()| Ok(String::new()))
        }))
    }

    /// Changes a link, and remembers how the scenario has it.
    fn vary_link(&mut self, change: &LinkChange) -> Result<()> {
        let LinkChange { link: id, ref set, sender, down, ref radio } = *change;
        let mut written = lock(&self.shared.snapshot).written.get(&id).cloned();
        self.change_link(id, EditOptions::default(), |link, defaults| {
            written.get_or_insert_with(|| link.clone());
            link.change(set, sender, &defaults);
            link.down = down.unwrap_or(link.down);
            radio.iter().for_each(|radio| link.radio = radio.or(&link.radio));
            Ok(())
        })?;
        let Some(link) = written else { return Ok(()) };
        if let Some(journal) = self.journal() {
            journal.note(|| Entry::Varied(id, link.clone().into()));
        }
        Arc::make_mut(&mut lock(&self.shared.snapshot).written).insert(id, link);
        self.send_progress();
        Ok(())
    }

    /// Starts a shell command in a node, with its output added to the file `log` in the node's folder.
    fn start_command(
        &self,
        node: &str,
        log: String,
        command: String,
        timeout: Option<Time>,
    ) -> Result<Remainder> {
        let snapshot = self.snapshot();
        let channel = snapshot.answering_channel(snapshot.node(node)?)?;
        let folder = snapshot.dir.join(format!("{node}.conf"));
        // The log of a node that is elsewhere is kept here too.
        std::fs::create_dir_all(&folder).doing("make the command's log")?;
        let log = folder.join(log);
        let output =
            File::options().create(true).append(true).open(&log).doing("make the command's log")?;
        let null = File::open("/dev/null").doing("open /dev/null")?;
        let argv = ["/bin/sh".into(), "-c".into(), command.into()];
        let remote =
            vcmd::Remote::start(&channel, &argv, [null.as_fd(), output.as_fd(), output.as_fd()])?;
        let deadline = timeout.map(|timeout| Instant::now() + timeout.duration());
        Ok(Box::new(move || {
            while wait_readable(remote.as_fd(), deadline)? {
                match remote.next()?.map(vcmd::exit_code) {
                    Some(0) => return Ok(Ok("exit status 0".into())),
                    Some(code) => {
                        return Ok(Err(format!("exit status {code}{}", host::log_tail(&log))));
                    }
                    None => {}
                }
            }
            remote.signal(Signal::SIGKILL);
            Ok(Err(format!("still running after {}", timeout.unwrap_or_default())))
        }))
    }

    fn start_hook(
        &mut self,
        name: String,
        script: String,
        timeout: Option<Time>,
    ) -> Result<Running> {
        let run = self.lifecycle.run_mut().ok_or(Error::Interrupted)?;
        run.hooks.start(
            &Hook { state: State::Runtime, name: Some(name), script, timeout },
            &run.run_context,
        )
    }

    /// Runs the script, if any, that `model` has for `transition`.
    fn run_script(
        &mut self,
        scheduler: Arc<Scheduler>,
        model: &MobilityModel,
        transition: Transition,
    ) -> Result<()> {
        let Some((file, word)) = transition.script(&model.settings) else { return Ok(()) };
        let script = format!("exec bash -- {} {word}\n", services::quote(&file.to_string_lossy()));
        let name = format!("mobility-{}-{word}.sh", model.name);
        let Ok(permit) = self.admit(&name.as_str().into()) else { return Ok(()) };
        let hook = self.start_hook(name, script, None)?;
        let shared = self.shared.clone();
        let wait = move || {
            if let Some(error) = hook.wait().err().filter(|_| !scheduler.is_closed()) {
                shared.alert(error.to_string());
            }
        };
        permit.spawn(wait).map(drop)
    }
}
