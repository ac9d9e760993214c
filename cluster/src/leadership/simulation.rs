//! Seeded schedules of partitions, restarts, delays, edits and stops, played against [`Leadership`].
//!
//! The machines here do with it what the rest of the crate does, without the network and the kernel. A
//! scenario is the set of edits that it has. Messages are delivered in any order, and are lost if their
//! path is cut or their receiver has restarted, so a request may take effect though its sender sees it fail.

use std::{
    collections::{BTreeMap, BTreeSet},
    net::SocketAddr,
    time::{Duration, Instant},
};

use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use runtime::placement::LeadershipRecord;

use super::{Action, Answer, Leadership, RunRecord};

const SCHEDULES: u64 = 10_000;
const STEPS: usize = 600;
/// The run begins on three, and an edit may bring in the fourth.
const MACHINES: usize = 4;
/// etcd's place among the ends of a path.
const ETCD: usize = MACHINES;
const LEASE: Duration = Duration::from_secs(5);

type Scenario = BTreeSet<u32>;

fn address(machine: usize) -> SocketAddr {
    ([192, 0, 2, machine as u8], 4040).into()
}

fn machine_at(address: SocketAddr) -> usize {
    (0..MACHINES).find(|&machine| self::address(machine) == address).unwrap()
}

/// What a machine reads or writes the run's record for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Purpose {
    Review,
    /// To acknowledge the version with this revision.
    Acknowledge(u64),
    Stop,
}

#[derive(Debug, Clone)]
enum Request {
    Apply(LeadershipRecord, Scenario),
    Heartbeat(LeadershipRecord),
    Status,
    End,
    Read(Purpose),
    /// With the revision that was read. `None` deletes the record.
    Write(Purpose, u64, Option<RunRecord>),
}

#[derive(Debug, Clone)]
enum Reply {
    Silence,
    Refusal,
    Done,
    Status(Answer),
    Record { stored: Option<RunRecord>, revision: u64, members: BTreeSet<SocketAddr> },
}

#[derive(Debug)]
struct Message {
    from: usize,
    to: usize,
    /// Those of the two daemons when it was sent.
    incarnations: [u32; 2],
    request: Request,
    reply: Option<Reply>,
}

/// A version that a leader is sending.
struct Change {
    sent: LeadershipRecord,
    /// The scenario to go back to, unless this is the undo.
    before: Option<Scenario>,
    awaited: usize,
    has_failed: bool,
}

/// A machine's part of the run.
struct Share {
    leadership: Leadership,
    scenario: Scenario,
    /// A version that has been admitted, and is being built.
    building: Option<Message>,
    change: Option<Change>,
    needs_catch_up: bool,
}

/// One round of a stop.
#[derive(Default)]
struct Round {
    /// The machines that are being told, once the record has been marked or etcd has failed.
    machines: BTreeSet<SocketAddr>,
    awaited: usize,
    has_failed: bool,
}

#[derive(Default)]
struct Machine {
    incarnation: u32,
    share: Option<Share>,
    has_ended: bool,
    round: Option<Round>,
    /// These two outlast a restart of the daemon.
    journal: Option<(LeadershipRecord, Scenario)>,
    pending_stop: Option<LeadershipRecord>,
}

struct Simulation {
    random: Pcg64Mcg,
    now: Instant,
    has_etcd: bool,
    machines: [Machine; MACHINES],
    messages: Vec<Message>,
    cut: BTreeSet<(usize, usize)>,
    record: Option<RunRecord>,
    revision: u64,
    lease_renewed_at: [Instant; MACHINES],
    last_edit: u32,
    acknowledged: Scenario,
    /// The machine that has led each term.
    leaders: BTreeMap<u32, usize>,
    /// The machines that have told a client that the run is stopped.
    stoppers: BTreeSet<usize>,
}

