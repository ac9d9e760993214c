//! The Debian package, installed in a root that is thrown away.

use crate::harness::*;

#[test]
fn it_installs_runs_an_example_upgrades_under_a_session_and_goes() {
    sandboxed(|| {
        sh("mkdir /run/new /run/changes /run/work
            mount -t overlay -o lowerdir=/,upperdir=/run/changes,workdir=/run/work overlay /run/new
            for d in proc sys dev; do mount --rbind /$d /run/new/$d; done
            for d in run tmp; do mount -t tmpfs tmpfs /run/new/$d; done
            mv $(packaging/build-deb /run/bin /tmp) /run/new/tmp/ferrocore.deb");
        let inside = |script: &str| {
            sh(&format!(
                "env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin chroot /run/new sh -ec '{script}'"
            ))
        };
        // CORE's package has some of the same files, and must stay for its GUI.
        inside(
            "cd /tmp; mkdir -p core/DEBIAN core/usr/bin; touch core/usr/bin/vcmd core/usr/bin/core-gui
            printf \"Package: core\nVersion: 9\nArchitecture: all\n\" >core/DEBIAN/control
            dpkg-deb --build core 2>&1; dpkg --no-triggers -i core.deb 2>&1",
        );
        // A container's dpkg may be set to leave out manuals.
        inside(
            "rm -f /etc/dpkg/dpkg.cfg.d/*; groupdel core || true; dpkg --no-triggers -i /tmp/ferrocore.deb; getent group core; ls /usr/bin/core-gui",
        );
        assert_has(
            &inside("corectl run /usr/share/ferrocore/examples/hello.yaml"),
            "4 of 4 checks passed",
        );
        for page in
            inside("dpkg -L ferrocore | sed -n s,^/usr/bin/,,p; echo corectl-link-set").lines()
        {
            assert_has(&inside(&format!("zcat /usr/share/man/man1/{page}.1.gz")), ".SH NAME");
        }
        let completion = "bash -c \". /usr/share/bash-completion/completions/corectl; COMP_WORDS=(corectl rest) COMP_CWORD=1; _corectl corectl rest corectl; echo \\$COMPREPLY\"";
        assert_eq!(inside(completion), "restart");
        inside("test -L /etc/systemd/system/multi-user.target.wants/core-daemon.service");
        let verify = "systemd-analyze verify --man=no --recursive-errors=no /usr/lib/systemd/system/core-daemon.service 2>&1";
        assert_eq!(inside(verify), "");

        let start = "core-daemon 2>>/tmp/log & until corectl ls 2>/dev/null; do sleep 0.05; done";
        inside(&format!("{start}; corectl up /usr/share/ferrocore/examples/hello.yaml; dpkg --no-triggers -i /tmp/ferrocore.deb
            kill -USR2 $!; wait $!; {start}; corectl node add dave; corectl ping alice carol; kill $!; wait $!"));
        assert!(!inside("cat /tmp/log").contains("core.conf"));
        assert_eq!(
            inside(
                "dpkg --no-triggers --purge ferrocore >/dev/null; find /etc /usr/bin -name \"core-daemon*\" -o -name core.conf"
            ),
            ""
        );
    });
}
