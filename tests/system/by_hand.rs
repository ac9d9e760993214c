//! vnoded, vcmd and netns, with no daemon.

use std::{io::IoSlice, os::fd::AsRawFd};

use nix::sys::{signal::Signal, socket::*};

use crate::harness::*;

pub const VCMD: &str = "vcmd -c /tmp/n1.ctl";

/// Starts a node, and gives its pid.
pub fn node(flags: &str) -> String {
    let pid = sh(&format!("cd /tmp; vnoded -c n1.ctl -l n1.log -p n1.pid {flags}"));
    assert_eq!(sh("cat /tmp/n1.pid"), pid);
    pid
}

#[test]
fn a_node_has_its_own_namespaces_and_files() {
    sandboxed(|| {
        let (pid, hosts) = (node("-v -C /usr"), sh("cat /etc/hosts"));
        for kind in ["net", "mnt", "uts", "ipc", "pid"] {
            assert_ne!(
                sh(&format!("readlink /proc/{pid}/ns/{kind}")),
                sh(&format!("readlink /proc/self/ns/{kind}"))
            );
        }
        let seen = sh(&format!(
            "{VCMD} -- sh -c 'hostname; pwd; find /run /var/log; ls /proc/self/fd | xargs; echo x >>/etc/hosts'"
        ));
        assert_eq!(seen, "n1\n/usr\n/run\n/var/log\n0 1 2 3");
        assert_eq!(sh("cat /etc/hosts"), hosts);
        assert_has(&sh("cat /tmp/n1.log"), "hostname; pwd");
        assert_has(&fails(1, "vnoded -c /tmp/n1.ctl"), "another process listens");
        assert_has(&fails(1, "vnoded -c /tmp/n2.ctl -C /absent"), "/absent");
    });
}

#[test]
fn vcmd_passes_pipes_and_statuses() {
    sandboxed(|| {
        node("");
        assert_eq!(sh(&format!("head -c 3000000 /dev/zero | {VCMD} -- cat | wc -c")), "3000000");
        assert_eq!(fails(7, &format!("{VCMD} -- sh -c 'echo said >&2; exit 7'")), "said");
        fails(255, &format!("{VCMD} -- sh -c 'kill -KILL $$'"));
        assert_has(&fails(1, &format!("{VCMD} -- nonesuch")), "cannot run nonesuch");
        assert_has(&fails(1, "vcmd -c /tmp/absent -- true"), "cannot connect to /tmp/absent");
        assert_eq!(
            sh(&format!("{VCMD} -q -- echo unheard; {VCMD} printf '[%s]' -v '' 'a b'")),
            "[-v][][a b]"
        );
        assert_eq!(sh(&format!("echo 'echo $0' | {VCMD}")), "/bin/bash");
        assert_has(&sh(&format!("printf abc | {VCMD} -i -- sh -c 'tty; wc -c'")), "/dev/pts/");
        assert_has(&sh("vcmd -V; vnoded -V; netns -V"), "netns version");
    });
}

#[test]
fn signals_reach_the_commands_whole_group() {
    sandboxed(|| {
        node("");
        let mut command = Background::start(&format!("{VCMD} -- sh -c 'sleep 1234; true'"));
        wait_for("the command runs", || is_running("sleep 1234"));
        let state = || sh("ps -o stat= -C sleep");
        command.signal(Signal::SIGTSTP);
        wait_for("it is suspended", || {
            state().starts_with('T') && sh("ps -o stat= -C vcmd").starts_with('T')
        });
        command.signal(Signal::SIGCONT);
        wait_for("it goes on", || state().starts_with('S'));
        assert_eq!(command.end(Signal::SIGINT).code(), Some(255));
        wait_for("its child ends too", || !is_running("sleep 1234"));
    });
}

#[test]
fn init_reaps_orphans_forwards_signals_and_ends_gently() {
    sandboxed(|| {
        let pid = node("");
        sh(&format!("{VCMD} -q -- sh -c 'for n in 1 2 3 4 5; do sleep 0.05 & done'"));
        wait_for("the orphans are reaped", || {
            sh(&format!("{VCMD} -- ps -e -o comm= | xargs")) == "vnoded ps"
        });
        let traps = "trap \"touch /tmp/usr1\" USR1; trap \"touch /tmp/term; exit\" TERM; touch /tmp/ready; while :; do sleep 0.1; done";
        sh(&format!("{VCMD} -q -- sh -c '({traps}) & (trap \"\" TERM USR1; exec sleep 1234) &'"));
        wait_for("both have set their traps", || {
            is_running("sleep 1234") && try_sh("ls /tmp/ready").code == 0
        });
        sh(&format!("kill -USR1 {pid}"));
        wait_for_file("/tmp/usr1");
        sh(&format!("kill {pid}"));
        wait_for("even the stubborn one has ended", || !is_running("sleep 1234"));
        sh("test -e /tmp/term -a ! -e /tmp/n1.ctl -a ! -e /tmp/n1.pid");
    });
}

