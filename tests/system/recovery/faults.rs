//! Whatever cuts a start, an edit or a stop short, the session is whole or fully gone.

use std::{
    os::unix::net::UnixStream,
    time::{Duration, Instant},
};

use super::*;

/// Between them they have each kind of step: nodes and links come and go, a link changes its engine, a
/// service changes, and the host lends a device.
fn scenarios() -> [Value; 2] {
    let sleeper = |seconds| {
        json!({"services": ["UserDefined"], "configure": {"UserDefined": {
        "startup": [format!("sleep {seconds}")], "validate": [format!("pgrep -f 'sleep {seconds}$' >/dev/null")], "validation": "non-blocking"}}})
    };
    let link = |id, ends: [&str; 2], delay| json!({"id": id, "ends": ends, "delay": delay});
    [
        json!({"version": 1, "engine": "userspace", "nodes": {"a": sleeper(2001), "r": {"type": "router"}, "s": {"type": "switch"}, "b": {}},
            "links": [link(1, ["a", "r"], "1ms"), link(2, ["r", "s"], "0ms"), link(3, ["b", "s"], "0ms")]}),
        json!({"version": 1, "engine": "userspace", "nodes": {"a": sleeper(2002), "r": {"type": "router"}, "s": {"type": "switch"}, "c": {"id": 9}, "t0": {"id": 8, "type": "tap"}},
            "links": [link(1, ["a", "r"], "0ms"), link(2, ["r", "s"], "1ms"), link(4, ["c", "r"], "1ms"), link(5, ["t0", "s"], "0ms")]}),
    ]
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Work {
    Start,
    Edit,
    Stop,
}

struct Rig {
    daemon: Background,
    client: Client,
    clean: String,
    /// Each scenario with everything written out, and what the kernel has for it.
    wholes: [(Value, String); 2],
    /// How long each kind of work takes.
    took: [Duration; 3],
    /// The scenario that is running.
    running: Option<usize>,
    dice: Dice,
}

impl Rig {
    fn new(daemon: Background, seed: u64) -> Self {
        let (mut client, clean, [first, second]) = (Client::connect(), footprint(), scenarios());
        let mut took = [Duration::ZERO; 3];
        let mut time = |client: &mut Client, work: Work, action: &dyn Fn(&mut Client)| {
            let began = Instant::now();
            action(client);
            took[work as usize] = began.elapsed();
        };
        let whole =
            |client: &mut Client| (client.get("/sessions/1/scenario"), kernel_state(client));
        client.up(&second);
        client.down();
        time(&mut client, Work::Start, &|client| client.up(&first));
        let first = whole(&mut client);
        time(&mut client, Work::Edit, &|client| {
            drop(client.ok("PUT /sessions/1/scenario", &second))
        });
        let wholes = [first, whole(&mut client)];
        time(&mut client, Work::Stop, &Client::down);
        Self { daemon, client, clean, wholes, took, running: None, dice: Dice::new(seed) }
    }

    /// Gets ready for `work`, and gives its request.
    fn prepare(&mut self, work: Work) -> (&'static str, Value) {
        let choice = self.dice.below(2);
        if work == Work::Start {
            self.running.take().inspect(|_| self.client.down());
            self.client.ok("POST /sessions", &json!({"scenario": self.wholes[choice].0}));
            // A session is stored if its start comes late, and the next daemon then restores it. Every start
            // here begins without that file, however busy the machine is.
            wait_for_file(stopped::FILE);
            std::fs::remove_file(stopped::FILE).unwrap();
            return ("POST /sessions/1/start", Value::Null);
        }
        let running = *self.running.get_or_insert_with(|| {
            self.client.up(&self.wholes[choice].0);
            choice
        });
        match work {
            Work::Edit => ("PUT /sessions/1/scenario", self.wholes[1 - running].0.clone()),
            _ => ("DELETE /sessions/1", Value::Null),
        }
    }

    /// Finds the session whole or gone, and says which.
    #[track_caller]
    fn judge(&mut self, context: &str) -> Option<usize> {
        println!("{context}");
        if self.client.get("/sessions") == json!([]) {
            // Init may not have reaped all of them yet.
            wait_for("all is as before", || footprint() == self.clean);
            self.running = None;
            return None;
        }
        assert_eq!(self.client.get("/sessions")[0]["state"], "runtime");
        let scenario = self.client.get("/sessions/1/scenario");
        self.running = self.wholes.iter().position(|(whole, _)| *whole == scenario);
        assert_same_lines(&kernel_state(&mut self.client), &self.wholes[self.running.unwrap()].1);
        let reply = self.client.ok(
            "POST /sessions/1/ping",
            &json!({"from": "a", "to": (["b", "c"][self.running?]), "count": 1}),
        );
        assert_eq!(reply[0]["received"], 1, "{reply}");
        self.running
    }
}

fn kill_at_random_points(seed: u64) {
    let (mut rig, mut outcomes) = (Rig::new(start_daemon(""), seed), Vec::new());
    for round in 0..100 {
        let work = [Work::Start, Work::Edit, Work::Edit, Work::Stop][round % 4];
        let (request, body) = rig.prepare(work);
        let pid = || std::fs::read_to_string("/tmp/pycore.1/a.pid").unwrap_or_default();
        let (before, wait) = (pid(), rig.took[work as usize] * rig.dice.below(120) as u32 / 100);
        rig.client.send(request, &body);
        std::thread::sleep(wait);
        rig.daemon.end(SIGKILL);
        (rig.daemon, rig.client) = (start_daemon(""), Client::connect());
        let outcome = rig.judge(&format!("round {round}: killed {wait:?} into {work:?}"));
        assert!(
            work != Work::Edit || (outcome.is_some() && pid() == before),
            "an edit lost the session"
        );
        outcomes.push((work, outcome.is_some()));
    }
    assert!(outcomes.contains(&(Work::Start, false)) && outcomes.contains(&(Work::Stop, false)));
    assert_has(&sh("cat /run/daemon.log"), "finished the change that the last daemon had begun");
}

#[test]
fn the_daemon_is_killed_at_100_points() {
    sandboxed(|| kill_at_random_points(1));
}

#[test]
fn the_daemon_is_killed_at_100_others() {
    sandboxed(|| kill_at_random_points(2));
}

/// Does each kind of work while `starve` holds a shortage that it gets a random number for.
fn under_shortage<T>(
    mut rig: Rig,
    cause: &str,
    starve: impl Fn(&mut Rig) -> T,
    relieve: impl Fn(T),
) {
    let mut refusals = Vec::new();
    for round in 0..30 {
        let work = [Work::Start, Work::Edit, Work::Stop][round % 3];
        let ((request, body), before) = (rig.prepare(work), rig.running);
        let shortage = starve(&mut rig);
        let (status, reply) = rig.client.call(request, &body);
        relieve(shortage);
        if status >= 300 {
            assert_ne!(work, Work::Stop, "{reply}");
            refusals.push((work, reply.to_string()));
        }
        if status >= 300 && work == Work::Start {
            rig.client.down();
        }
        let outcome = rig.judge(&format!("round {round}: {work:?} gave {status} {reply}"));
        assert!(work != Work::Edit || (outcome == before) == (status >= 300));
    }
    for work in [Work::Start, Work::Edit] {
        assert!(
            refusals.iter().any(|(own, why)| *own == work && why.contains(cause)),
            "{refusals:?}"
        );
    }
}

#[test]
fn the_disk_fills() {
    sandboxed(|| {
        sh("mount -t tmpfs -o size=2m,nr_inodes=200 tmpfs /tmp");
        let starve = |rig: &mut Rig| match rig.dice.below(2) {
            0 => sh(&format!(
                "mkdir /tmp/hog; cat /dev/zero >/tmp/hog/all 2>/dev/null || truncate -s -{}K /tmp/hog/all",
                4 * rig.dice.below(8)
            )),
            _ => sh(&format!(
                "mkdir /tmp/hog; cd /tmp/hog; touch $(seq 200) 2>/dev/null || rm -f $(seq {})",
                rig.dice.below(24)
            )),
        };
        under_shortage(Rig::new(start_daemon(""), 3), "No space left", starve, |_| {
            drop(sh("rm -r /tmp/hog"))
        });
    });
}

#[test]
fn descriptors_run_out() {
    sandboxed(|| {
        let daemon = Background::start("prlimit --nofile=300 core-daemon 2>/run/daemon.log");
        wait_for_file(SOCKET);
        let (pid, usable) = (daemon.0.id(), 300 - 64);
        let open = move || std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count();
        let starve = |rig: &mut Rig| {
            let (before, wanted) = (open(), usable - rig.dice.below(16));
            let idle: Vec<_> =
                (before..wanted).map(|_| UnixStream::connect(SOCKET).unwrap()).collect();
            wait_for("the daemon has taken them", || open() + 4 >= wanted);
            idle
        };
        let relieve = |idle| {
            drop(idle);
            wait_for("the daemon has closed them", || open() < 60);
        };
        under_shortage(Rig::new(daemon, 4), "Too many open files", starve, relieve);
    });
}

#[test]
fn five_hundred_starts_and_stops_leave_the_daemon_as_it_was() {
    sandboxed(|| {
        let (daemon, mut client) = (start_daemon(""), Client::connect());
        let scenario = json!({"version": 1, "nodes": {"a": {}, "b": {}}, "links": [{"ends": ["a", "b"], "delay": "1ms"}]});
        let mut cycle = |times| {
            (0..times).for_each(|_| {
                client.up(&scenario);
                client.down();
            })
        };
        let about = |script: &str| sh(&format!("cd /proc/{}; {script}", daemon.0.id()));
        // Each namespace in use has a process, a mount or a descriptor.
        let held = || {
            (
                footprint(),
                about(
                    "ls fd | wc -l; cat task/*/comm | grep -vc tokio; readlink task/*/ns/* | sort -u",
                ),
            )
        };
        let kilobytes = || about("awk '/RssAnon/ {print $2}' status").parse::<u64>().unwrap();
        cycle(1);
        std::thread::sleep(ms(200));
        let before = held();
        cycle(99);
        let warm = kilobytes();
        cycle(400);
        wait_for("it holds what it did before", || held() == before);
        assert!(kilobytes() < warm + 1000, "it has grown from {warm} to {} kB", kilobytes());
    });
}
