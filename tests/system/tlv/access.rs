//! Who may connect, and clients that misbehave.

use std::net::{Shutdown, UdpSocket};

use nix::{
    sys::signal::Signal,
    unistd::{Uid, setfsuid},
};
use rand_core::{Rng, SeedableRng};

use super::*;

const STRANGER: u32 = 1001;
const MEMBER: u32 = 1003;

/// The sockets that `open` makes are the user `uid`'s.
fn as_user<T>(uid: u32, open: impl FnOnce() -> T) -> T {
    setfsuid(Uid::from_raw(uid));
    let opened = open();
    setfsuid(Uid::from_raw(0));
    opened
}

fn set_members(names: &str) {
    sh(&format!(
        "group=$(sed '/^core:/s/[^:]*$/{names}/' /etc/group); echo \"$group\" >/run/group"
    ));
}

fn add_member() {
    sh(&format!(
        "{{ grep -v ':x:{MEMBER}:' /etc/passwd; echo 'member:x:{MEMBER}:{MEMBER}::/:/bin/sh'; }} >/run/passwd
        mount --bind /run/passwd /etc/passwd"
    ));
    set_members("member");
}

fn send_udp(uid: u32, from: &str, message: &Message) -> UdpSocket {
    let socket = as_user(uid, || UdpSocket::bind(from).unwrap());
    socket.connect((socket.local_addr().unwrap().ip(), 4038)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.send(&message.encode().unwrap()).unwrap();
    socket
}

fn reply(socket: &UdpSocket) -> String {
    let mut bytes = vec![0; 1 << 16];
    let length = socket.recv(&mut bytes).unwrap();
    Message::decode(&bytes[..length]).unwrap().to_string()
}

fn touch(path: &str) -> Message {
    upload(None, path, "", "x")
}

#[test]
fn a_member_is_admitted_and_a_stranger_refused_on_tcp_and_udp() {
    sandboxed(|| {
        add_member();
        let _lab = Lab::start("nodes: {a: }");
        let mut stranger = as_user(STRANGER, Client::connect);
        stranger.send(&touch("/run/stranger"));
        assert_has(&stranger.next().to_string(), "the user 1001 is not in the `core` group");
        assert_eq!(stranger.0.read(&mut [0]).unwrap(), 0);
        assert_has(
            &reply(&send_udp(STRANGER, "127.0.0.1:0", &touch("/run/stranger"))),
            "`core` group",
        );

        as_user(MEMBER, Client::connect).ask([touch("/run/member")]);
        assert_eq!(sh("test ! -e /run/stranger; stat -c %u /run/member"), "1003");
        for from in ["127.0.0.1:0", "[::1]:0"] {
            assert_has(&reply(&send_udp(MEMBER, from, &command(1, "hostname"))), "result=\"a\"");
        }
        let elsewhere = command(1, "hostname").with(execute::SESSION, "5");
        assert_has(&reply(&send_udp(0, "127.0.0.1:0", &elsewhere)), "there is no session 5");

        set_members("");
        drop(send_udp(MEMBER, "127.0.0.1:0", &touch("/run/former")));
        reply(&send_udp(0, "127.0.0.1:0", &list()));
        sh("test ! -e /run/former");
    });
}

#[test]
fn a_sender_that_has_gone_is_never_taken_for_another() {
    sandboxed(|| {
        let mut daemon = start_daemon("");
        add_member();
        wait_for("the daemon knows of the new member", || {
            drop(send_udp(MEMBER, "127.0.0.1:0", &touch("/run/known")));
            std::path::Path::new("/run/known").exists()
        });
        daemon.signal(Signal::SIGSTOP);
        drop(send_udp(MEMBER, "127.0.0.1:0", &touch("/run/member")));
        drop(send_udp(STRANGER, "127.0.0.1:5000", &touch("/run/stranger")));
        let heir = send_udp(0, "127.0.0.1:5000", &list());
        as_user(STRANGER, Client::connect).send(&touch("/run/stranger"));
        daemon.signal(Signal::SIGCONT);
        wait_for("root is answered", || reply(&heir).starts_with("session"));
        wait_for("the connection is refused", || sh("cat /run/daemon.log").contains("turned away"));
        sh("test -e /run/member; test ! -e /run/stranger");

        // The rules can be saved and loaded with the host's own, and go with the daemon.
        sh("nft list ruleset | grep -q skuid; nft list ruleset | unshare --net nft -f -");
        daemon.end(Signal::SIGKILL);
        assert_eq!(sh("nft list ruleset"), "");
    });
}

#[test]
fn garbage_and_web_requests_do_nothing_and_leave_the_daemon_serving() {
    sandboxed(|| {
        let _lab = Lab::start("nodes: {a: }");
        let (whole, mut dice) =
            (touch("/run/done").encode().unwrap(), rand_pcg::Pcg32::seed_from_u64(1));
        // It would be the body of a message whose header was `POST`.
        let mut web = b"POST / HTTP/1.1\r\nHost: localhost:4038\r\n\r\n".to_vec();
        web.resize(4 + usize::from(u16::from_be_bytes(*b"ST")), 0);
        let udp = send_udp(0, "127.0.0.1:0", &list());
        for (bytes, why) in [
            ([web, whole.clone()].concat(), "no message of type 80"),
            (whole[..whole.len() - 1].to_vec(), "in the middle of a message"),
            ([&[1, 0, 0xff, 0xff], &whole[..]].concat(), "not a multiple of 4"),
            ([&[1, 0, 0, 4, 3, 0, 0xff, 0xff], &whole[..]].concat(), "runs past the end"),
            ([&[1, 0, 0xff, 0xfc][..], &[1; 1 << 20]].concat(), "not a value of its type"),
        ] {
            let mut client = Client::connect();
            client.0.write_all(&bytes).and_then(|()| client.0.shutdown(Shutdown::Write)).unwrap();
            assert_has(&client.next().to_string(), why);
            udp.send(&bytes[..bytes.len().min(65_000)]).unwrap();
        }
        // These are well formed, so they reach the handlers. Their own session never starts.
        let mut client = Client::connect();
        client.ask([happening(1)]);
        for _ in 0..500 {
            let mut roll = |sides| dice.next_u32() % sides;
            let kind = [1, 2, 5, 7, 10][roll(5) as usize];
            let mut bytes = vec![kind, roll(4) as u8, 0, 32];
            (0..4).for_each(|_| bytes.extend([roll(8) as u8, 4, 0, 0, 0, 0, 0, roll(9) as u8]));
            Message::decode(&bytes).into_iter().for_each(|message| drop(client.tell([message])));
            udp.send(&Vec::from_iter((0..roll(99)).map(|_| roll(256) as u8))).unwrap();
        }
        drop(client);
        assert_eq!(Client::join(1).0.run(1, "hostname"), "a");
        assert_has(&reply(&send_udp(0, "127.0.0.1:0", &command(1, "hostname"))), "result=\"a\"");
        wait_for("the clients' sessions are gone", || sh("ls -d /tmp/pycore.*") == "/tmp/pycore.1");
        sh("test ! -e /run/done");
    });
}

#[test]
fn a_client_that_does_not_read_holds_up_nobody_and_is_told_what_it_missed() {
    sandboxed(|| {
        let (_lab, mut stalled) = (Lab::start("nodes: {a: }"), Client::join(1).0);
        let mut busy = Client::join(1).0;
        busy.ask([settings(None, "metadata", &format!("x={}", "y".repeat(60_000)))]);
        // The replies are more than the sockets and the queue hold.
        (0..400).for_each(|_| stalled.send(&settings(None, "metadata", "")));
        let hop = |x: u16| about(Flags::NONE, 1).with(node::X, x);
        wait_for("the stalled client's socket is full", || {
            let queued = sh(&format!("ss -Htno 'dport = {}'", stalled.port()));
            queued.contains("persist")
        });
        busy.ask((1..=5000).map(hop));
        assert_eq!(json("corectl show a --json")["position"][0], 5000.0);
        while !stalled
            .next()
            .get(exception::TEXT)
            .is_some_and(|text| text.contains("events went unread"))
        {}
    });
}

#[test]
fn an_insecure_listener_admits_anyone_and_leaves_the_firewall_alone() {
    sandboxed(|| {
        let settings = "[core-daemon]\nlistenaddr = 0.0.0.0\ninsecure_remote_access = true\n";
        std::fs::write("/run/core.conf", settings).unwrap();
        let _daemon = start_daemon("-c /run/core.conf");
        let mut client = as_user(STRANGER, Client::connect);
        client.ask([about(Flags::ADD, 1)]);
        let told = reply(&send_udp(STRANGER, "127.0.0.1:0", &command(1, "hostname")));
        assert_has(&told, "result=\"n1\"");
        assert_eq!(sh("nft list ruleset"), "");
    });
}
