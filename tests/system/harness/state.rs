//! What the kernel has for a session, in a form that does not depend on how it came about.

use serde_json::Value;

use super::{Client, sh};

/// An interface without carrier has a link-local address only if it once had carrier, so that is left out.
const IN_NODE: &str = "ip -br link; ip -br address | sed -E '/DOWN/s/fe80[^ ]* ?//'; ip -o link | grep -o '[a-z0-9]*@.* mtu [0-9]*'; ip route; ip -6 route | grep -v 'fe80::/64.*linkdown'
cd /proc/sys/net; grep . ipv4/conf/all/forwarding ipv6/conf/all/forwarding ipv4/conf/all/ignore_routes_with_linkdown
sed /End.of/q /etc/hosts; pgrep -a sleep | cut -d' ' -f2-";

/// Likewise whether a bridge with no ports has carrier, and whether a port has a clsact qdisc with no filters.
const IN_FABRIC: &str = r#"ip -o link | sed -E 's/ (state|link.ether) [^ ]*//g; s/link-netnsid.*//; s/,PROMISC|NO-CARRIER,//g; /: sw/s/,LOWER_UP//'
tc qdisc | sed -E '/clsact/d; s/ (refcnt|seed) [0-9]*//g'
for d in $(tc qdisc | awk '$2 ~ /ingress|clsact/ {print $5}'); do echo "filter show dev $d ingress"; done | tc -batch - | grep -o 'Redirect to device [^)]*'"#;

/// One line for each fact about session 1, in order.
pub fn kernel_state(client: &mut Client) -> String {
    kernel_state_of(client, 1)
}

pub fn kernel_state_of(client: &mut Client, session: u32) -> String {
    let view = client.get(&format!("/sessions/{session}"));
    let nodes = view["nodes"].as_array().unwrap().iter().filter(|node| node["pid"] != Value::Null);
    std::fs::write("/tmp/in-node", IN_NODE).unwrap();
    std::fs::write("/tmp/in-fabric", IN_FABRIC).unwrap();
    let mut script = format!("nsenter -n -t {} sh /tmp/in-fabric\n", view["fabric_pid"]);
    for node in nodes {
        script += &format!(
            "nsenter -n -m -p -t {} sh /tmp/in-node | sed 's/^/{}: /'\n",
            node["pid"], node["name"]
        );
    }
    let text = sh(&format!(
        "{{ {script} }} | sed -E 's/@if[0-9]*//; s/  */ /g'; rm /tmp/in-node /tmp/in-fabric; ls /tmp/pycore.{session}"
    ));
    let sorted = |line: &str| {
        let mut words: Vec<&str> = line.split(' ').collect();
        // An interface lists its addresses in the order of their coming.
        if line.contains("fe80::") {
            words.sort_unstable();
        }
        words.join(" ")
    };
    let mut lines: Vec<String> = text.lines().map(sorted).collect();
    lines.sort();
    lines.join("\n")
}
