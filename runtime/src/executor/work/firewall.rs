//! A node's firewall, which is saved whole, by the programs that it was made with.

use kernel::{Result, netlink::Firewall};

use super::{
    findings::Findings,
    shell::{self, line},
};
use crate::executor::Node;

const IPTABLES_TABLES: [&str; 5] = ["filter", "nat", "mangle", "raw", "security"];

/// Adds a command for each of the node's tables, which replaces that table.
pub(super) fn find_rules(node: &Node, findings: &mut Findings) -> Result<()> {
    let list = || Ok(Firewall::open().and_then(|mut own| own.tables()).unwrap_or_default());
    let mut tables =
        Vec::from_iter(node.process.in_network(list)?.into_iter().map(|own| (own, "")));
    for family in ["ip", "ip6"] {
        let names = std::fs::read_to_string(format!(
            "/proc/{}/net/{family}_tables_names",
            node.process.pid()
        ));
        tables.extend(
            names.unwrap_or_default().lines().map(|name| ((family, name.into()), "-legacy")),
        );
    }
    for ((family, name), variant) in tables.iter().filter(|((_, name), _)| name != Firewall::TABLE)
    {
        let command = with_iptables(node, &format!("{family}tables{variant}"), name)
            .or_else(|| with_nft(node, family, name).filter(|_| variant.is_empty()));
        match command {
            Some(command) => findings.add_command(&command),
            None => findings.unsaved.push(format!("the firewall's table `{family} {name}`")),
        }
    }
    Ok(())
}

fn with_iptables(node: &Node, program: &str, table: &str) -> Option<String> {
    let is_its = IPTABLES_TABLES.contains(&table)
        && (program.starts_with("iptables") || program.starts_with("ip6"));
    let script = format!("{program}-save -t {table}");
    let text = is_its.then(|| shell::run(node, &script, "").ok())??;
    // Of a table that nft has made, it prints only a comment.
    let lines = text.lines().filter(|own| !own.starts_with('#'));
    let without_counters = lines.map(|own| {
        own.split_once(" [").filter(|_| own.starts_with(':')).map_or(own, |(start, _)| start)
    });
    let rules = Vec::from_iter(without_counters).join("\n");
    rules.ends_with("COMMIT").then(|| feed(&rules, &format!("{program}-restore")))
}

fn with_nft(node: &Node, family: &str, name: &str) -> Option<String> {
    let text =
        shell::run(node, &line(["nft", "--stateless", "list", "table", family, name]), "").ok()?;
    Some(feed(
        &format!("table {family} {name}\ndelete table {family} {name}\n{}", text.trim_end()),
        "nft -f -",
    ))
}

fn feed(text: &str, command: &str) -> String {
    format!("printf '%s\\n' {} | {command}", line([text]))
}
