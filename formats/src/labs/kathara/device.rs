//! One device of a Kathará or Netkit lab: its options and its files.

use scenario::{Bind, CommandLine, Entrypoint, Setting, Volume, did_you_mean};

use super::conf::Entry;
use crate::labs::{
    Lab, Programs,
    draft::Draft,
    machine::{self, Machine},
    needs,
};

const KEYS: [&str; 16] = [
    "image",
    "sysctl",
    "ipv6",
    "bridged",
    "port",
    "env",
    "mem",
    "cpus",
    "exec",
    "shell",
    "ulimit",
    "volume",
    "entrypoint",
    "args",
    "privileged",
    "num_terms",
];
/// The options of Netkit's virtual machines.
const OF_NETKIT: [&str; 12] = [
    "con0",
    "con1",
    "kernel",
    "model-fs",
    "filesystem",
    "append",
    "hostlab",
    "hostwd",
    "xterm",
    "no-hosthome",
    "hide-disk-file",
    "no-cow",
];
/// The most memory that Netkit's labs usually give a machine.
const NETKIT_MEBIBYTES: u32 = 128;
/// What `ulimit` calls the limits that Docker names.
const ULIMITS: [(&str, char); 8] = [
    ("core", 'c'),
    ("cpu", 't'),
    ("memlock", 'l'),
    ("nofile", 'n'),
    ("nproc", 'u'),
    ("rtprio", 'r'),
    ("sigpending", 'i'),
    ("stack", 's'),
];

pub(super) struct Device<'a> {
    pub machine: Machine,
    /// It has one more interface, which leads outside.
    pub is_bridged: bool,
    pub has_ipv6: Option<bool>,
    name: &'a str,
    lab: &'a Lab<'a>,
    entrypoint: Option<Vec<String>>,
    arguments: Option<Vec<String>>,
}

fn flag(value: &str) -> Result<bool, &'static str> {
    match value.to_lowercase().as_str() {
        "true" | "yes" | "on" | "y" | "t" | "1" => Ok(true),
        "false" | "no" | "off" | "n" | "f" | "0" => Ok(false),
        _ => Err("write true or false"),
    }
}

impl<'a> Device<'a> {
    pub(super) fn new(name: &'a str, lab: &'a Lab<'a>) -> Self {
        let mut machine = Machine::default();
        for script in ["shared.startup", &format!("{name}.startup")] {
            machine.scripts.extend(lab.folder.text(script).map(|text| text + "\n"));
        }
        machine.sysctl("net.ipv4.ip_forward", "1");
        machine.sysctl("net.ipv4.icmp_ratelimit", "0");
        let (is_bridged, has_ipv6, entrypoint, arguments) = Default::default();
        Self { machine, is_bridged, has_ipv6, name, lab, entrypoint, arguments }
    }

    /// Takes a line that is not about an interface.
    pub(super) fn set(&mut self, entry: &Entry, draft: &mut Draft) {
        if let Err(hint) = self.try_set(entry, draft) {
            let Entry { key, value, at } = *entry;
            draft.refuse(at, format!("`{value}` cannot be the `{key}` of {}", self.name), hint);
        }
    }

