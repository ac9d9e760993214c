//! Giving a sweep's runs to its machines: first side by side, and then alone those that were late.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    thread::Scope,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use experiment::{
    PlannedRun, RunRecord,
    results::{Results, Run},
};
use scenario::Time;

use super::{
    machines::Machines,
    preparing::Prepared,
    progress::Progress,
    trial::{self, Trial},
};

const TICK: Duration = Duration::from_millis(50);
/// results.csv is written again after a run, unless it is younger than this.
const REFRESH: Duration = Duration::from_secs(1);

struct Running<'a> {
    trial: Arc<Trial<'a>>,
    machine: usize,
    began: Instant,
}

struct Queue<'a> {
    prepared: &'a Prepared,
    machines: Machines,
    tolerance: Time,
    is_interrupted: &'a AtomicBool,
    waiting: VecDeque<&'a PlannedRun>,
    /// Those that are to be repeated alone.
    late: VecDeque<&'a PlannedRun>,
    running: Vec<Running<'a>>,
    progress: Progress,
    refreshed: Option<Instant>,
}

fn needs_rerun(record: &RunRecord) -> bool {
    record.late.is_some() && record.shared
}

/// Does the runs that `results` lack, and adds them.
pub(super) fn run(
    prepared: &Prepared,
    machines: Machines,
    tolerance: Time,
    is_interrupted: &AtomicBool,
    results: &mut Results,
) -> Result<()> {
    trial::remove_leftovers(&machines.all[0].daemon, prepared)?;
    let (mut waiting, mut late) = (VecDeque::new(), VecDeque::new());
    let mut done = results.runs.iter().peekable();
    for planned in &prepared.runs {
        match done.next_if(|run| run.planned == *planned) {
            Some(run) if !needs_rerun(&run.record) => {}
            None if !planned.recording_in(&prepared.folder).with_extension("late").exists() => {
                waiting.push_back(planned)
            }
            _ => late.push_back(planned),
        }
    }
    let progress = Progress::new(prepared)?;
    let mut queue = Queue {
        prepared,
        machines,
        tolerance,
        is_interrupted,
        waiting,
        late,
        running: Vec::new(),
        progress,
        refreshed: None,
    };
    std::thread::scope(|scope| {
        // After an error, the runs that are under way are ended as if by Ctrl-C.
        queue.work(scope, results).inspect_err(|_| is_interrupted.store(true, Ordering::Relaxed))
    })
}

impl<'a> Queue<'a> {
    fn work<'scope>(
        &mut self,
        scope: &'scope Scope<'scope, '_>,
        results: &mut Results,
    ) -> Result<()>
    where
        'a: 'scope,
    {
        let (sender, ended) = mpsc::channel();
        loop {
            let left = if self.is_interrupted.load(Ordering::Relaxed) {
                0
            } else {
                self.waiting.len() + self.late.len()
            };
            if left + self.running.len() == 0 {
                return Ok(());
            }
            ensure!(
                self.machines.all.iter().any(|own| own.limit > 0),
                "the daemon has gone; the same command goes on from here"
            );
            for machine in (0..self.machines.all.len()).filter(|_| left > 0) {
                let Some(trial) = self.next_for(machine) else { continue };
                let sender = sender.clone();
                scope.spawn(move || drop(sender.send((trial.planned.number, trial.run()))));
            }
            let ages = Vec::from_iter(self.running.iter().map(|own| own.began.elapsed()));
            self.progress.show(
                [self.waiting.len(), self.late.len()],
                &ages,
                self.machines.all.len(),
            );
            if let Ok((number, outcome)) = ended.recv_timeout(TICK) {
                self.take(number, outcome?, results)?;
            }
        }
    }

    /// The run that `machine` should start now, if any.
    fn next_for(&mut self, machine: usize) -> Option<Arc<Trial<'a>>> {
        let others = Vec::from_iter(
            self.running.iter().filter(|own| own.machine == machine).map(|own| &own.trial),
        );
        let host = &mut self.machines.all[machine];
        let are_settled =
            others.iter().all(|own| own.is_up.load(Ordering::Relaxed) && !own.is_rerun);
        let (planned, is_rerun) = match others.len() {
            count if count >= host.limit => return None,
            0 if self.waiting.is_empty() => (self.late.pop_front()?, true),
            0 => (self.waiting.pop_front()?, false),
            _ => (self.waiting.pop_front_if(|_| are_settled && host.has_spare_cpu())?, false),
        };
        others.iter().for_each(|other| other.is_shared.store(true, Ordering::Relaxed));
        let trial = Arc::new(Trial {
            prepared: self.prepared,
            planned,
            daemon: host.daemon.clone(),
            member: host.member.clone(),
            tolerance: self.tolerance,
            is_interrupted: self.is_interrupted,
            is_rerun,
            is_up: false.into(),
            is_shared: (!others.is_empty()).into(),
        });
        self.running.push(Running { trial: trial.clone(), machine, began: Instant::now() });
        Some(trial)
    }

    /// Takes in the run numbered `number`, which has ended.
    fn take(
        &mut self,
        number: usize,
        record: Option<RunRecord>,
        results: &mut Results,
    ) -> Result<()> {
        let at = self.running.iter().position(|own| own.trial.planned.number == number);
        let Running { trial, machine, began } =
            self.running.remove(at.context("a run has ended twice")?);
        let host = &mut self.machines.all[machine];
        let Some(record) = record else {
            if !self.is_interrupted.load(Ordering::Relaxed) {
                host.limit = 0;
                if trial.is_rerun { &mut self.late } else { &mut self.waiting }
                    .push_front(trial.planned);
            }
            return Ok(());
        };
        if needs_rerun(&record) {
            self.late.push_back(trial.planned);
            let beside = self.running.iter().filter(|own| own.machine == machine).count();
            host.limit = host.limit.min(beside.max(1));
        }
        self.progress.note(trial.planned, &record, needs_rerun(&record), began.elapsed());
        let folder = trial.planned.recording_in(&self.prepared.folder);
        results.put(Run { planned: trial.planned.clone(), folder, record });
        if self.refreshed.is_none_or(|then| then.elapsed() > REFRESH) {
            self.refreshed = Some(Instant::now());
            results.write_runs(&self.prepared.folder).context("cannot write results.csv")?;
        }
        Ok(())
    }
}
