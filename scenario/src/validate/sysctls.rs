//! The rules for a node's kernel settings.

use super::Rules;
use crate::{Path, SysctlScope, Sysctls};

const MAX_SETTINGS: usize = 4096;
const MAX_NAME_BYTES: usize = 255;
const MAX_VALUE_BYTES: usize = 4096;

impl Rules<'_> {
    pub(super) fn sysctls(&mut self, path: &Path, settings: &Sysctls) {
        if settings.len() > MAX_SETTINGS {
            let message = format!("there are {} kernel settings", settings.len());
            return self.error(path.clone(), message, format!("the limit is {MAX_SETTINGS}"));
        }
        for (name, value) in settings {
            let is_part = |part: &str| {
                !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
            };
            let (message, hint) = if name.len() > MAX_NAME_BYTES || !name.split('.').all(is_part) {
                let message = format!("{name:?} is not the name of a kernel setting");
                (message, "write it with dots, as in net.ipv4.tcp_ecn")
            } else if SysctlScope::of(name) == SysctlScope::Host {
                let message = format!("{name} belongs to the whole machine, and not to a node");
                (message, "set it on the host, with sysctl")
            } else if value.0.trim().is_empty()
                || value.0.len() > MAX_VALUE_BYTES
                || value.0.contains(|c: char| c.is_control() && c != '\t')
            {
                (format!("the value of {name} is not usable"), "write one line of up to 4096 bytes")
            } else {
                continue;
            };
            self.error(path.join(name), message, hint);
        }
    }
}
