//! Nodes with a root file system of their own.

use super::*;

#[test]
fn a_podman_node_pings_a_namespace_node() {
    sandboxed(|| {
        sh(
            "for dir in /var/lib /var/cache /var/tmp /dev/shm; do mount -t tmpfs tmpfs $dir; done
            mount -t cgroup2 cgroup2 /sys/fs/cgroup || true
            mkdir -p /run/image/bin /run/shared
            cp /bin/busybox /run/image/bin
            chroot /run/image /bin/busybox --install -s /bin
            echo inside >/run/image/marker
            tar -C /run/image -c . | podman import -q --change ENV=GREETING=hello - localhost/tiny",
        );
        let mut lab = Lab::start(
            "nodes:
  pc: {}
  box:
    type: podman
    image: localhost/tiny
    binds: [{source: /run/shared, path: /shared}]
    volumes: [{name: kept, path: /kept}, {name: scratch, path: /scratch, delete: true}]
    services: [IPForward, Command]
    configure: {Command: {settings: {run: 'cat /marker >/shared/served; echo data >/kept/file'}}}
links: [{ends: [box, pc]}]",
        );
        assert_has(&lab.sh("box", "ping -c1 pc"), "1 packets received");
        assert_eq!(lab.sh("box", "echo $GREETING; test ! -e /usr/bin/dpkg"), "hello");
        assert_eq!(sh("cat /run/shared/served"), "inside");
        lab.replace_daemon(nix::sys::signal::Signal::SIGKILL, || drop(sh("podman rmi tiny")));
        sh("corectl restart box");
        assert_eq!(lab.sh("box", "echo $GREETING; cat /marker"), "hello\ninside");
        drop(lab);
        assert_eq!(sh("podman ps -aq; podman volume ls -q"), "kept");
        assert_eq!(sh("cat $(podman volume inspect --format '{{.Mountpoint}}' kept)/file"), "data");
        let file = scenario("absent", "nodes: {box: {type: podman, image: localhost/absent}}");
        assert_has(&try_sh(&format!("corectl run {file} -- true")).err, "localhost/absent");
        assert_eq!(sh("ls /tmp | grep -c pycore || true"), "0");
    });
}
