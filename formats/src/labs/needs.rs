//! Which of the host's programs a lab needs, and which of them the host lacks.

use std::collections::{BTreeMap, BTreeSet};

use scenario::{Path, Problem, Scenario};

use super::draft::{OR_SKIP, STARTUP};

/// The folders that are searched after PATH, which for most users lacks them.
const SYSTEM_FOLDERS: &str = "/usr/local/sbin:/usr/sbin:/sbin:/usr/lib/frr:/usr/libexec/frr";

/// The names by which labs start a daemon, where they are not that of its program.
const DAEMONS: [(&str, &str); 8] = [
    ("frr quagga zebra", "staticd"),
    ("bind bind9", "named"),
    ("apache httpd", "apache2"),
    ("ssh", "sshd"),
    ("isc-dhcp-server dhcp3-server", "dhcpd"),
    ("isc-dhcp-relay dhcp3-relay", "dhcrelay"),
    ("networking", "ifup"),
    ("nftables", "nft"),
];

/// The programs that are looked for in scripts, with Debian's package for them. P4's have none.
const PACKAGES: [(&str, &str); 46] = [
    ("a2enmod a2ensite apache2 apache2ctl apachectl", "apache2"),
    ("arp ifconfig netstat route", "net-tools"),
    ("arping", "iputils-arping"),
    ("bird birdc", "bird2"),
    ("brctl", "bridge-utils"),
    ("bridge ip ss tc", "iproute2"),
    ("conntrack", "conntrack"),
    ("curl", "curl"),
    ("dhclient", "isc-dhcp-client"),
    ("dhcpd", "isc-dhcp-server"),
    ("dhcrelay", "isc-dhcp-relay"),
    ("dig nslookup", "bind9-dnsutils"),
    ("dnsmasq", "dnsmasq"),
    ("dovecot", "dovecot-imapd"),
    ("ebtables ip6tables iptables iptables-legacy iptables-restore", "iptables"),
    ("ethtool", "ethtool"),
    ("exim4", "exim4-daemon-light"),
    ("haproxy", "haproxy"),
    ("ifup", "ifupdown"),
    ("iperf", "iperf"),
    ("iperf3", "iperf3"),
    ("ipsec", "strongswan-starter"),
    ("keepalived", "keepalived"),
    ("lighttpd", "lighttpd"),
    ("named", "bind9"),
    ("nc", "netcat-openbsd"),
    ("nft", "nftables"),
    ("nginx", "nginx"),
    ("openvpn", "openvpn"),
    ("ovs-ofctl ovs-vsctl", "openvswitch-switch"),
    ("p4c simple_switch simple_switch_grpc", ""),
    ("ping", "iputils-ping"),
    ("python3", "python3"),
    ("radvd", "radvd"),
    ("snmpd", "snmpd"),
    ("socat", "socat"),
    ("squid", "squid"),
    ("sshd", "openssh-server"),
    ("staticd vtysh", "frr"),
    ("sysctl", "procps"),
    ("tcpdump", "tcpdump"),
    ("unbound", "unbound"),
    ("vconfig", "vlan"),
    ("vsftpd", "vsftpd"),
    ("wg wg-quick", "wireguard-tools"),
    ("xinetd", "xinetd"),
];

/// The known program called `name`, and its package.
fn known(name: &str) -> Option<(&'static str, &'static str)> {
    PACKAGES.iter().find_map(|(programs, package)| {
        Some((programs.split(' ').find(|program| *program == name)?, *package))
    })
}

/// The program of the daemon that a lab calls `name`, if it is a known one.
pub(super) fn of_daemon(name: &str) -> Option<&'static str> {
    let name = name.trim_end_matches(".service");
    let renamed = DAEMONS.iter().find(|(names, _)| names.split(' ').any(|own| own == name));
    renamed.map(|(_, program)| *program).or(known(name).map(|(program, _)| program))
}

/// The words of each simple command in a shell script. Quotes are not understood, which is enough to
/// see what a script is likely to run.
fn commands(script: &str) -> impl Iterator<Item = Vec<&str>> {
    const PREFIXES: [&str; 13] = [
        "if", "then", "else", "do", "while", "until", "!", "exec", "nohup", "sudo", "sh", "bash",
        "-c",
    ];
    let lines = script.lines().filter_map(|line| line.split('#').next());
    lines.flat_map(|line| line.split([';', '&', '|', '(', '`'])).map(|command| {
        let words = command.split_whitespace().map(|word| word.trim_matches(['"', '\'']));
        words.skip_while(|word| PREFIXES.contains(word)).collect()
    })
}

/// The daemons that `script` starts, by the names that it uses.
pub(super) fn daemons(script: &str) -> impl Iterator<Item = &str> {
    commands(script).flat_map(|words| match words[..] {
        ["systemctl", "start" | "restart" | "enable", ref names @ ..] => names.to_vec(),
        ["service", name, "start" | "restart", ..] => vec![name],
        [path, "start" | "restart", ..] => Vec::from_iter(path.strip_prefix("/etc/init.d/")),
        _ => Vec::new(),
    })
}

/// The known programs that `script` runs, or starts as daemons.
pub(super) fn of_script(script: &str) -> BTreeSet<&'static str> {
    let run = commands(script).filter_map(|words| known(words.first()?.rsplit('/').next()?));
    run.map(|(program, _)| program).chain(daemons(script).filter_map(of_daemon)).collect()
}

/// Whether this machine has `program`.
pub(super) fn is_installed(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut folders = std::env::split_paths(&path).chain(std::env::split_paths(SYSTEM_FOLDERS));
    folders.any(|folder| folder.join(program).is_file())
}

/// An error that lists the packages which a lab on the host's programs needs and this machine lacks, and one for
/// each such program that has no package.
pub(crate) fn missing_programs(scenario: &Scenario) -> Vec<Problem> {
    let mut users = BTreeMap::new();
    for (name, node) in &scenario.nodes {
        let needs = node.configure.get(STARTUP).and_then(|own| own.settings.get("needs"));
        for program in needs.iter().flat_map(|needs| needs.0.split_whitespace()) {
            users.entry(program).or_insert(name);
        }
    }
    users.retain(|program, _| !is_installed(program));
    let package = |program: &str| known(program).map(|own| own.1).filter(|own| !own.is_empty());
    let (packaged, others): (Vec<_>, Vec<_>) =
        users.into_iter().partition(|(program, _)| package(program).is_some());
    let listing = packaged.first().map(|(_, node)| {
        let programs = Vec::from_iter(packaged.iter().map(|(program, _)| *program)).join(", ");
        let packages: BTreeSet<_> = packaged.iter().filter_map(|own| package(own.0)).collect();
        let packages = Vec::from_iter(packages).join(" ");
        Problem::error(
            Path::node(node),
            format!("the lab needs programs that this machine lacks: {programs}"),
            format!("on Debian or Ubuntu, run `apt install {packages}`; {OR_SKIP}"),
        )
    });
    let unpackaged = others.into_iter().map(|(program, node)| {
        let what = if known(program).is_some() { "P4's " } else { "" };
        let message = format!("{node} needs {what}`{program}`, which this machine lacks");
        let hint = format!("install it, or run the lab with its images; {OR_SKIP}");
        Problem::error(Path::node(node), message, hint)
    });
    listing.into_iter().chain(unpackaged).collect()
}
