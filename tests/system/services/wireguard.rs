//! WireGuard, in the kernel and in user space.

use super::*;

/// Two sites with no routes to each other, but for those of the tunnel between their routers.
fn sites() -> Lab {
    let gateway = "services: [WireGuard, IPForward]";
    let lab = row(["", gateway, gateway, ""]);
    lab.until_answered("a", "10.0.3.2");
    lab.until_answered("a", "fd00:3::2");
    assert_has(&lab.sh("r1", "ip route get 10.0.3.2"), "dev wg0");
    lab
}

#[test]
fn a_tunnel_joins_two_sites_with_keys_that_last_for_the_session() {
    sandboxed(|| {
        let key = |lab: &Lab| lab.sh("r1", "wg show wg0 public-key");
        let lab = sites();
        let first = key(&lab);
        sh("corectl service restart r1 WireGuard");
        lab.until_answered("r1", "10.200.0.3");
        assert_eq!(key(&lab), first);
        drop(lab);
        assert_ne!(key(&sites()), first);
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn the_kernels_wireguard_is_used_where_there_is_one() {
    sandboxed(|| assert_has(&sites().sh("r1", "ip link show type wireguard"), "wg0"));
}
