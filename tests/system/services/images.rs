//! Nodes with a root file system of their own.

use super::*;

/// Makes the image localhost/tiny, after running `additions` in its folder.
fn import_image(additions: &str, changes: &str) {
    sh(&format!(
        "for dir in /var/lib /var/cache /var/tmp /dev/shm; do mount -t tmpfs tmpfs $dir; done
        mount -t cgroup2 cgroup2 /sys/fs/cgroup || true
        mkdir -p /run/image/bin /run/shared
        cd /run/image
        cp /bin/busybox bin
        chroot . /bin/busybox --install -s /bin
        {additions}
        tar -c . | podman import -q {changes} - localhost/tiny"
    ));
}

#[test]
fn a_podman_node_pings_a_namespace_node() {
    sandboxed(|| {
        import_image("echo inside >marker", "--change ENV=GREETING=hello");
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

#[test]
fn an_images_user_workdir_and_volumes_are_as_an_engine_has_them() {
    sandboxed(|| {
        import_image(
            "mkdir -p etc srv/data cache; echo seed >srv/data/file; echo old >cache/file
            chown -R 1000:1001 srv/data; ln -s /srv/data data; ln -s /run/gone etc/resolv.conf
            echo app:x:1000:1001::/home/app:/bin/sh >etc/passwd; echo extra:x:7:other,app >etc/group",
            "--change USER=app --change WORKDIR=/work --change VOLUME=/cache",
        );
        sh("touch /dev/shm/hosts; echo 'nameserver 192.0.2.53' >/run/resolvers
            mount --bind /run/resolvers /etc/resolv.conf");
        let mut lab = Lab::start(
            "nodes:
  box:
    type: podman
    image: localhost/tiny
    volumes: [{name: kept, path: /data}]
    services: [Command]
    configure: {Command: {settings: {run: 'id -u >served'}}}",
        );
        let facts = "id -u; id -G; pwd; echo $HOME; cat /etc/resolv.conf /cache/file";
        let expected = "1000\n1001 7\n/work\n/home/app\nnameserver 192.0.2.53\nold";
        assert_eq!(lab.sh("box", facts), expected);
        assert_eq!(lab.sh("box", "touch /dev/shm/own; ls /dev/shm"), "own");
        assert_eq!(lab.sh("box", "cat /data/file; echo changed >/data/file"), "seed");
        assert_eq!(sh("corectl exec --root box -- sh -c 'id -u; cat served'"), "0\n0");
        lab.replace_daemon(nix::sys::signal::Signal::SIGKILL, || {});
        sh("corectl restart box");
        assert_eq!(lab.sh("box", facts), expected);
        assert_eq!(lab.sh("box", "cat /data/file"), "changed");
        drop(lab);
        assert_eq!(sh("podman volume ls -q"), "kept");

        let run_as = |user: &str| {
            sh(&format!(
                "tar -C /run/image -c . | podman import -q --change USER={user} - localhost/as"
            ));
            let file = scenario("as", "nodes: {box: {type: podman, image: localhost/as}}");
            try_sh(&format!(
                "corectl run {file} -- corectl exec box -- sh -c 'echo $(id -u) $(id -G) $HOME'"
            ))
        };
        assert_eq!(run_as("55").out, "55 0 /");
        assert_eq!(run_as("1000:extra").out, "1000 7 /home/app");
        assert_has(&run_as("ghost").err, "/etc/passwd has no ghost");
    });
}

#[test]
fn archives_and_compose_services_run_with_no_engine() {
    sandboxed(|| {
        import_image(
            "mkdir -p var/log/app; ln -s /dev/stdout var/log/app/out; mkdir -m 777 tmp
            printf '#!/bin/sh\\necho $WHO $* >/var/log/app/out; touch /tmp/up; exec sleep 600' >init
            chmod +x init",
            "--change ENTRYPOINT='[\"/init\"]' --change CMD='[\"usual\"]' --change USER=5",
        );
        sh("cd /run; mkdir lab; podman save -q --format oci-dir -o lab/layout localhost/tiny
            printf 'FROM localhost/tiny\\nHEALTHCHECK CMD test -e /tmp/up\\n' >shared/Containerfile
            podman build -q --format docker -t localhost/checked shared
            podman save -q localhost/checked | gzip -1 >lab/saved.tar.gz
            mount --bind /dev/null $(command -v podman)");
        let compose = "services:
  job: {image: 'oci:/run/lab/layout', command: from compose, environment: {WHO: '${node.name}'}, tty: true}";
        std::fs::write("/run/lab/compose.yaml", compose).unwrap();
        let nodes = "version: 1
nodes:
  app: {type: podman, image: 'docker-archive:saved.tar.gz', entrypoint: true, health: true}
  idle: {type: podman, image: 'oci:layout'}
  job: {type: podman, compose: compose.yaml, depends_on: [app]}";
        std::fs::write("/run/lab/lab.yaml", nodes).unwrap();
        let mut lab = Lab::open("/run/lab/lab.yaml");
        assert_eq!(sh("corectl logs app"), "usual");
        wait_for("its output", || sh("corectl logs job") == "job from compose");
        assert!(!lab.can("idle", "test -e /tmp/up"));
        assert_has(&try_sh("corectl check /run/lab/lab.yaml 2>&1").out, "compose keys: `tty`");
        let pid = lab.pid("job");
        lab.replace_daemon(nix::sys::signal::Signal::SIGKILL, || {
            assert_has(&sh("corectl image prune"), "removed 0 images");
        });
        sh("corectl link add job idle");
        assert_eq!(lab.pid("job"), pid);
        assert_eq!(rest("GET", "/images", "").1.as_array().unwrap().len(), 2);
        drop(lab);
        assert_has(&sh("corectl image list"), "oci:/run/lab/layout");
        assert_has(&sh("corectl image prune"), "removed 2 images");
        assert_eq!(sh("ls -A /var/cache/ferrocore/images"), "");
    });
}

#[test]
fn a_kathara_lab_runs_on_its_image() {
    sandboxed(|| {
        import_image("", "--change CMD=/bin/sh");
        sh("podman tag tiny docker.io/kathara/base
            for program in $(which -a docker); do mount --bind /dev/null $program; done
            mkdir -p /tmp/lab/a/etc /tmp/lab/shared; cd /tmp/lab
            printf 'a[0]=A\\nb[0]=A\\n' >lab.conf; echo own >a/etc/file; echo given >shared/notes
            echo 'ip address add 10.0.0.1/24 dev eth0; cat /etc/file >>/shared/notes' >a.startup
            echo 'ip address add 10.0.0.2/24 dev eth0' >b.startup");
        let lab = Lab::open("/tmp/lab");
        assert_has(&lab.sh("b", "ping -c1 10.0.0.1"), "1 packets received");
        assert_eq!(lab.sh("b", "cat /shared/notes; test ! -e /etc/file"), "given\nown");
        assert_eq!(sh("cat /tmp/lab/shared/notes"), "given");
        assert_no_alerts();
    });
}
