//! Nodes with files, an environment and a command of their own, and no image.

use std::{
    io::{Read, Write},
    net::{TcpStream, UdpSocket},
};

use nix::sys::signal::Signal::SIGKILL;

use super::*;

#[test]
fn a_node_with_its_own_files_changes_none_of_the_hosts() {
    sandboxed(|| {
        sh("mount -t tmpfs tmpfs /srv; mount -t tmpfs tmpfs /mnt; mkdir '/mnt/a,b'
            mount -t tmpfs tmpfs '/mnt/a,b'; echo host | tee /srv/file '/mnt/a,b/file' /tmp/file
            mkdir -p /tmp/lab/etc/new /tmp/lab/var/run /tmp/lab/tmp /run/given; cd /tmp/lab
            echo copied | tee etc/new/file var/run/file /run/given/file; chmod 741 etc/new/file
            ln -s /etc/new/file etc/link");
        let host = || {
            sh("cat /srv/file /mnt/a,b/file /tmp/file /etc/hosts /etc/resolv.conf /etc/group
                ls /etc /dev /srv /usr/local/games /run/given")
        };
        let before = host();
        let mut lab = Lab::start(
            "nodes:
  a:
    own_files: true
    copy: [{source: /tmp/lab, path: /}, {source: /srv/file, path: /opt/}]
    binds: [{source: /run/given, path: /given, read_only: true}]
    services: [Command]
    configure: {Command: {settings: {run: cat /etc/link >/served}}}
  b: {own_files: true}
  plain: {binds: [{source: /run/given, path: /absent/given, read_only: true}]}
links: [{ends: [a, b]}]",
        );
        let copied = "cat /served /run/file /given/file /opt/file; stat -c %a /etc/new/file /tmp
            readlink /etc/link; cat /etc/hostname; /usr/local/games/vcmd -V >/dev/null";
        assert_eq!(
            lab.sh("a", copied),
            "copied\ncopied\ncopied\nhost\n741\n1777\n/etc/new/file\na"
        );
        assert_eq!(lab.sh("plain", "cat /absent/given/file"), "copied");
        assert!(!lab.can("a", "touch /given/new") && !lab.can("plain", "touch /absent/given/new"));
        sh("cd /tmp; corectl node add c --bind lab/etc:/mnt:ro --env A=b; corectl link add b c");
        assert_eq!(lab.sh("c", "echo $A $(cat /mnt/new/file)"), "b copied");
        assert!(lab.can("a", "getent hosts c && script -qc true /dev/null"));
        let files = "/srv/file /mnt/a,b/file /tmp/file /etc/hosts /etc/resolv.conf /etc/hostname \
            /etc/group /etc/new/file /dev/new /usr/local/games/new";
        lab.sh("a", &format!("for f in {files}; do echo '#1' >>$f; sed -i s/#1/#2/ $f; done"));
        let changed = format!("cat {files} 2>/dev/null | grep -c '^#2' || true");
        assert_eq!([lab.sh("a", &changed), lab.sh("b", &changed)], ["10", "0"]);
        lab.replace_daemon(SIGKILL, || {});
        sh("corectl restart a");
        assert_eq!(lab.sh("a", &changed), "10");
        assert_eq!(host(), before);
    });
}

#[test]
fn a_nodes_resolv_conf_follows_the_scenario() {
    sandboxed(|| {
        let body = |dns: &str| {
            format!(
                "nodes: {{a: {{{dns}}}, b: {{own_files: true, {dns}}}, ns: {{}}}}
links: [{{ends: [a, ns]}}, {{ends: [b, ns]}}]"
            )
        };
        let lab = Lab::start(&body("dns: {servers: [ns, 192.0.2.1], search: [lab.test]}"));
        let both = || ["a", "b"].map(|node| lab.sh(node, "cat /etc/resolv.conf"));
        let text = |net| format!("nameserver 10.0.{net}.2\nnameserver 192.0.2.1\nsearch lab.test");
        assert_eq!(both(), [text(0), text(1)]);
        let pids = [lab.pid("a"), lab.pid("b")];
        sh(&format!("corectl apply {}", scenario("next", &body("dns: {servers: ['fd00::1']}"))));
        assert_eq!(both(), ["nameserver fd00::1"; 2]);
        assert_eq!([lab.pid("a"), lab.pid("b")], pids);
    });
}

#[test]
fn commands_start_in_order_and_their_ends_are_reported() {
    sandboxed(|| {
        let body = |command: &str| {
            format!(
                "nodes:
  app:
    depends_on: [db]
    services: [Command]
    configure: {{Command: {{settings: {{run: cp /tmp/ready /tmp/served}}}}}}
    env: {{RELEASE: 1.10}}
    user: nobody
    workdir: /usr
    command: {command}
  db:
    command: sleep 0.3; echo ready >/tmp/ready; exec sleep 600
    health: {{command: [test, -s, /tmp/ready], retries: 600}}"
            )
        };
        let first =
            "'echo $(cat /tmp/served) $RELEASE $(id -un) $PWD >/dev/stdout; exec sleep 601'";
        let mut lab = Lab::start(&body(first));
        let log = || sh("corectl logs app");
        wait_for("the command's output", || log() == "ready 1.10 nobody /usr");
        let second = body("[sh, -c, 'echo again; exec sleep 602']");
        sh(&format!("corectl apply {}", scenario("next", &second)));
        assert!(!is_running("sleep 601"));
        let _follower = Background::start("corectl logs -f app >/run/followed");
        sh("corectl restart app");
        wait_for("the command to run again", || sh("cat /run/followed").ends_with("again\nagain"));
        assert_has(&try_sh("corectl logs db --service SSH").err, "db has no service `SSH`");
        assert_no_alerts();
        lab.replace_daemon(SIGKILL, || {});
        wait_for("its program", || is_running("sleep 602"));
        lab.sh("app", "kill $(pidof sleep)");
        let alert = "node app: its command has ended with signal: 15";
        wait_for("an alert", || sh("cat /run/daemon.log").contains(alert));
    });
}

#[test]
fn a_command_that_ends_or_stays_unhealthy_fails_the_start() {
    sandboxed(|| {
        let error = |node: &str| {
            let file = scenario("bad", &format!("nodes: {{a: {{{node}}}}}"));
            try_sh(&format!("corectl run {file} -- true")).err
        };
        let ended = error("command: 'echo oops; exit 3', health: {command: 'false', retries: 99}");
        assert_has(&ended, "it ended with exit status: 3; its log ends with: oops");
        assert_has(&error("command: [absent]"), "absent: No such file");
        let check = "{command: 'echo not yet; false', interval: 50ms, retries: 2}";
        let unhealthy = error(&format!("command: [sleep, 600], health: {check}"));
        assert_has(&unhealthy, "its health check ended with exit status: 1 and said \"not yet\"");
    });
}

#[test]
fn published_ports_lead_into_the_node() {
    sandboxed(|| {
        let server = "import socket, threading
udp = socket.socket(type=socket.SOCK_DGRAM); udp.bind(('', 53))
tcp = socket.create_server(('', 80))
def echo():
    while True:
        data, sender = udp.recvfrom(99); udp.sendto(data.upper(), sender)
threading.Thread(target=echo).start()
while True:
    with tcp.accept()[0] as client: client.sendall(client.makefile('rb').read().upper())";
        std::fs::write("/tmp/server.py", server).unwrap();
        let mut lab = Lab::start(
            "nodes:
  a:
    command: [python3, /tmp/server.py]
    health: {command: 'ss -ltn | grep :80', retries: 600}
    ports: ['8080:80', 5353:53/udp]",
        );
        let both_answer = || {
            let mut tcp = TcpStream::connect("127.0.0.1:8080").unwrap();
            tcp.write_all(b"tcp").and_then(|()| tcp.shutdown(std::net::Shutdown::Write)).unwrap();
            let mut answer = Vec::new();
            tcp.read_to_end(&mut answer).unwrap();
            assert_eq!(answer, b"TCP");
            let udp = UdpSocket::bind("127.0.0.1:0").unwrap();
            udp.set_read_timeout(Some(PATIENCE)).unwrap();
            udp.send_to(b"udp", "127.0.0.1:5353").and_then(|_| udp.recv(&mut answer)).unwrap();
            assert_eq!(answer, b"UDP");
        };
        both_answer();
        lab.replace_daemon(SIGKILL, || {});
        sh("corectl restart a");
        both_answer();
        lab.replace_daemon(SIGKILL, || {});
        both_answer();
        let clash = scenario("clash", "nodes: {b: {ports: [8080]}}");
        assert_has(&try_sh(&format!("corectl up {clash}")).err, "publish 8080:8080 on 127.0.0.1");
        sh("corectl node delete a");
        assert!(TcpStream::connect("127.0.0.1:8080").is_err());
    });
}
