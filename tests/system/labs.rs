//! The labs of Kathará and containerlab, on the host's programs.

use serde_json::json;

use crate::harness::*;

const LABS: &str = "formats/tests/fixtures/labs";

fn alerts() -> String {
    Client::connect().get("/sessions/1")["alerts"].to_string()
}

#[test]
fn a_kathara_lab_routes_resolves_and_serves_and_leaves_the_hosts_files_alone() {
    sandboxed(|| {
        let host = || {
            sh(
                "find /etc/frr /etc/bind /etc/init.d /var/www /etc/resolv.conf /usr/bin/systemctl /tmp/town -printf '%p %u %m %T@\n'",
            )
        };
        sh(&format!(
            "cp -r {LABS}/town /tmp && sed -i 's/$/\r/' /tmp/town/lab.conf /tmp/town/west.startup /tmp/town/east/etc/frr/*"
        ));
        sh(
            "printf 'ip route add nowhere\\ntouch /hostlab/mine /etc/went-on\\n' >>/tmp/town/client.startup",
        );
        sh("cd /tmp/town; mkdir shared; echo given >shared/notes
            echo 'echo added >>/shared/notes' >>east.startup");
        // It differs from the default, which depends on whether the host has PHP.
        sh("cd /tmp/town/web/etc; mkdir -p apache2/mods-enabled
            cp /etc/apache2/mods-available/mpm_worker.load apache2/mods-enabled");
        let before = host();
        let _daemon = start_daemon("");
        let said = sh("corectl up /tmp/town --host-programs 2>&1") + &alerts();
        assert_has(
            &said,
            "node client: client.startup, line 4: `ip route add nowhere` ended with status 1: Error:",
        );
        assert_has(&said, "this BIND has no option dnssec-lookaside");
        assert_has(&said, "this BIND has no option dnssec-enable");
        assert!(!said.contains("refused"), "{said}");
        let inside = |node: &str, script: &str| {
            try_sh(&format!("corectl exec {node} -- sh -c '{script}'")).out
        };
        let is_served =
            || inside("client", "curl -s -m 1 --noproxy town www.town").contains("Welcome to town");
        wait_for("the page is served", is_served);
        assert_eq!(
            inside("client", "cat /etc/shared-ran /etc/greeting /etc/went-on /hostlab/mine").trim(),
            "client\nhello there"
        );
        assert_eq!(
            inside("web", "/etc/init.d/apache2 stop >/dev/null; systemctl is-active apache2 named")
                .trim(),
            "inactive\nactive"
        );
        assert_eq!(inside("client", "cat /shared/notes").trim(), "given\nadded");
        inside("web", "systemctl start apache2.service");
        wait_for("the page is served again", is_served);
        assert_has(&inside("west", "cat /var/log/zebra/bgpd.log"), "10.9.0.2");
        sh("corectl down");
        assert_eq!(host(), before);
    });
}

#[test]
fn a_converted_containerlab_lab_runs_frr_and_its_commands() {
    sandboxed(|| {
        sh(&format!("corectl convert {LABS}/pair/pair.clab.yml /tmp/pair.yaml --host-programs"));
        let lab = Lab::open("/tmp/pair.yaml");
        wait_for("OSPF has found r2", || {
            lab.sh("h", "ping -c1 -W1 10.0.0.2 || true").contains("1 received")
        });
        assert_eq!(
            lab.sh("h", "cat /etc/role '/etc/a;b'; sysctl -n net.ipv4.ip_default_ttl"),
            "host\n9"
        );
        assert_has(&lab.sh("h", "ping -4 -c1 r2; ip route"), "default via 172.20.20.1 dev eth0");
        assert_no_alerts();
    });
}

#[test]
fn an_uploaded_lab_runs_its_own_unit_and_its_shutdown_script() {
    sandboxed(|| {
        let _daemon = start_daemon("");
        let files = json!({
            "l/lab.conf": "a[0]=A",
            "l/a/etc/systemd/system/idle.service": "[Service]\nEnvironment=\"SPAN=4321\"\nExecStart=/bin/sleep \\\n $SPAN",
            "l/a.startup": "systemctl enable --now idle",
            "l/a.shutdown": "systemctl stop idle; systemctl is-active idle >$SESSION_DIR/state || true",
        });
        let mut client = Client::connect();
        let mut read = client.ok(
            "POST /import/lab",
            &json!({"main": "l/lab.conf", "files": files, "host_programs": true}),
        );
        read["scenario"]["preserve_dir"] = json!(true);
        client.up(&read["scenario"]);
        assert!(is_running("/bin/sleep 4321"));
        client.down();
        assert_eq!(sh("cat /tmp/pycore.*/state"), "inactive");
    });
}

#[test]
fn what_a_lab_lacks_is_listed_before_anything_starts() {
    sandboxed(|| {
        sh(
            "mkdir /tmp/l && echo 'a[0]=A' >/tmp/l/lab.conf && echo 'service squid start; vconfig add eth0 5; p4c x.p4' >/tmp/l/a.startup",
        );
        sh(
            "for program in $(command -v squid; command -v vconfig); do mount --bind /dev/null $program; done",
        );
        let said = fails(2, "corectl run /tmp/l --host-programs");
        assert_has(&said, "run `apt install squid vlan`");
        assert_has(&said, "a needs P4's `p4c`");
        assert_has(&fails(2, "corectl check examples/hello.yaml --host-programs"), "is not one");
        let shared = scenario("shared", "nodes: {a: {services: [LabSystem, LabStartup]}}");
        assert_has(&fails(1, &format!("corectl run {shared}")), "needs `own_files: true`");
    });
}
