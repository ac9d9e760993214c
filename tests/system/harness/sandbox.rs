//! Running a test again in namespaces of its own, or under a kernel that has netem.

use std::{env, io::Write, path::Path, process::Command};

use super::turns::Turn;

const INSIDE: &str = "FERROCORE_SANDBOX";
/// `tests/stock-kernel` sets this.
const IN_GUEST: &str = "STOCK_KERNEL_GUEST";

pub fn sandboxed(test: impl FnOnce()) {
    enter(Turn::shared, test);
}

/// For a test that measures a link, so that the others do not take its CPU.
pub fn sandboxed_alone(test: impl FnOnce()) {
    enter(Turn::alone, test);
}

/// For a test that changes the kernel itself. It is sandboxed under `tests/stock-kernel` on every host.
pub fn in_a_virtual_machine(test: impl FnOnce()) {
    if env::var_os(IN_GUEST).is_some() {
        return sandboxed(test);
    }
    let name = std::thread::current().name().unwrap().to_owned();
    let mut command = Command::new("tests/stock-kernel");
    passes(command.arg(env::current_exe().unwrap()).args([
        "--exact",
        &name,
        "--ignored",
        "--color=never",
    ]));
}

fn enter(take_turn: fn() -> Turn, test: impl FnOnce()) {
    if env::var_os(INSIDE).is_some() {
        return test();
    }
    assert!(
        nix::unistd::geteuid().is_root(),
        "THIS TEST DID NOT RUN: it needs root. See the README."
    );
    let _turn = take_turn();
    let programs = Path::new(env!("CARGO_BIN_EXE_corectl")).parent().unwrap();
    let this =
        Path::new("/run/bin").join(env::current_exe().unwrap().strip_prefix(programs).unwrap());
    let name = std::thread::current().name().unwrap().to_owned();
    let mut command = Command::new("tests/sandbox");
    command.arg(programs).args(["timeout", "300"]).arg(this).env(INSIDE, "1");
    passes(command.args(["--exact", &name, "--include-ignored", "--nocapture", "--color=never"]));
}

/// Shows the sandbox its own control groups, and none above them.
pub fn mount_cgroups() {
    use nix::sched::{CloneFlags, unshare};
    unshare(CloneFlags::CLONE_NEWCGROUP).unwrap();
    super::sh("tests/mount-cgroups");
}

#[track_caller]
fn passes(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let text = format!(
        "{}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );
    assert!(
        output.status.success() && text.contains("test result: ok") && !text.contains(" 0 passed"),
        "{text}"
    );
    text
}

/// Runs the tests that are marked `ignore`: here if this kernel can, else under Debian's in QEMU.
#[test]
fn tests_that_need_a_stock_kernel_pass() {
    let _turn = Turn::alone();
    let probe = "tc qdisc add dev lo root netem";
    let is_stock = Command::new("unshare")
        .args(["--net", "sh", "-c", probe])
        .output()
        .unwrap()
        .status
        .success();
    let mut command = Command::new(if is_stock { "env" } else { "tests/stock-kernel" });
    let said = passes(command.arg(env::current_exe().unwrap()).args([
        "--ignored",
        "--test-threads=1",
        "--color=never",
    ]));
    for (_, time) in said.lines().filter_map(|line| line.split_once("took ")) {
        let _ = writeln!(std::io::stderr(), "  took {time}");
    }
}
