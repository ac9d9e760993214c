//! Each type of message, in a session that another API has made.

use super::*;

const PAIR: &str = "nodes: {a: {services: [IPForward]}, b: }\nlinks: [{ends: [a, b]}]";

#[test]
fn a_change_through_one_api_shows_in_the_other_and_to_other_clients() {
    sandboxed(|| {
        let _lab = Lab::start(PAIR);
        let ((mut client, told), (mut other, _)) = (Client::join(1), Client::join(1));
        assert_has(&lines(&told), "link flags=add node1=1 node2=2 delay=0");
        sh("corectl link set a b --loss 2.5%; corectl move b 30 40");
        client.until("link node1=1 node2=2 delay=0 bandwidth=0 loss=\"2.5\"");
        client.until("node number=2 x=30 y=40");

        let back =
            between(Flags::NONE, 2, 1).with(link::DELAY, 3000u64).with(link::UNIDIRECTIONAL, 1u16);
        let added = about(Flags::ADD, 7).with(node::NAME, "c");
        assert_eq!(client.ask([back, about(Flags::NONE, 2).with(node::X, 5u16), added]), "");
        let ends = rest("GET", "/sessions/1/links", "").1[0]["ends"].take();
        assert_eq!(ends[0]["sends"]["delay"], serde_json::Value::Null);
        assert_eq!([&ends[1]["sends"]["delay"], &ends[1]["sends"]["loss"]], ["3ms", "2.5%"]);
        assert_eq!(sh("corectl exec c printenv NODE_NUMBER"), "7");
        other.until("link node1=2 node2=1 delay=3000");
        other.until("node number=2 x=5 y=40");
        other.until("node flags=add number=7");

        client.send(
            &Message::new(Kind::Exception, Flags::NONE).with(exception::TEXT, "mind the gap"),
        );
        other.until("text=\"mind the gap\"");
        client.ask([between(Flags::DELETE, 2, 1)]);
        other.until("link flags=delete node1=1 node2=2");
        client.ask([Message::new(Kind::Session, Flags::DELETE).with(session::NUMBER, "1")]);
        other.until("event type=6");
        assert_eq!(rest("GET", "/sessions/1", "").0, 404);
    });
}

#[test]
fn commands_run_in_nodes_on_the_host_and_later() {
    sandboxed(|| {
        let (_lab, mut client) = (Lab::start(PAIR), Client::join(1).0);
        assert_eq!(client.run(1, "echo '$HOME;' \"a  b\""), "$HOME; a  b");
        let flagged = |flags, text| Message { flags, ..command(1, text) };
        let told = client.ask([
            command(1, "sh -c 'echo no >&2; exit 3'"),
            flagged(Flags::TTY, "bash"),
            flagged(Flags::LOCAL | Flags::TEXT, "cat /tmp/pycore.1/a.pid"),
            flagged(Flags::NONE, "touch quiet"),
            flagged(Flags::LOCAL, "touch /run/quiet"),
        ]);
        assert_has(&told, "result=\"no\" status=3\n");
        assert_has(&told, "result=\"vcmd -c /tmp/pycore.1/a -- /bin/bash\"\n");
        assert_has(&told, &format!("result=\"{}\"\n", sh("cat /tmp/pycore.1/a.pid")));
        assert_eq!(told.lines().count(), 3);
        wait_for_file("/tmp/pycore.1/a.conf/quiet");
        wait_for_file("/run/quiet");
        let long = client.tell([command(1, "seq 100000")]);
        assert_within(
            "the output's length",
            long[0].get(execute::RESULT).unwrap().len(),
            65_000..=65_535,
        );
        assert_has(&long[1].to_string(), "was cut");

        let now = rest("POST", "/sessions/1/clock/pause", "").1["nanoseconds"].as_u64().unwrap();
        let later = Message { flags: Flags::ADD, ..happening(13) }.with(event::NODE, 2u32);
        let later = later.with(event::TIME, format!("{}", (now / 1_000_000 + 50) as f64 / 1e3));
        client.ask([later.with(event::DATA, "touch 'later; x'")]);
        rest("POST", "/sessions/1/clock/resume", "");
        wait_for_file("/tmp/pycore.1/b.conf/later; x");
    });
}