impl Simulation {
    /// A run that has started on three machines.
    fn new(seed: u64) -> Self {
        let now = Instant::now();
        let mut simulation = Self {
            random: Pcg64Mcg::seed_from_u64(seed),
            now,
            has_etcd: !seed.is_multiple_of(4),
            machines: Default::default(),
            messages: Vec::new(),
            cut: BTreeSet::new(),
            record: None,
            revision: 0,
            lease_renewed_at: [now; MACHINES],
            last_edit: 0,
            acknowledged: Scenario::new(),
            leaders: BTreeMap::new(),
            stoppers: BTreeSet::new(),
        };
        let leadership = Leadership::begin(address(0), simulation.has_etcd, now);
        simulation.machines[0].share = Some(Share::new(leadership, Scenario::new()));
        simulation.begin_change(0, Scenario::new(), 3);
        simulation.settle(1);
        simulation
    }

    fn below(&mut self, bound: usize) -> usize {
        self.random.next_u32() as usize % bound
    }

    fn share(&mut self, machine: usize) -> Option<&mut Share> {
        self.machines[machine].share.as_mut()
    }

    fn incarnation(&self, end: usize) -> u32 {
        self.machines.get(end).map_or(0, |machine| machine.incarnation)
    }

    fn send(&mut self, from: usize, to: usize, request: Request) {
        let incarnations = [from, to].map(|end| self.incarnation(end));
        self.messages.push(Message { from, to, incarnations, request, reply: None });
    }

    fn reply(&mut self, message: Message, reply: Reply) {
        self.messages.push(Message { reply: Some(reply), ..message });
    }

    fn write_journal(&mut self, machine: usize) {
        let Machine { share, journal, .. } = &mut self.machines[machine];
        *journal =
            share.as_ref().map(|share| (share.leadership.record().clone(), share.scenario.clone()));
    }

    fn step(&mut self) {
        let machine = self.below(MACHINES);
        match self.below(1000) {
            0..640 => self.deliver_one(),
            640..740 => self.work(machine),
            740..830 => self.tick(machine),
            830..880 => self.now += Duration::from_secs(2),
            880..955 => self.edit(machine),
            955..975 => self.partition(machine),
            975..982 => self.cut.clear(),
            982..996 => self.restart(machine),
            996..999 => self.reboot(machine),
            _ => self.stop(machine),
        }
        self.check();
    }

