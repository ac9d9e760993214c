//! Computed routing on a network whose tables are aggregated, and share their next hops.

use nix::sys::signal::Signal;

use crate::harness::*;

#[test]
fn a_fat_tree_forwards_through_edits_a_users_shutdown_and_a_new_daemon() {
    sandboxed(|| {
        sh("corectl generate fat-tree 8 >/run/tree.yaml");
        let mut lab = Lab::open("/run/tree.yaml");
        let all_answer = || {
            sh(
                "for host in h2 h5 h70 h128; do corectl ping -c1 h1 $host; corectl ping -6 -c1 h1 $host; done",
            )
        };
        // The number of a route's group depends on what came before it.
        let routes = |lab: &Lab| {
            lab.sh("edge1", "{ ip route; ip -6 route; } | sed -E 's/ nhid [0-9]+//; s/ +$//'")
        };
        all_answer();
        let first = routes(&lab);
        assert_within(
            "the routes to 384 subnets",
            lab.sh("edge1", "ip -o route").lines().count(),
            100..=200,
        );
        assert_has(&lab.sh("edge1", "ip route"), " nhid ");
        assert_has(&lab.sh("edge1", "! ip route get 10.1.200.1 2>&1"), "unreachable");

        lab.replace_daemon(Signal::SIGKILL, || {});
        sh("corectl link down edge1 agg1");
        all_answer();
        sh("corectl link up edge1 agg1");
        assert_same_lines(&routes(&lab), &first);
        assert_eq!(lab.sh("edge1", "ip nexthop show groups").lines().count(), 2);

        lab.sh("edge1", "ip link set eth0 down; ip link set eth0 up");
        wait_for("the routes return", || routes(&lab).lines().count() == first.lines().count());
        all_answer();
    });
}