#[test]
fn a_gui_registers_and_reads_and_controls_services() {
    sandboxed(|| {
        let (lab, mut client) = (Lab::start(PAIR), Client::connect());
        client.send(&Message::new(Kind::Register, Flags::NONE).with(register::GUI, "core"));
        assert_has(&client.next().to_string(), "wireless=\"basic_range\" mobility=\"ns2script\"");
        assert_eq!(client.next().get(session::NUMBER), Some(format!("1|{}", client.port())));

        let mut client = Client::join(1).0;
        let request = |opaque| settings(Some(1), "services", "").with(config::OPAQUE, opaque);
        assert_has(&client.ask([request("")]), "|IPForward|");
        assert_has(&client.ask([request("service:IPForward")]), "files=('ipforward.sh',)");
        assert_has(&client.ask([request("service:IPForward:ipforward.sh")]), "forwarding");
        let control = |kind, name| happening(kind).with(event::NODE, 1u32).with(event::NAME, name);
        lab.sh("a", "echo 0 >/proc/sys/net/ipv4/ip_forward");
        assert_has(&client.ask([control(10, "service:IPForward")]), "data=\";\"");
        assert_eq!(lab.sh("a", "cat /proc/sys/net/ipv4/ip_forward"), "1");
        assert_has(&lines(&client.tell([control(7, "service:Nope")])), "data=\";Unknown:Nope\"");

        let run =
            |file| Message::new(Kind::Register, Flags::STATUS).with(register::EXECUTE_SERVER, file);
        assert_has(&client.ask([run("/run/lab.yaml")]), "session=\"2\"");
        assert_eq!(sh("corectl --session 2 exec b hostname"), "b");
        assert_has(&lines(&client.tell([run("/run/old.py")])), "no in-process Python API");
    });
}

#[test]
fn a_message_that_makes_no_sense_is_refused_and_changes_nothing() {
    sandboxed(|| {
        let (_lab, mut client) = (Lab::start(PAIR), Client::join(1).0);
        sh("echo intact >/run/precious; ln -s /run/precious /tmp/trap");
        let before = rest("GET", "/sessions/1/scenario", "");
        for (message, why) in [
            (about(Flags::ADD, 1).with(node::NAME, "c"), "the id 1 is used twice"),
            (about(Flags::ADD, 3).with(node::NAME, "../c"), "the node name"),
            (about(Flags::ADD, 3).with(node::TYPE, 2u32), "no node of CORE's type 2"),
            (about(Flags::ADD | Flags::DELETE, 1), "both add and delete"),
            (
                about(Flags::NONE, 1).with(node::ICON, "x").with(node::LATITUDE, "n"),
                "`n` is not a number",
            ),
            (between(Flags::ADD, 1, 5), "there is no node 5"),
            (
                between(Flags::NONE, 1, 2).with(link::DELAY, 5u64).with(link::LOSS, "101"),
                "0 to 100",
            ),
            (Message::new(Kind::Execute, Flags::TEXT), "needs the field `command`"),
            (command(1, "true").with(execute::TIME, 0u32), "has passed"),
            (settings(None, "session", "preservedir=1|mtu=big"), "`big` is not a valid `mtu`"),
            (settings(None, "weather", "rain=1"), "`weather` has no settings"),
            (upload(Some(1), "../x", "", "x"), "has a `..`"),
            (upload(None, "/tmp/trap", "", "x"), "write /tmp/trap"),
            (Message::new(Kind::Interface, Flags::NONE), "send a link message"),
            (happening(99), "type 99"),
            (happening(11).with(event::NAME, "/run/absent.xml"), "cannot read the file"),
            (
                Message::new(Kind::Session, Flags::DELETE).with(session::NUMBER, "1|8"),
                "no session 8",
            ),
        ] {
            assert_has(&lines(&client.tell([message])), why);
        }
        assert_eq!((rest("GET", "/sessions/1/scenario", ""), before.0), (before.clone(), 200));
        assert_eq!(
            client.run(1, "cat /proc/sys/kernel/hostname") + &sh("cat /run/precious"),
            "aintact"
        );
    });
}