    fn try_set(&mut self, entry: &Entry, draft: &mut Draft) -> Result<(), &'static str> {
        let Entry { key, value, at } = *entry;
        let machine = &mut self.machine;
        let pair = || value.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
        let words = || shlex::split(value).ok_or("close its quotes");
        match key {
            "image" => machine.image = value.into(),
            "ipv6" => self.has_ipv6 = Some(flag(value)?),
            "bridged" => self.is_bridged = flag(value)?,
            // Every node has all capabilities.
            "privileged" => _ = flag(value)?,
            // Terminals are opened when they are wanted.
            "num_terms" => _ = value.parse::<u32>().or(Err("write a whole number"))?,
            "exec" => machine.run("commands", value),
            "shell" => _ = machine.startup.settings.insert("shell".into(), Setting(value.into())),
            "entrypoint" => self.entrypoint = Some(words()?),
            "args" => self.arguments = Some(words()?),
            "sysctl" => {
                let (name, value) = pair().ok_or("write NAME=VALUE")?;
                machine.sysctl(name, value);
            }
            "env" => {
                let (name, value) = pair().ok_or("write NAME=VALUE")?;
                machine.node.env.insert(name.into(), Setting(value.into()));
            }
            "mem" | "M" if value.parse().is_ok_and(|size: u32| size <= NETKIT_MEBIBYTES) => {
                let message =
                    "a small `mem` with no unit is the size of a Netkit machine, and is not used";
                draft.warn(
                    at,
                    message.into(),
                    "today's programs need more; to set a limit, write it as in 64m",
                );
            }
            "mem" | "M" => {
                let size = machine::memory(value, "m").ok_or("write a size such as 128m")?;
                machine.node.limits.memory = Some(size);
            }
            "cpus" => {
                let cores = value.parse().ok().filter(|cores: &f64| cores.is_finite());
                machine.node.limits.cpu = Some(cores.ok_or("write a number such as 0.5")?);
            }
            "port" if value.contains(':') => machine.publish(value, draft, at),
            "port" => machine.publish(&format!("3000:{value}"), draft, at),
            "ulimit" => {
                self.limit(pair().ok_or("write NAME=SOFT or NAME=SOFT:HARD")?, entry, draft)?
            }
            "volume" => self.mount(value)?,
            _ if OF_NETKIT.contains(&key) => {
                let message =
                    format!("`{key}` is an option of Netkit's virtual machines, and is not used");
                draft.warn(at, message, "remove it");
            }
            _ => draft.warn(
                at,
                format!("the unknown key `{key}` is not used"),
                did_you_mean(key, KEYS),
            ),
        }
        Ok(())
    }

    fn limit(
        &mut self,
        (name, values): (&str, &str),
        entry: &Entry,
        draft: &mut Draft,
    ) -> Result<(), &'static str> {
        let (soft, hard) = values.split_once(':').unwrap_or((values, values));
        let Some((_, flag)) = ULIMITS.iter().find(|(known, _)| *known == name) else {
            let hint = did_you_mean(name, ULIMITS.map(|(name, _)| name));
            draft.warn(entry.at, format!("the ulimit `{name}` is not set"), hint);
            return Ok(());
        };
        // The shell counts these in kibibytes.
        let unit = if "cls".contains(*flag) { 1024 } else { 1 };
        let [soft, hard] = [soft, hard].map(|value| match value.trim() {
            "-1" => Ok("unlimited".to_owned()),
            value => value
                .parse::<u64>()
                .map(|value| (value / unit).to_string())
                .or(Err("write numbers, or -1")),
        });
        self.machine.append("ulimits", ' ', &format!("{flag}:{}:{}", soft?, hard?));
        Ok(())
    }

    fn mount(&mut self, value: &str) -> Result<(), &'static str> {
        let (source, path, read_only) = match Vec::from_iter(value.split('|'))[..] {
            [source, path] | [source, path, "ro" | "rx"] => (source, path, true),
            [source, path, "rw"] => (source, path, false),
            _ => return Err("write HOST|NODE|MODE, where the mode is ro, rw or rx"),
        };
        let source =
            self.lab.folder.on_disk(source).ok_or("open this lab from its folder, with corectl")?;
        self.machine.node.binds.push(Bind { source, path: path.into(), read_only });
        Ok(())
    }

    /// Completes it. `lab_has_ipv6` holds for a device that does not say.
    pub(super) fn finish(mut self, lab_has_ipv6: bool) -> Machine {
        let settings: &[_] = if self.has_ipv6.unwrap_or(lab_has_ipv6) {
            &[("conf.all.forwarding", "1"), ("conf.all.accept_ra", "0"), ("icmp.ratelimit", "0")]
        } else {
            &[("conf.all.disable_ipv6", "1"), ("conf.default.disable_ipv6", "1")]
        };
        for (name, value) in settings {
            let sysctl = &mut self.machine.node.sysctl;
            sysctl.entry(format!("net.ipv6.{name}")).or_insert(Setting((*value).into()));
        }
        if self.machine.image.is_empty() {
            self.machine.image = self.usual_image().into();
        }
        self.give_files();
        let machine = &mut self.machine;
        if self.lab.programs == Programs::OfHost {
            let words = Vec::from_iter(self.entrypoint.into_iter().chain(self.arguments).flatten());
            if !words.is_empty() {
                machine.run("command", &machine::quoted(&words));
            }
        } else {
            // Kathará's own images start only a shell.
            let starts_more = !machine.image.contains("kathara/") || self.arguments.is_some();
            let of_image = starts_more.then_some(Entrypoint::OfImage(true));
            machine.node.entrypoint = self.entrypoint.map(Entrypoint::Words).or(of_image);
            machine.node.command = self.arguments.map(CommandLine::Words);
        }
        self.machine
    }

    /// Kathará's default image is a setting of its user's, and has changed over the years.
    fn usual_image(&self) -> &'static str {
        let routing = needs::daemons(&self.machine.scripts).find_map(|daemon| match daemon {
            "frr" => Some("kathara/frr"),
            "quagga" | "zebra" => Some("kathara/quagga"),
            _ => None,
        });
        routing.unwrap_or("kathara/base")
    }

    /// Gives it /hostlab and /shared.
    fn give_files(&mut self) {
        let Self { name, lab, machine, .. } = self;
        let scripts = ["", ".startup", ".shutdown"].into_iter();
        for own in scripts.flat_map(|end| [format!("{name}{end}"), format!("shared{end}")]) {
            machine.carry(&format!("hostlab/{own}"), lab.folder.uploaded(&own));
        }
        let binds_shared = machine.node.binds.iter().any(|bind| bind.path.as_os_str() == "/shared");
        if lab.programs == Programs::OfImages && !binds_shared {
            // Such nodes do not see the session's folder, where the others keep it.
            let letters =
                lab.folder.name().unwrap_or("lab").chars().filter(char::is_ascii_alphanumeric);
            let name = format!("shared-{}", String::from_iter(letters.take(100)));
            machine.node.volumes.push(Volume {
                name,
                path: "/shared".into(),
                unique: false,
                delete: true,
            });
        }
        let bind = |source| Bind { source, path: "/hostlab".into(), read_only: true };
        machine.node.binds.splice(..0, lab.folder.on_disk("").map(bind));
    }
}
