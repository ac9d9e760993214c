//! Nodes with their own files, and the labs of Kathará that need them.

use super::*;

#[test]
fn own_files_change_nothing_of_the_hosts_and_show_nothing_more() {
    sandboxed(|| {
        let _server = Server::start("");
        let cy = Guest::add("cy", "");
        cy.up(&scenario("own", "nodes: {a: {own_files: true}, b: {own_files: true}}"));
        let files = "/etc/issue /usr/bin/made /usr/local/bin/made /var/lib/dpkg/made /opt/made /made /tmp/made";
        assert_eq!(cy.sh("a", &format!("echo mine | tee {files} >/dev/null; rm /usr/bin/yes")), "");
        let look = format!(
            "cat {files} 2>/dev/null | grep mine | wc -l; ls /usr/bin/yes 2>/dev/null || true"
        );
        assert_eq!(cy.sh("a", &look), "7");
        assert_eq!([cy.sh("b", &look), sh(&look)], ["0\n/usr/bin/yes"; 2]);
        assert_eq!(cy.sh("a", "ls /etc/shadow /root/* 2>/dev/null"), "");

        cy.ok("POST /sessions/1/restart", &serde_json::json!({"nodes": ["a"]}));
        assert_eq!(cy.sh("a", &look), "7");
        sh("corectl user stop cy");
        cy.ask("POST /sessions/1/start");
        // What is in /tmp and /var/lib is not saved.
        assert_eq!(cy.sh("a", &look), "5");
    });
}

#[test]
fn a_lab_of_katharas_is_handed_out_with_its_files() {
    sandboxed(|| {
        let _server = Server::start("");
        let cy = Guest::add("cy", "--class net");
        sh(r#"mkdir -m 700 /tmp/web; cd /tmp/web; mkdir -p web/var/www/html web/usr/bin
            printf 'pc[0]=A\nweb[0]=A\n' >lab.conf
            echo 'ip address add 10.0.0.1/24 dev eth0' >pc.startup
            printf 'ip address add 10.0.0.2/24 dev eth0\nsystemctl start apache2\n' >web.startup
            echo welcome >web/var/www/html/index.html; echo replaced >web/usr/bin/yes
            head -c 9 /dev/zero >web/binary; ln -s /etc/shadow web/link"#);
        let hand_out = "corectl assignment hand-out /tmp/web --host-programs --class net";
        assert_has(&sh(&format!("{hand_out} 2>&1")), "up to 1 MiB: web/web/binary, web/web/link");
        cy.ask("POST /assignments/web/open");
        cy.ask("POST /sessions/1/start");
        wait_for("the page is served", || cy.sh("pc", "curl -s 10.0.0.2") == "welcome");
        assert_eq!(cy.sh("web", "cat /usr/bin/yes"), "replaced");

        sh("echo 'pc[mem]=256m' >>/tmp/web/lab.conf");
        assert_has(&fails(2, hand_out), "students cannot have a node with limits");
        let bound = scenario("bound", "nodes: {a: {binds: [{source: /srv, path: /mnt}]}}");
        assert_has(
            &fails(2, &format!("corectl assignment hand-out {bound} --class net")),
            "students cannot have a bind",
        );
    });
}
