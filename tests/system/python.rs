//! `corectl python`, and the three Python packages.

use nix::sys::signal::Signal;

use crate::harness::*;

/// Debian's Python has pytest. Nothing is written to the checkout or to the user's cache.
const PYTHON: &str =
    "PATH=/run/bin:/usr/bin:/usr/sbin XDG_CACHE_HOME=/run/cache PYTHONPYCACHEPREFIX=/run/pyc";
const PYTEST: &str = "-m pytest -q --tb short -p no:cacheprovider";

fn with_cgroups(command: &str) -> String {
    sh(&format!("unshare --cgroup sh -ec 'tests/mount-cgroups; {PYTHON} {command}'"))
}

/// A script that makes a network with a busy host, leaves a daemon of its own, and then does `last`.
fn script(last: &str) -> String {
    let text = format!(
        "import os, sys, time
from mininet.net import Mininet
from mininet.topo import MinimalTopo
net = Mininet(MinimalTopo())
net.start()
net['h1'].cmd('setsid sleep 1001 &')
os.system('nohup setsid sleep 1002 >/dev/null 2>&1 &')
open('/run/out/ready', 'w').close()
{last}"
    );
    std::fs::write("/run/script.py", text).unwrap();
    sh("rm -rf /run/out; mkdir -m 777 /run/out");
    format!("env {PYTHON} corectl python /run/script.py")
}

#[test]
fn a_script_gives_its_status_and_leaves_nothing_however_it_ends() {
    sandboxed(|| {
        let before = footprint();
        assert_eq!(
            sh(&format!("{} -x --socket 'a b'", script("print(sys.argv[1:])"))),
            "['-x', '--socket', 'a b']"
        );
        for (last, code) in [("sys.exit(7)", 7), ("1 / 0", 1), ("os.kill(os.getpid(), 9)", 137)] {
            fails(code, &script(last));
            assert_eq!(footprint(), before);
        }
        for (signal, code) in [(Signal::SIGTERM, Some(143)), (Signal::SIGKILL, None)] {
            let mut corectl = Background::start(&script("time.sleep(100)"));
            wait_for_file("/run/out/ready");
            assert_eq!(corectl.end(signal).code(), code);
            wait_for("all is as before", || footprint() == before);
        }
        let mut group = Background::start(&format!("setsid {}", script("time.sleep(100)")));
        wait_for_file("/run/out/ready");
        sh(&format!("kill -9 -{}", group.0.id()));
        group.wait();
        wait_for("all is as before", || footprint() == before);
    });
}

#[test]
fn a_script_that_kills_by_name_ends_only_its_own_processes() {
    sandboxed(|| {
        let _other = Background::start("sleep 1003");
        sh(&script("assert os.system('pkill -9 -x sleep') == 0"));
        assert!(is_running("sleep 1003"));
    });
}

#[test]
fn a_mininet_script_runs_without_root() {
    sandboxed(|| {
        let command = script("net['s1'].dpctl('dump-flows'); assert net.pingAll() == 0");
        sh("mount -t tmpfs tmpfs /dev/net; mknod -m 666 /dev/net/tun c 10 200");
        let before = footprint();
        sh(&format!("cd /run; setpriv --reuid 1234 --regid 1234 --clear-groups {command}"));
        assert_eq!(footprint(), before);
    });
}

#[test]
fn the_python_is_that_of_the_virtual_environment() {
    sandboxed(|| {
        sh("/usr/bin/python3 -m venv --without-pip /run/venv");
        let command = "corectl python -c 'import ferrocore, mininet, core, sys; print(sys.prefix)'";
        assert_eq!(sh(&format!("{PYTHON} VIRTUAL_ENV=/run/venv {command}")), "/run/venv");
        assert_has(
            &fails(127, &format!("{PYTHON} VIRTUAL_ENV=/run/none {command}")),
            "/run/none/bin/python3",
        );
    });
}

#[test]
fn the_sdk_passes_its_tests() {
    sandboxed(|| {
        _ = sh(&format!("{PYTHON} PYTHONPATH=$PWD/python/sdk python3 {PYTEST} python/sdk/tests"))
    });
}

#[test]
fn mininets_api_passes_its_tests() {
    sandboxed(|| {
        with_cgroups(&format!("corectl python {PYTEST} python/mininet/tests"));
    });
}

#[test]
fn cores_api_passes_its_tests() {
    sandboxed(|| {
        with_cgroups(&format!("corectl python {PYTEST} python/core/tests"));
    });
}

#[test]
#[ignore = "run by tests_that_need_a_stock_kernel_pass"]
fn a_tclink_has_netem_and_open_vswitch_uses_the_kernel() {
    sandboxed(|| {
        let said =
            sh(&format!("{PYTHON} corectl python python/mininet/tests/on_a_stock_kernel.py"));
        assert_has(&said, "netem 10: parent 5:1 limit 40 delay 30ms");
        assert_has(&said, "system@ovs-system");
    });
}

#[test]
fn the_wheels_are_apart_and_work_under_a_plain_python() {
    sandboxed(|| {
        sh(&format!(
            "export {PYTHON}; cp -r python /tmp; cd /tmp/python
            python3 -m pip wheel -q --no-deps --no-index --no-build-isolation -w /tmp/wheels ./sdk ./mininet ./core
            python3 -m venv --without-pip /tmp/venv"
        ));
        let install = |names: &str| {
            sh(&format!(
                "/usr/bin/python3 -m pip --python /tmp/venv/bin/python install -q --no-index -f /tmp/wheels {names}"
            ))
        };
        install("ferrocore");
        assert_eq!(
            sh("cd /tmp/venv/lib/*/site-packages; ls -d */ | grep -v dist-info"),
            "ferrocore/"
        );
        install("ferrocore-mininet ferrocore-core");
        script("print(sys.prefix, net.pingAll())");
        assert_eq!(sh(&format!("{PYTHON} /tmp/venv/bin/python /run/script.py")), "/tmp/venv 0.0");
        assert!(!is_running("sleep 1002"));
    });
}
