//! A scenario with the servers that change user, for the tests in which the real root is missing.

use super::sh;

/// Writes /srv/servers.yaml, and the image that it names. The sandbox gets a /srv of its own.
pub fn write_servers_scenario() {
    std::fs::write("/run/servers.yaml", SCENARIO).unwrap();
    sh(r#"mount -t tmpfs -o mode=755 tmpfs /srv; cp /run/servers.yaml /srv
        mkdir -p /run/image/root/bin /run/image/root/home/app /run/image/root/old/inner /run/image/root/dev; cd /run/image
        cp /bin/busybox root/bin; chroot root /bin/busybox --install -s /bin
        chown 1000:1000 root/home/app; mknod root/dev/null c 1 3
        tar -C root -cf layer.tar .
        printf '{"architecture":"%s","os":"linux","config":{},"rootfs":{"type":"layers","diff_ids":["sha256:%s"]}}' \
            $(dpkg --print-architecture) $(sha256sum layer.tar | cut -c-64) >config.json
        echo '[{"Config":"config.json","RepoTags":["tiny:latest"],"Layers":["layer.tar"]}]' >manifest.json
        tar -cf /srv/tiny.tar manifest.json config.json layer.tar"#);
}

const SCENARIO: &str = r#"version: 1
routing: services
nodes:
  client: {services: [DHCPClient]}
  r1: {type: router, services: [zebra, OSPFv2, IPForward, DHCP]}
  r2: {type: router, services: [zebra, OSPFv2, IPForward]}
  server: {services: [DefaultRoute, SSH, HTTP, DNS]}
  box: {type: podman, image: "docker-archive:/srv/tiny.tar", user: 1000}
  root-box: {type: podman, image: "docker-archive:/srv/tiny.tar"}
links:
  - ends: [{node: r1, addresses: [10.0.1.1/24]}, {node: client, addresses: []}]
  - ends: [{node: r1, addresses: [10.0.2.1/24]}, {node: r2, addresses: [10.0.2.2/24]}]
    delay: 1ms
  - ends: [{node: r2, addresses: [10.0.3.1/24]}, {node: server, addresses: [10.0.3.2/24]}]
  - ends: [{node: root-box, addresses: [10.0.4.1/24]}, {node: box, addresses: [10.0.4.2/24]}]
checks:
  - {name: DHCP and OSPF, node: client, run: ping -c1 -W1 10.0.3.2, within: 90s}
  - {name: FRR's user, node: r1, run: ps -o user= -C ospfd, output: frr}
  - {name: Apache, node: client, run: curl -sf 10.0.3.2, output: server}
  - {name: Apache's user, node: server, run: ps -o user= -C apache2, output: www-data}
  - {name: DNS, node: client, run: dig +short @10.0.3.2 server.lab, output: 10.0.3.2}
  - {name: SSH, node: client, run: 'ssh -tt -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -i $SESSION_DIR/.ferrocore/keys/ssh 10.0.3.2 tty', output: /dev/pts/}
  - {name: an image's user, node: box, run: touch /home/app/own && id -u, output: "1000"}
  - {name: an image's files, node: root-box, run: 'rm -rf /old && mkdir /old && test ! -e /old/inner && ping -c1 10.0.4.2'}
"#;
