//! Running a program without the host's AppArmor profile for it.
//!
//! Debian and Ubuntu confine some daemons to the files that they use on a host. In a node those daemons
//! have other files, and under the profile they would fail, some with no message.

use std::sync::LazyLock;

/// Asks the kernel to leave the next program unconfined, as `aa-exec -p unconfined` does, and runs it.
const LAUNCHER: &str = r#"sh -c '{ echo exec unconfined >/proc/self/attr/apparmor/exec; } 2>/dev/null || echo "warning: AppArmor may keep $0 from working in a node" >&2; exec "$0" "$@"' "#;

static IS_ENABLED: LazyLock<bool> = LazyLock::new(|| {
    std::fs::read("/sys/module/apparmor/parameters/enabled")
        .is_ok_and(|flag| flag.starts_with(b"Y"))
});

/// Shell code to put directly before a command. It is empty on a host without AppArmor.
pub(crate) fn unconfined() -> &'static str {
    if *IS_ENABLED { LAUNCHER } else { "" }
}