    /// Cuts a machine off from all, from etcd, or from one other. Or cuts etcd off.
    fn partition(&mut self, machine: usize) {
        let other = self.below(MACHINES + 1);
        let paths = match self.below(4) {
            0 | 1 => Vec::from_iter((0..=ETCD).map(|other| (machine, other))),
            2 => vec![(machine, other)],
            _ => Vec::from_iter((0..MACHINES).map(|machine| (machine, ETCD))),
        };
        self.cut.extend(paths.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]));
    }

    fn restart(&mut self, machine: usize) {
        let own = &mut self.machines[machine];
        if let Some(unanswered) = own.share.take().and_then(|share| share.building) {
            self.messages.push(Message { reply: Some(Reply::Silence), ..unanswered });
        }
        own.incarnation += 1;
        own.has_ended = own.pending_stop.is_some();
        own.round = None;
        own.share = own.journal.clone().map(|(record, scenario)| {
            let leadership = Leadership::new(address(machine), self.has_etcd, record, self.now);
            Share { needs_catch_up: leadership.leads(), ..Share::new(leadership, scenario) }
        });
    }

    /// A machine loses its share. No protocol keeps an edit whose every copy is lost, so it is one that has
    /// never led, at a time when no other has been cut off from it.
    fn reboot(&mut self, machine: usize) {
        let has_led = self.leaders.values().any(|&leader| leader == machine);
        let is_named =
            self.record.as_ref().is_some_and(|record| record.leadership.leader == address(machine));
        if !has_led && !is_named {
            self.machines[machine].journal = None;
            self.restart(machine);
        }
    }

    fn edit(&mut self, machine: usize) {
        let Some(share) = self.share(machine).filter(|share| share.is_idle()) else { return };
        let mut scenario = share.scenario.clone();
        self.last_edit += 1;
        scenario.insert(self.last_edit);
        let machines = if self.below(8) == 0 { MACHINES } else { 3 };
        self.begin_change(machine, scenario, machines);
    }

    fn begin_change(&mut self, machine: usize, scenario: Scenario, machines: usize) {
        let Some(share) = self.share(machine) else { return };
        let Some(sent) = share.leadership.propose((0..machines).map(address).collect()) else {
            return;
        };
        let before = Some(std::mem::replace(&mut share.scenario, scenario.clone()));
        let followers = Vec::from_iter(share.leadership.others());
        share.change = Some(Change {
            sent: sent.clone(),
            before,
            awaited: followers.len(),
            has_failed: false,
        });
        share.needs_catch_up = false;
        self.write_journal(machine);
        for follower in followers {
            self.send(
                machine,
                machine_at(follower),
                Request::Apply(sent.clone(), scenario.clone()),
            );
        }
    }

    /// Ends the change that `machine` is making: acknowledges it, or undoes it.
    fn conclude(&mut self, machine: usize, is_acknowledged: bool) {
        let Some(share) = self.share(machine) else { return };
        let Some(before) = share.change.take().and_then(|change| change.before) else { return };
        if is_acknowledged {
            let scenario = share.scenario.clone();
            return self.acknowledged.extend(scenario);
        }
        share.scenario = before.clone();
        self.write_journal(machine);
        self.begin_change(machine, before, 0);
        if let Some(change) = self.share(machine).and_then(|share| share.change.as_mut()) {
            change.before = None;
        }
    }

    /// The session's thread does its next job.
    fn work(&mut self, machine: usize) {
        let Some(share) = self.share(machine).filter(|share| share.change.is_none()) else {
            return;
        };
        if let Some(message) = share.building.take() {
            let Request::Apply(sender, scenario) = &message.request else { unreachable!() };
            share.scenario = scenario.clone();
            share.leadership.note_built(sender);
            self.write_journal(machine);
            return self.reply(message, Reply::Done);
        }
        share.leadership.assume_lead();
        let is_behind =
            share.leadership.others().any(|follower| share.leadership.is_behind(follower));
        if share.leadership.leads() && (is_behind || share.needs_catch_up) {
            let scenario = share.scenario.clone();
            self.begin_change(machine, scenario, 0);
        }
    }

    /// What a daemon does once a second.
    fn tick(&mut self, machine: usize) {
        if !self.cut.contains(&(machine, ETCD)) {
            self.lease_renewed_at[machine] = self.now;
        }
        self.retry_stop(machine);
        let Some(Share { leadership, .. }) = &self.machines[machine].share else { return };
        let heartbeat = Request::Heartbeat(leadership.record().clone());
        let heartbeats = leadership
            .others()
            .filter(|_| leadership.leads())
            .map(|to| (machine_at(to), heartbeat.clone()));
        let question =
            leadership.silent_leader(self.now).map(|leader| (machine_at(leader), Request::Status));
        let review = self.has_etcd.then_some((ETCD, Request::Read(Purpose::Review)));
        for (to, request) in Vec::from_iter(heartbeats.chain(question).chain(review)) {
            self.send(machine, to, request);
        }
    }

    /// A client stops the run: at its leader, or by force at another machine.
    fn stop(&mut self, machine: usize) {
        let Some(share) = self.share(machine) else { return };
        self.machines[machine].pending_stop = Some(share.leadership.record().clone());
        self.stoppers.insert(machine);
        self.remove_share(machine, true);
    }

    fn remove_share(&mut self, machine: usize, has_ended: bool) {
        let own = &mut self.machines[machine];
        own.has_ended |= has_ended;
        own.journal = None;
        let Some(share) = own.share.take() else { return };
        if share.leadership.leads() {
            own.pending_stop.get_or_insert(share.leadership.record().clone());
        }
        if let Some(unanswered) = share.building {
            self.reply(unanswered, Reply::Refusal);
        }
    }

    fn retry_stop(&mut self, machine: usize) {
        let own = &mut self.machines[machine];
        let Some(known) = own.pending_stop.clone().filter(|_| own.round.is_none()) else { return };
        own.round = Some(Round::default());
        if self.has_etcd {
            self.send(machine, ETCD, Request::Read(Purpose::Stop));
        } else {
            self.tell_of_stop(machine, known.machines, false);
        }
    }

    fn tell_of_stop(&mut self, machine: usize, machines: BTreeSet<SocketAddr>, has_failed: bool) {
        for &other in &machines {
            self.send(machine, machine_at(other), Request::End);
        }
        self.machines[machine].round =
            Some(Round { awaited: machines.len(), machines, has_failed });
    }

    fn deliver_one(&mut self) {
        if self.messages.is_empty() {
            return;
        }
        // Mostly the oldest, so that some are passed by many later ones.
        let bound =
            if self.below(4) == 0 { self.messages.len() } else { self.messages.len().min(3) };
        let index = self.below(bound);
        let mut message = self.messages.remove(index);
        let is_cut = self.cut.contains(&(message.from, message.to)) && message.from != message.to;
        match message.reply.take() {
            Some(_) if message.incarnations[0] != self.incarnation(message.from) => {}
            Some(reply) => self.take_reply(message, if is_cut { Reply::Silence } else { reply }),
            None if is_cut || message.incarnations[1] != self.incarnation(message.to) => {
                self.reply(message, Reply::Silence);
            }
            None => self.answer(message),
        }
    }

    fn status(&self, machine: usize) -> Reply {
        let own = &self.machines[machine];
        Reply::Status(match &own.share {
            _ if own.has_ended => Answer::Ended,
            Some(share) => Answer::Held(share.leadership.record().clone()),
            None => Answer::Unknown,
        })
    }

    fn answer(&mut self, message: Message) {
        let Self { now, has_etcd, .. } = *self;
        let machine = message.to;
        let reply = match &message.request {
            Request::Apply(..) if self.machines[machine].has_ended => Reply::Refusal,
            Request::Apply(sender, _) => {
                let join = || {
                    Share::new(
                        Leadership::join(address(machine), has_etcd, sender, now),
                        Scenario::new(),
                    )
                };
                let share = self.machines[machine].share.get_or_insert_with(join);
                if !share.is_idle() {
                    // It waits for the session's thread, or its sender gives up.
                    return if self.below(4) == 0 {
                        self.reply(message, Reply::Silence)
                    } else {
                        self.messages.push(message)
                    };
                }
                if share.leadership.admit(sender, now) {
                    share.building = Some(message);
                    return;
                }
                Reply::Refusal
            }
            Request::Heartbeat(sender) => {
                if let Some(share) = self.share(machine) {
                    share.leadership.hear(sender, now);
                }
                self.status(machine)
            }
            Request::Status => self.status(machine),
            Request::End => {
                self.remove_share(machine, true);
                Reply::Done
            }
            Request::Read(_) => {
                let members =
                    (0..MACHINES).filter(|&member| now < self.lease_renewed_at[member] + LEASE);
                let revision = if self.record.is_some() { self.revision } else { 0 };
                Reply::Record {
                    stored: self.record.clone(),
                    revision,
                    members: members.map(address).collect(),
                }
            }
            Request::Write(_, read, _)
                if *read != if self.record.is_some() { self.revision } else { 0 } =>
            {
                Reply::Refusal
            }
            Request::Write(_, _, record) => {
                self.record.clone_from(record);
                self.revision += 1;
                Reply::Done
            }
        };
        self.reply(message, reply);
    }

    fn take_reply(&mut self, message: Message, reply: Reply) {
        let Message { from: machine, to, request, .. } = message;
        let now = self.now;
        if matches!(
            request,
            Request::End | Request::Read(Purpose::Stop) | Request::Write(Purpose::Stop, ..)
        ) {
            return self.advance_stop(machine, request, reply);
        }
        let Some(share) = self.share(machine) else { return };
        let action = match (request, reply) {
            (Request::Apply(sent, _), reply) => {
                return self.take_apply_reply(machine, to, sent, &reply);
            }
            (
                request @ (Request::Read(Purpose::Acknowledge(revision))
                | Request::Write(Purpose::Acknowledge(revision), ..)),
                reply,
            ) => {
                if share
                    .change
                    .as_ref()
                    .is_some_and(|change| change.sent.version.revision == revision)
                {
                    self.advance_acknowledgement(machine, request, reply);
                }
                return;
            }
            (_, Reply::Status(answer)) => share.leadership.note_answer(address(to), &answer, now),
            (_, Reply::Record { stored, revision, members }) => {
                match share.leadership.review(
                    stored.as_ref(),
                    |member| members.contains(&member),
                    now,
                ) {
                    Some(Action::Write(record)) => {
                        if self.machines[machine].journal.is_some() {
                            self.send(
                                machine,
                                ETCD,
                                Request::Write(Purpose::Review, revision, Some(record)),
                            );
                        }
                        None
                    }
                    other => other,
                }
            }
            (Request::Write(_, _, Some(record)), Reply::Done) => {
                return share.leadership.note_written(&record);
            }
            _ => None,
        };
        if let Some(action) = action {
            self.remove_share(machine, action == Action::Stop);
        }
    }

    fn take_apply_reply(
        &mut self,
        machine: usize,
        follower: usize,
        sent: LeadershipRecord,
        reply: &Reply,
    ) {
        let now = self.now;
        let Some(Share { leadership, change: Some(change), .. }) = self.share(machine) else {
            return;
        };
        if change.sent != sent {
            return;
        }
        let revision = sent.version.revision;
        change.has_failed |= matches!(reply, Reply::Refusal) || !leadership.leads();
        if matches!(reply, Reply::Done) && leadership.leads() {
            leadership.note_answer(address(follower), &Answer::Held(sent), now);
        }
        change.awaited -= 1;
        if change.awaited > 0 {
            return;
        }
        if change.has_failed || change.before.is_none() {
            self.conclude(machine, false);
        } else if leadership.acknowledge() {
            self.conclude(machine, true);
        } else {
            self.send(machine, ETCD, Request::Read(Purpose::Acknowledge(revision)));
        }
    }

    fn advance_acknowledgement(&mut self, machine: usize, request: Request, reply: Reply) {
        let now = self.now;
        let Some(Share { leadership, .. }) = self.share(machine) else { return };
        match (request, reply) {
            (Request::Read(purpose), Reply::Record { stored, revision, .. }) => {
                match leadership.acknowledgement(stored.as_ref(), now) {
                    Some(record) => {
                        self.send(machine, ETCD, Request::Write(purpose, revision, Some(record)))
                    }
                    None => self.conclude(machine, false),
                }
            }
            (Request::Write(_, _, Some(record)), Reply::Done) => {
                leadership.note_written(&record);
                self.conclude(machine, true);
            }
            (Request::Write(purpose, ..), Reply::Refusal) => {
                self.send(machine, ETCD, Request::Read(purpose))
            }
            _ => self.conclude(machine, false),
        }
    }

    fn advance_stop(&mut self, machine: usize, request: Request, reply: Reply) {
        let Machine { pending_stop: Some(known), round: Some(round), .. } =
            &mut self.machines[machine]
        else {
            return;
        };
        let is_marking = round.machines.is_empty();
        let is_over = match (request, reply) {
            (Request::End, reply) => {
                round.awaited -= 1;
                round.has_failed |= !matches!(reply, Reply::Done);
                if round.awaited > 0 {
                    return;
                }
                if self.has_etcd && !round.has_failed {
                    return self.send(machine, ETCD, Request::Read(Purpose::Stop));
                }
                !round.has_failed
            }
            (_, Reply::Record { stored, revision, .. }) if is_marking => {
                let record = RunRecord::stopped(stored.as_ref(), known);
                return self.send(
                    machine,
                    ETCD,
                    Request::Write(Purpose::Stop, revision, Some(record)),
                );
            }
            (Request::Write(_, _, Some(record)), Reply::Done) => {
                return self.tell_of_stop(machine, record.leadership.machines, false);
            }
            _ if is_marking => {
                let machines = known.machines.clone();
                return self.tell_of_stop(machine, machines, true);
            }
            (_, Reply::Record { stored: Some(stored), revision, .. })
                if stored.leadership.machines.is_subset(&round.machines) =>
            {
                return self.send(machine, ETCD, Request::Write(Purpose::Stop, revision, None));
            }
            (_, reply) => matches!(reply, Reply::Record { .. } | Reply::Done),
        };
        let own = &mut self.machines[machine];
        own.round = None;
        own.pending_stop.take_if(|_| is_over);
    }

    /// Lets every machine work for so many seconds, with no more faults.
    fn settle(&mut self, seconds: usize) {
        self.cut.clear();
        for _ in 0..seconds {
            self.now += Duration::from_secs(1);
            (0..MACHINES).for_each(|machine| self.tick(machine));
            (0..MACHINES).for_each(|machine| self.work(machine));
            while !self.messages.is_empty()
                || self.shares().any(|(_, share)| share.building.is_some())
            {
                self.deliver_one();
                for machine in 0..MACHINES {
                    if self.share(machine).is_some_and(|share| share.building.is_some()) {
                        self.work(machine);
                    }
                }
                self.check();
            }
        }
    }

    fn shares(&self) -> impl Iterator<Item = (usize, &Share)> {
        self.machines
            .iter()
            .enumerate()
            .filter_map(|(index, machine)| Some((index, machine.share.as_ref()?)))
    }

    /// What must hold at every moment.
    fn check(&mut self) {
        let latest_term = self.leaders.keys().last().copied().unwrap_or_default();
        for (machine, own) in self.machines.iter().enumerate() {
            let Some(Share { leadership, scenario, .. }) = &own.share else { continue };
            assert!(
                !self.stoppers.contains(&machine),
                "a machine that has stopped the run runs it again"
            );
            if !leadership.leads() {
                continue;
            }
            let term = leadership.record().term;
            assert_eq!(
                *self.leaders.entry(term).or_insert(machine),
                machine,
                "term {term} has two leaders"
            );
            assert!(self.has_etcd || machine == 0, "the lead has moved without etcd");
            assert!(
                term < latest_term || scenario.is_superset(&self.acknowledged),
                "the leader lacks an acknowledged edit"
            );
        }
    }

    /// What must hold once all has healed.
    fn check_agreement(&self) {
        if !self.stoppers.is_empty() {
            assert_eq!(self.shares().count(), 0, "a stopped run goes on");
            assert!(
                self.machines.iter().all(|machine| machine.pending_stop.is_none()),
                "a stop never ends"
            );
            return;
        }
        let leaders = Vec::from_iter(self.shares().filter(|(_, share)| share.leadership.leads()));
        let [(_, leader)] = leaders[..] else { panic!("{} machines lead", leaders.len()) };
        assert!(leader.scenario.is_superset(&self.acknowledged), "an acknowledged edit is lost");
        let machines: BTreeSet<_> = self.shares().map(|(machine, _)| address(machine)).collect();
        assert_eq!(machines, leader.leadership.record().machines);
        for (machine, share) in self.shares() {
            assert_eq!(share.leadership.record(), leader.leadership.record(), "machine {machine}");
            assert_eq!(share.scenario, leader.scenario, "machine {machine}");
        }
    }
}

