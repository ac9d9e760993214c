//! Users' sessions across the restarts of core-daemon and of their own daemons.

use super::*;

fn leftovers() -> String {
    sh("grep /tmp/state /proc/self/mountinfo || true; pgrep -l 'vnoded|core-fabric' || true; pgrep -f -- '[-]-workspace' || true
        for user in /tmp/state/users/*/; do find /sys/fs/cgroup -name \"ferrocore.user.*.$(stat -c %i $user)\"; done")
}

#[test]
fn sessions_run_through_restarts_and_their_work_outlasts_a_stop() {
    sandboxed(|| {
        let mut server = Server::start("");
        let cy = Guest::add("cy", "");
        cy.up(&scenario("pair", PAIR));
        cy.sh(
            "a",
            "echo typed >notes; ip route add 192.0.2.0/24 dev eth0; sleep 2002 >/dev/null 2>&1 &",
        );
        let users_daemon = || sh("pgrep -f -- '[-]-workspace-daemon' || true");
        let first = users_daemon();
        server.replace_daemon(Signal::SIGKILL, || {});
        assert_eq!((cy.sh("a", "pgrep -c sleep"), users_daemon()), ("1".into(), first.clone()));

        server.replace_daemon(Signal::SIGUSR2, || Server::configure("user_sessions = 1"));
        wait_for("the user's daemon is replaced", || {
            ![first.as_str(), ""].contains(&users_daemon().as_str())
        });
        let another = serde_json::json!({"scenario": {"version": 1}});
        assert_has(&cy.call("POST /sessions", &another).1, "user_sessions");
        sh(&format!("kill -9 {}", users_daemon()));
        wait_for("the next has adopted it", || cy.status("GET /sessions/1") == 200);
        assert_eq!(cy.sh("a", "pgrep -c sleep"), "1");

        server.replace_daemon(Signal::SIGTERM, || {
            assert_eq!(leftovers(), "");
            Server::configure("user_disk = 100MB");
        });
        cy.ask("POST /sessions/1/start");
        assert_eq!(cy.sh("a", "cat notes; ip route show 192.0.2.0/24 | wc -l"), "typed\n1");
        assert_within(
            "the disk",
            cy.sh("a", "df -m --output=size . | tail -1").trim().parse().unwrap(),
            10..=100,
        );

        // As when the power fails, every process ends at once.
        server.replace_daemon(Signal::SIGKILL, || {
            sh("kill -9 $(pgrep -f -- '[-]-workspace-init')");
            wait_for("its processes have gone", || try_sh("pgrep -f -- '[-]-workspace'").code == 1);
        });
        cy.ask("POST /sessions/1/start");
        assert_eq!(cy.sh("a", "cat notes"), "typed");

        server.replace_daemon(Signal::SIGKILL, || {
            assert_has(&sh("core-cleanup -c /run/core.conf"), "stop the daemon of the user cy");
            assert_eq!(leftovers(), "");
        });
        cy.ask("POST /sessions/1/start");
        sh("corectl user remove cy");
        assert_eq!(sh("ls /tmp/state/users; pgrep -l vnoded || true"), "roster.json");
        assert_eq!(Guest::add("cy", "").ask("GET /sessions"), serde_json::json!([]));
    });
}

#[test]
fn an_idle_user_is_stopped_and_loses_nothing() {
    sandboxed(|| {
        let mut server = Server::start("user_disk = none");
        let cy = Guest::add("cy", "");
        cy.up(&scenario("pair", PAIR));
        cy.sh("a", "echo typed >notes");
        server.replace_daemon(Signal::SIGUSR2, || {
            Server::configure("user_disk = none\n[user cy]\nuser_idle = 1s")
        });
        wait_for("the user's daemon has gone", || {
            json("corectl user list --json")[0]["usage"].is_null()
        });
        assert_eq!(leftovers(), "");
        server.replace_daemon(Signal::SIGUSR2, || Server::configure("user_disk = none"));
        cy.ask("POST /sessions/1/start");
        assert_eq!(cy.sh("a", "cat notes"), "typed");
    });
}

#[test]
fn a_user_who_types_in_a_shell_is_not_idle() {
    sandboxed(|| {
        let _server = Server::start("user_idle = 15s");
        let file = scenario("pair", PAIR);
        let typing =
            "{ for _ in $(seq 20); do echo; sleep 1; done; echo 'echo $((6 * 7)); exit'; }";
        let said = sh(&by(
            "bob",
            &format!("corectl up {file}; {typing} | script -qec 'corectl shell a' /dev/null"),
        ));
        assert_has(&said, "42");
    });
}

#[test]
fn work_is_kept_on_a_full_disk_and_what_is_lost_is_told_at_the_next_start() {
    sandboxed(|| {
        let _server = Server::start("user_disk = 64MB");
        let cy = Guest::add("cy", "");
        cy.up(&scenario("pair", PAIR));
        // Opening a pipe as the log would hold up the next start for ever.
        cy.sh("a", "echo typed >notes; rm ~/daemon.log; mkfifo ~/daemon.log; cat /dev/zero >big; sync; cat /dev/zero >>big");
        sh("corectl user stop cy");
        cy.ask("POST /sessions/1/start");
        assert_eq!(cy.sh("a", "cat notes"), "typed");
        let told = "session 1: node a: big, which is larger than 1 MiB, is not saved";
        wait_for("the alert is raised", || cy.sh("a", "cat ~/daemon.log").contains(told));
    });
}
