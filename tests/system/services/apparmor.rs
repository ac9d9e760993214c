//! The daemons that Debian and Ubuntu confine, under their real profiles.

use super::*;

/// A profile is loaded for a whole kernel, so this runs only in a virtual machine.
#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn confined_daemons_work_in_nodes() {
    in_a_virtual_machine(|| {
        sh("mount -t securityfs securityfs /sys/kernel/security; cd /etc/apparmor.d
            apparmor_parser --quiet --skip-cache --replace *bin.dhclient *bin.dhcpd *bin.named *bin.tcpdump");
        let lab = Lab::start(
            "nodes: {client: {services: [DHCPClient]}, server: {services: [DHCP, DNS, pcap]}}
links: [{ends: [server, {node: client, addresses: []}]}]",
        );
        lab.until_answered("client", "10.0.0.1");
        lab.until("client", "getent hosts server.lab");
        lab.until("server", "[ $(wc -c <server.eth0.pcap) -gt 1000 ]");
        // The profile is in force: it keeps a dhclient that is started by hand from its script.
        let by_hand = "timeout 20 dhclient -d -1 --no-pid -sf /var/lib/dhcp/lease.sh lo 2>&1 | cat";
        assert_has(&lab.sh("client", by_hand), "Permission denied");
    });
}