#[test]
fn without_namespaces_a_node_ends_only_its_own_commands() {
    sandboxed(|| {
        let (pid, mut bystander) = (node("-n"), Background::start("sleep 4321"));
        assert_eq!(
            sh(&format!("{VCMD} readlink /proc/self/ns/net")),
            sh("readlink /proc/self/ns/net")
        );
        let mut command = Background::start(&format!("{VCMD} sleep 1234"));
        wait_for("the command runs", || is_running("sleep 1234"));
        sh(&format!("kill {pid}"));
        assert_eq!(command.wait().code(), Some(255));
        assert!(bystander.0.try_wait().unwrap().is_none());
    });
}

#[test]
fn the_channel_speaks_cores_bytes_and_survives_nonsense() {
    sandboxed(|| {
        node("");
        let words = |words: &[u32]| -> Vec<u8> {
            words.iter().flat_map(|word| word.to_ne_bytes()).collect()
        };
        let send = |bytes: &[u8], fds: &[i32]| {
            let fd =
                socket(AddressFamily::Unix, SockType::SeqPacket, SockFlag::empty(), None).unwrap();
            connect(fd.as_raw_fd(), &UnixAddr::new("/tmp/n1.ctl").unwrap()).unwrap();
            let rights = [ControlMessage::ScmRights(fds)];
            sendmsg::<()>(fd.as_raw_fd(), &[IoSlice::new(bytes)], &rights, MsgFlags::empty(), None)
                .unwrap();
            move || {
                let mut reply = [0; 64];
                let length = recv(fd.as_raw_fd(), &mut reply, MsgFlags::empty()).unwrap_or(0);
                reply[..length].to_vec()
            }
        };
        let request = [words(&[1, 26, 1, 4, 77, 5, 6]), b"false\0".to_vec()].concat();
        for (nonsense, fds) in [
            (&b"x"[..], &[][..]),
            (&request[..20], &[]),
            (&words(&[9, 0]), &[]),
            (&request, &[1]),
            (&[1; 200_000], &[]),
        ] {
            assert_eq!(send(nonsense, fds)(), b"");
        }
        let reply = send(&request, &[0, 1, 2]);
        assert_eq!(reply(), words(&[2, 24, 1, 4, 77, 6, 4, 2]));
        assert_eq!(reply(), words(&[3, 24, 1, 4, 77, 7, 4, 1 << 8]));
    });
}

#[test]
fn netns_runs_one_command_in_new_namespaces() {
    sandboxed(|| {
        let ran = try_sh(
            "ip link add outside type veth; netns -w -- sh -c 'echo $$ $(ls /sys/class/net) >&2; exit 5'",
        );
        assert_eq!((ran.code, ran.err.as_str()), (5, "1 lo"));
        assert!(ran.out.parse::<u32>().unwrap() > 1);
        let pid = sh("netns -- sleep 1234 >/tmp/pid 2>&1; cat /tmp/pid");
        wait_for("it runs", || sh(&format!("ps -o args= -p {pid}")) == "sleep 1234");
        assert_has(&fails(1, "netns -w nonesuch"), "cannot run nonesuch");
    });
}

#[test]
fn a_terminal_takes_lines_of_any_length() {
    sandboxed(|| {
        node("");
        for length in [3999, 4000, 4001, 8000, 100_000] {
            for end in ["", "\\nlast\\n"] {
                sh(&format!(
                    "(head -c {length} /dev/zero | tr '\\0' x; printf '{end}') >/tmp/sent
                    {VCMD} -i -- sh -c 'cat >/tmp/got' </tmp/sent >/dev/null; cmp /tmp/sent /tmp/got"
                ));
            }
        }
    });
}

#[test]
fn core_cleanup_removes_the_files_of_a_killed_node_and_no_others() {
    sandboxed(|| {
        let before = footprint();
        let kill = |pid: String| {
            sh(&format!("kill -9 {pid}"));
            wait_for("the node ends", || try_sh(&format!("{VCMD} -- true")).code == 1);
        };
        kill(node(""));
        assert_has(&sh("core-cleanup --dry-run"), "would remove /tmp/n1.pid");
        assert_has(&sh("core-cleanup"), "remove /tmp/n1.ctl");
        sh("rm /tmp/n1.log");
        assert_eq!((footprint(), sh("ls /run | grep ferrocore || true")), (before, String::new()));
        kill(node(""));
        sh("rm /tmp/n1.ctl; echo mine | tee /tmp/n1.ctl /tmp/n1.pid; core-cleanup");
        assert_eq!(
            sh("cat /tmp/n1.ctl /tmp/n1.pid; core-cleanup"),
            "mine\nmine\nnothing to clean up"
        );
    });
}