impl Share {
    fn new(leadership: Leadership, scenario: Scenario) -> Self {
        Self { leadership, scenario, building: None, change: None, needs_catch_up: false }
    }

    fn is_idle(&self) -> bool {
        self.building.is_none() && self.change.is_none()
    }
}

/// Plays one schedule, and says how many elections, acknowledged edits and stops it had.
fn play(seed: u64) -> [usize; 3] {
    let mut simulation = Simulation::new(seed);
    for _ in 0..STEPS {
        simulation.step();
    }
    simulation.settle(12);
    simulation.check_agreement();
    [simulation.leaders.len() - 1, simulation.acknowledged.len(), simulation.stoppers.len()]
}

#[test]
fn no_schedule_gives_two_leaders_a_lost_edit_a_revived_run_or_lasting_disagreement() {
    let mut totals = [0; 3];
    for seed in 0..SCHEDULES {
        let counts = std::panic::catch_unwind(|| play(seed))
            .unwrap_or_else(|_| panic!("the seed is {seed}"));
        totals = std::array::from_fn(|kind| totals[kind] + counts[kind]);
    }
    let [elections, edits, stops] = totals;
    println!("{elections} elections, {edits} acknowledged edits and {stops} stops");
    assert!(
        elections > 3000 && edits > 20_000 && stops > 2000,
        "the schedules try too little: {totals:?}"
    );
}
