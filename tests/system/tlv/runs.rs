//! Whole runs, in the dialects of CORE's GUI and of its earliest clients.

use super::*;

fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace([' ', '\n'], "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

impl Client {
    /// Sends `bytes`, and expects exactly `replies`.
    #[track_caller]
    fn exchange(&mut self, bytes: &str, replies: &[&str]) {
        self.0.write_all(&hex(bytes)).unwrap();
        for wanted in replies {
            let found = self.next_bytes();
            assert_eq!(found, hex(wanted), "{}", Message::decode(&found).unwrap());
        }
    }
}

#[test]
fn two_nodes_run_and_stop_byte_for_byte() {
    sandboxed(|| {
        let _daemon = start_daemon("--trace-api");
        let (before, mut client) = (footprint(), Client::connect());
        let session: String =
            client.port().to_string().bytes().map(|b| format!("{b:02x}")).collect();
        let event = |kind| format!("08000010 0204 0000 000000{kind} 0a05 {session} 00");
        client.exchange(
            // Definition, configuration, n1, n2, a link with 10.0.0.1/24 and 10.0.0.2/24, the file
            // /etc/a.conf with "hi" in n1, and instantiation.
            "08000008 0204 0000 00000001
             08000008 0204 0000 00000002
             01110014 0104 0000 00000001 0204 0000 00000000 0302 6e31
             01110014 0104 0000 00000002 0204 0000 00000000 0302 6e32
             02010030 0104 0000 00000001 0204 0000 00000002
                      3002 0000 3104 0000 0a000001 3202 0018 3602 0000 3704 0000 0a000002 3802 0018
             0601001c 0104 0000 00000001 020b 2f6574632f612e636f6e66 000000 1002 6869
             08000008 0204 0000 00000003",
            &[
                &event("0f"),
                &event("04"),
                "01090010 0104 0000 00000001 2304 0000 00000001",
                "01090010 0104 0000 00000002 2304 0000 00000002",
            ],
        );
        assert_has(&client.run(1, "ping -c1 10.0.0.2"), "1 received");
        client.exchange(
            // Datacollect, and command 7, `cat /etc/a.conf`.
            "08000008 0204 0000 00000005
             03300024 0104 0000 00000001 0204 0000 00000007 040f 636174202f6574632f612e636f6e66 000000",
            &["03000030 0104 0000 00000001 0204 0000 00000007 040f 636174202f6574632f612e636f6e66 000000
                        0502 6869 0604 0000 00000000"],
        );
        client.exchange(
            "02020018 0104 0000 00000001 0204 0000 00000002 3002 0000 3602 0000
             01120008 0104 0000 00000001
             01120008 0104 0000 00000002",
            &["010a0008 0104 0000 00000001", "010a0008 0104 0000 00000002"],
        );
        // The session still exists, and its stored file follows its changes a moment later.
        wait_for("the session is not stored", || !footprint().contains(".ferrocore-session."));
        assert_same_lines(&footprint(), &before);
        drop(client);
        wait_for("the session is gone", || sh("test ! -e /etc/a.conf; corectl ls --json") == "[]");
        assert_has(
            &sh("cat /run/daemon.log"),
            r#"node flags=add,string number=2 type=0 name="n2""#,
        );
    });
}

#[test]
fn an_early_client_counts_from_zero_and_its_nodes_start_at_once() {
    sandboxed(|| {
        let (_daemon, mut client) = (start_daemon(""), Client::connect());
        for id in ["00", "01"] {
            let confirmation = format!("01090010 0104 0000 000000{id} 2304 0000 000000{id}");
            client.exchange(&format!("01110008 0104 0000 000000{id}"), &[&confirmation]);
        }
        let link = between(Flags::ADD, 0, 1)
            .with(link::IF1_IP4, [10, 0, 0, 1])
            .with(link::IF2_IP4, [10, 0, 0, 2]);
        let script = upload(Some(0), "go.sh", "", "#!/bin/sh\nping -c1 10.0.0.2");
        assert_eq!(client.ask([link, script]), "");
        assert_has(&client.run(0, "./go.sh"), "1 received");
        let id = client.port();
        drop(client);
        let (mut client, _) = Client::join(id);
        assert_eq!(client.run(1, "hostname"), "n1");
        client.ask([about(Flags::DELETE, 0), about(Flags::DELETE, 1)]);
        assert!(!std::path::Path::new(&format!("/tmp/pycore.{id}")).exists());
    });
}

#[test]
fn what_comes_before_its_node_is_applied_and_a_new_client_is_told_of_it() {
    sandboxed(|| {
        let (_daemon, mut client) = (start_daemon(""), Client::connect());
        std::fs::write("/run/walk.scen", "$ns_ at 0 \"$node_(0) setdest 900 0 100000\"\n$ns_ at 500 \"$node_(0) setdest 1 0 1\"\n").unwrap();
        let own = "files=('up.sh', )|cmdup=('sh up.sh | cat', )";
        let radio = |id, x: u16| {
            let link = between(Flags::ADD, 9, id).with(link::IF2_IP4, [10, 0, 0, id as u8]);
            [about(Flags::ADD, id).with(node::MODEL, "lamp").with(node::X, x), link]
        };
        let setup = [
            Message::new(Kind::Session, Flags::NONE)
                .with(session::NUMBER, "0")
                .with(session::FILE, "/run/a.imn"),
            happening(1),
            happening(2),
            settings(None, "session", "mtu=1400"),
            settings(None, "metadata", "comments=a|b"),
            upload(
                Some(0),
                "seen.sh",
                "hook:5",
                "vcmd -c n1 -- printenv SESSION_FILENAME >/run/seen",
            ),
            settings(None, "services", "lamp|UserDefined"),
            settings(Some(1), "services", own).with(config::OPAQUE, "service:UserDefined"),
            upload(Some(1), "up.sh", "service:UserDefined", "echo '${up}' >said"),
            settings(Some(9), "basic_range", "100|0|0|0|0"),
            about(Flags::ADD, 9).with(node::TYPE, 6u32),
            settings(Some(9), "ns2script", "file=walk.scen|loop=0|autostart=|map=0:2"),
        ];
        client.ask(setup.into_iter().chain(radio(1, 0)).chain(radio(2, 50)).chain([happening(3)]));
        wait_for("the service has run", || client.run(1, "sh -c 'cat said; true'") == "${up}");
        assert_has(&client.run(1, "sh -c 'ping -c1 10.0.0.2 && ip link show eth0'"), "mtu 1400");

        let (mut other, told) = Client::join(client.port());
        for wanted in [
            r#"node flags=add number=2 type=0 name="n2" model="lamp" x=50 y=0"#,
            "link flags=add node1=1 node2=2 type=0 network=9",
            "values=\"range=100|bandwidth=0|",
            "file=/run/walk.scen|refresh_ms=50|loop=0|autostart=|map=0:2",
            "|cmdup=('sh up.sh | cat',)|",
            r#"name="up.sh" type="service:UserDefined""#,
            r#"name="seen.sh" type="hook:5""#,
            "mtu=1400",
            "comments=a|b",
        ] {
            assert_has(&lines(&told), wanted);
        }
        client.send(&happening(7).with(event::NODE, 9u32).with(event::NAME, "mobility:ns2script"));
        other.until(r#"type=7 name="mobility:ns2script""#);
        client.until("link flags=delete node1=1 node2=2 type=0 network=9");
        client.send(&between(Flags::ADD, 1, 2).with(link::TYPE, 0u32));
        assert_has(&client.run(1, "ping -c1 10.0.0.2"), "1 received");

        client.ask([happening(12).with(event::NAME, "/run/saved.xml"), happening(5)]);
        assert_eq!(sh("cat /run/seen"), "/run/a.imn");
        let reset = Message::new(Kind::Config, Flags::NONE)
            .with(config::OBJECT, "all")
            .with(config::TYPE, 3u16);
        let ask_radio = || settings(Some(9), "basic_range", "");
        assert_has(&client.ask([happening(6), reset, ask_radio()]), "range=275|");
        other.until("event type=6");
        client.ask([happening(1), happening(11).with(event::NAME, "/run/saved.xml")]);
        assert_has(&client.ask([ask_radio()]), "range=100|");
    });
}

#[test]
fn a_start_that_fails_says_why_and_confirms_nothing() {
    sandboxed(|| {
        let (_daemon, mut client) = (start_daemon(""), Client::connect());
        let emane = about(Flags::ADD | Flags::STATUS, 1).with(node::TYPE, 10u32);
        assert_has(&lines(&client.tell([emane.clone()])), "n1 is an EMANE network with no model");
        client.ask([happening(1), emane, settings(Some(1), "emane_rfpipe", "datarate=fast")]);
        let described = client.ask([settings(Some(1), "emane_rfpipe", "")]);
        assert_has(&described, "datarate=fast");
        assert_has(&described, "propagationmodel=2ray");
        let member = about(Flags::ADD, 2).with(node::MODEL, "PC");
        let radio =
            Message::new(Kind::Link, Flags::ADD).with(link::NODE1, 2u32).with(link::NODE2, 1u32);
        client.tell([member, radio]);
        let told = client.tell([happening(3)]);
        assert_eq!(Vec::from_iter(told.iter().map(|own| own.kind)), [Kind::Exception]);
        assert_has(&lines(&told), "`fast` is not a valid `datarate`");
        client.tell([settings(Some(1), "emane_rfpipe", "datarate=1M"), happening(3)]);
        assert_eq!(json("corectl radio contacts --json")["radios"][0]["node"], "n2");
    });
}
