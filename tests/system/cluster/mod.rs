//! Sessions on several machines. The machines are nodes of an outer session, so each has its own
//! network, files and processes, and the network between them can be slowed and cut.

mod faults;
mod frames;
mod leading;
mod running;
mod silence;

use serde_json::Value;

use crate::harness::*;

const HOSTS: [&str; 3] = ["a", "b", "c"];

const SERVERS: &str = "servers: {b: 192.0.2.2, c: 192.0.2.3}\n";
/// A ring with a node on each machine.
const THREE: &str = "
nodes: {x: {type: router}, y: {type: router, server: b}, z: {type: router, server: c}}
links: [{ends: [x, y]}, {ends: [y, z]}, {ends: [z, x]}]";

/// Lists what sessions have on a machine: files, firewall rules, processes, and the tunnels' sockets.
const TRACES: &str = "ls -A /mnt; nft list tables | sed -n /tunnels/p; ps -e -o pid=,comm= | awk '$1 > 1 && $2 ~ /vnoded|core-fabric/'; ss -Hlun sport ge 4040";

/// Writes a scenario where every machine can read it, and gives its path.
fn shared_scenario(name: &str, body: &str) -> String {
    let path = format!("/tmp/{name}.yaml");
    std::fs::write(&path, format!("version: 1\n{body}")).unwrap();
    path
}

struct Cluster {
    outer: Lab,
    /// More lines for each core.conf.
    settings: String,
}

impl Cluster {
    /// `options` are those of each machine's link to their switch.
    fn start(has_etcd: bool, options: &str) -> Self {
        Self::start_with(if has_etcd { "etcd = https://192.0.2.4:2379" } else { "" }, options)
    }

    fn start_with(settings: &str, options: &str) -> Self {
        let has_etcd = settings.contains("etcd");
        let link = |(host, number)| {
            format!(
                "  - {{ends: [lan, {{node: {host}, addresses: [192.0.2.{number}/24]}}], {options}}}\n"
            )
        };
        let links: String = HOSTS.into_iter().chain(["store"]).zip(1..).map(link).collect();
        let outer = Lab::start(&format!(
            "engine: userspace\naddressing: manual\nnodes: {{a: , b: , c: , store: , lan: {{type: switch}}}}\nlinks:\n{links}"
        ));
        sh("corectl credentials /tmp/cluster.pem");
        let cluster = Self { outer, settings: settings.into() };
        has_etcd.then(|| cluster.start_etcd());
        HOSTS.into_iter().for_each(|host| cluster.start_daemon(host));
        if has_etcd {
            wait_for("all have joined", || {
                cluster.try_sh("a", "corectl members").out.lines().count() == 4
            });
        }
        cluster
    }

    /// It takes only clients that have the cluster's credentials.
    fn start_etcd(&self) {
        let (url, file) = ("https://192.0.2.4:2379", "/tmp/cluster.pem");
        self.sh("store", &format!(
            "sed 1,/END/d {file} >/run/ca.pem; etcd --data-dir /run/etcd --heartbeat-interval 20 --election-timeout 100 --listen-client-urls {url} --advertise-client-urls {url} \
             --client-cert-auth --cert-file {file} --key-file {file} --trusted-ca-file /run/ca.pem >>log 2>&1 & echo $! >/run/pid"
        ));
    }

    fn start_daemon(&self, host: &str) {
        let number = HOSTS.iter().position(|own| *own == host).unwrap() + 1;
        let more = &self.settings;
        let settings = format!(
            "[core-daemon]\nsession_root = /mnt\ncluster_address = 192.0.2.{number}\ncluster_credentials = /tmp/cluster.pem\n{more}"
        );
        self.sh(host, &format!("mountpoint -q /mnt || mount -t tmpfs tmpfs /mnt; echo '{settings}' >/run/core.conf; core-daemon -c /run/core.conf >>log 2>&1 & echo $! >/run/pid"));
        wait_for("the daemon listens", || self.try_sh(host, "corectl ls").code == 0);
    }

    /// Kills a machine's daemon, or etcd, and waits until it has let go of its ports.
    fn kill(&self, host: &str) {
        self.signal(host, "KILL");
        wait_for("it has ended", || self.try_sh(host, "test -e /proc/$(cat /run/pid)").code != 0);
    }

    /// Sends a signal to a machine's daemon.
    fn signal(&self, host: &str, signal: &str) {
        self.sh(host, &format!("kill -{signal} $(cat /run/pid)"));
    }

    fn restart_daemon(&self, host: &str) {
        self.kill(host);
        self.start_daemon(host);
    }

    /// Drops every packet to and from these machines.
    fn cut_off(&self, hosts: &[&str]) {
        for host in hosts {
            sh(&format!("corectl link set {host} lan --loss 100%"));
        }
    }

    fn reconnect(&self, hosts: &[&str]) {
        for host in hosts {
            sh(&format!("corectl link set {host} lan --loss 0%"));
        }
    }

    /// Gives the machine that has taken over from `a`.
    #[track_caller]
    fn wait_for_new_leader(&self) -> &'static str {
        let has_won = |host: &&str| self.sh(host, "cat log").contains("leads the session now");
        wait_for("another machine leads", || ["b", "c"].iter().any(has_won));
        ["b", "c"].into_iter().find(has_won).unwrap()
    }

    #[track_caller]
    fn sh(&self, host: &str, script: &str) -> String {
        self.outer.sh(host, &format!("unset SESSION; {script}"))
    }

    fn try_sh(&self, host: &str, script: &str) -> Ran {
        try_sh(&format!(
            "vcmd -c /tmp/pycore.1/{host} -- sh -ec 'unset SESSION; {}'",
            script.replace('\'', r"'\''")
        ))
    }

    #[track_caller]
    fn json(&self, host: &str, command: &str) -> Value {
        serde_json::from_str(&self.sh(host, &format!("corectl {command} --json"))).unwrap()
    }

    /// Starts a scenario on `a`, and gives what that says.
    #[track_caller]
    fn up(&self, body: &str) -> String {
        self.sh("a", &format!("corectl up {} 2>&1", shared_scenario("inner", body)))
    }

    #[track_caller]
    fn wait_for_log(&self, host: &str, wanted: &str) {
        wait_for(&format!("{host} says {wanted:?}"), || self.sh(host, "cat log").contains(wanted));
    }

    fn traces(&self, host: &str) -> String {
        self.sh(host, TRACES)
    }

    #[track_caller]
    fn wait_until_clean(&self, hosts: &[&str]) {
        for host in hosts {
            wait_for(&format!("{host} has nothing left"), || self.traces(host).is_empty());
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for host in HOSTS.into_iter().filter(|_| std::thread::panicking()) {
            eprintln!(
                "{host} has {:?}, and its log says:\n{}",
                self.try_sh(host, TRACES).out,
                try_sh(&format!("grep -v INFO /tmp/pycore.1/{host}.conf/log | tail -n 12")).out
            );
        }
    }
}
