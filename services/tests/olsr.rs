//! What the OLSR services render for each program that can be behind them.

mod common;

use std::{fs, os::unix::fs::PermissionsExt};

use common::Folder;
use ferrocore_services::{Catalog, Entry, Missing, ServicePlan, TemplateContext};
use formats::Document;

/// The files of a node with an OLSR peer on eth0, a plain host on eth1 and only IPv6 on eth2, on
/// a machine that has `program`. `services` starts with the one that takes `settings`.
fn files(program: &str, services: &[&str], settings: &str) -> Result<String, String> {
    let folder = Folder::with(&[(program, "")]);
    fs::set_permissions(folder.0.join(program), fs::Permissions::from_mode(0o755)).unwrap();
    let scenario = format!(
        "version: 1
addressing: manual
nodes:
  a: {{services: {services:?}, configure: {{{}: {{settings: {{{settings}}}}}}}}}
  peer: {{services: [OLSR]}}
  host:
links:
  - ends: [{{node: a, addresses: [10.0.0.1/24]}}, peer]
  - ends: [{{node: a, addresses: [10.0.1.1/24]}}, host]
  - ends: [{{node: a, addresses: ['fd00:2::1/64']}}, host]",
        services[0]
    );
    let network = Document::parse("f", scenario.as_bytes()).unwrap().resolve().unwrap();
    let catalog = Catalog::load([], std::slice::from_ref(&folder.0));
    let (service_plan, _) =
        ServicePlan::new(network.into(), catalog, TemplateContext::default(), Missing::Pretend);
    let rendered = service_plan.render(0).map_err(|error| error.to_string())?;
    let text = |entry| match entry {
        Entry::File(bytes, _) => str::from_utf8(&bytes).unwrap().to_owned(),
        other => panic!("{other:?} is not a file"),
    };
    Ok(rendered.into_iter().flat_map(|service| service.files).map(|it| text(it.entry)).collect())
}

#[test]
fn settings_reach_the_program_or_raise_a_warning() {
    let all = "hello_interval: 1, tc_interval: 2, mid_interval: 3, hna_interval: 4.5, willingness: 0, hna: 'auto, 192.0.2.7'";
    let flags = "core-olsrd --hello-interval=1.0 --tc-interval=2.0 --mid-interval=3.0 --hna-interval=4.5 --willingness=0 --hna=10.0.1.0/24 --hna=192.0.2.7/32 -- eth0 eth1\n";
    for (program, services, settings, wanted) in [
        ("core-olsrd", &["OLSR"][..], "", "core-olsrd --hna=10.0.1.0/24 -- eth0 eth1\n"),
        ("core-olsrd", &["OLSR"], "hna: none", "core-olsrd -- eth0 eth1\n"),
        ("core-olsrd", &["OLSR"], all, flags),
        ("core-olsrd", &["OLSRORG"], all, flags),
        ("core-olsrd", &["OLSR", "SMF"], "", "warning: core-olsrd does not tell SMF"),
        ("nrlolsrd", &["OLSR", "SMF"], "", "-flooding s-mpr -smfClient a_smf -i eth0\n"),
        ("nrlolsrd", &["OLSR"], all, " -hi 1.0 -tci 2.0 -hnai 4.5 -w 0 -i eth0\n"),
        ("nrlolsrd", &["OLSR"], all, "warning: OLSR's setting mid_interval is not passed"),
        ("nrlolsrd", &["OLSR"], all, "warning: OLSR's setting hna is not passed"),
        ("olsrd", &["OLSRORG"], all, "Willingness 0\nHna4 {\n  10.0.1.0/24\n  192.0.2.7/32\n}"),
        ("olsrd", &["OLSRORG"], all, "  HnaInterval 4.5\n  HnaValidityTime 13.5\n"),
    ] {
        let found = files(program, services, settings).unwrap();
        assert!(found.contains(wanted), "{services:?} lacks {wanted:?}:\n{found}");
    }
}

#[test]
fn family_and_metric_reach_the_program_or_raise_a_warning() {
    let (ipv6, both) = ("family: ipv6, hna: 'auto, fd09::1'", "family: both, metric: etx");
    let both_flags = "core-olsrd --family=both --metric=etx --hna=10.0.1.0/24 --hna=fd00:2::/64 -- eth0 eth1 eth2\n";
    for (program, service, settings, wanted) in [
        (
            "core-olsrd",
            "OLSR",
            ipv6,
            " --family=ipv6 --hna=fd00:2::/64 --hna=fd09::1/128 -- eth2\n",
        ),
        ("core-olsrd", "OLSR", both, both_flags),
        ("core-olsrd", "OLSRORG", both, both_flags),
        ("nrlolsrd", "OLSR", both, "warning: OLSR's setting family is not passed"),
        ("nrlolsrd", "OLSR", both, "warning: OLSR's setting metric is not passed"),
        (
            "olsrd",
            "OLSRORG",
            ipv6,
            "IpVersion 6\nHna6 {\n  fd00:2::/64\n  fd09::1/128\n}\nInterface \"eth2",
        ),
        ("olsrd", "OLSRORG", both, "warning: olsrd routes one family"),
        ("olsrd", "OLSRORG", both, "LinkQualityLevel 2\n"),
        ("olsrd", "OLSRORG", "metric: hops", "LinkQualityLevel 0\n"),
    ] {
        let found = files(program, &[service], settings).unwrap();
        assert!(found.contains(wanted), "{service} lacks {wanted:?}:\n{found}");
    }
}

#[test]
fn hna_takes_only_networks_of_the_family() {
    for (hna, why) in [("$(true)", "is not an IP address"), ("fd00::/64", "only IPv4 networks")] {
        let error = files("core-olsrd", &["OLSR"], &format!("hna: '{hna}'")).unwrap_err();
        assert!(error.contains(why), "{error}");
    }
}
