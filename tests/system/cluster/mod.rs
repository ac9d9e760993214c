//! Sessions on several machines. The machines are nodes of an outer session, so each has its own
//! network, files and processes, and the network between them can be slowed and cut.

mod faults;
mod running;

use serde_json::Value;

use crate::harness::*;

const HOSTS: [&str; 3] = ["a", "b", "c"];

struct Cluster {
    outer: Lab,
    has_etcd: bool,
}

impl Cluster {
    /// `options` are those of each machine's link to their switch.
    fn start(has_etcd: bool, options: &str) -> Self {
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
        let cluster = Self { outer, has_etcd };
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
        let (number, etcd) = (
            HOSTS.iter().position(|own| *own == host).unwrap() + 1,
            if self.has_etcd { "etcd = https://192.0.2.4:2379" } else { "" },
        );
        let settings = format!(
            "[core-daemon]\nsession_root = /mnt\ncluster_address = 192.0.2.{number}\ncluster_credentials = /tmp/cluster.pem\n{etcd}"
        );
        self.sh(host, &format!("mountpoint -q /mnt || mount -t tmpfs tmpfs /mnt; echo '{settings}' >/run/core.conf; core-daemon -c /run/core.conf >>log 2>&1 & echo $! >/run/pid"));
        wait_for("the daemon listens", || self.try_sh(host, "corectl ls").code == 0);
    }

    /// Kills a machine's daemon, or etcd.
    fn kill(&self, host: &str) {
        self.sh(host, "kill -9 $(cat /run/pid)");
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
        std::fs::write("/tmp/inner.yaml", format!("version: 1\n{body}")).unwrap();
        self.sh("a", "corectl up /tmp/inner.yaml 2>&1")
    }

    #[track_caller]
    fn wait_for_log(&self, host: &str, wanted: &str) {
        wait_for(&format!("{host} says {wanted:?}"), || self.sh(host, "cat log").contains(wanted));
    }

    /// What a session has on a machine: folders, processes, and the tunnels' socket.
    fn traces(&self, host: &str) -> String {
        self.sh(host, "ls /mnt; ps -e -o pid=,comm= | awk '$1 > 1 && $2 ~ /vnoded|core-fabric/'; ss -Hlun sport 4040")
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
                "{host}'s log:\n{}",
                try_sh(&format!("grep -v INFO /tmp/pycore.1/{host}.conf/log | tail -n 8")).out
            );
        }
    }
}
