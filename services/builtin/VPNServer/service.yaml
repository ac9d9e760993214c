version: 1
name: VPNServer
group: Security
description: An OpenVPN server, with certificates made for the session.
executables: {openvpn: openvpn, openssl: openssl}
files: [vpnserver.sh, vpnkeys.sh]
startup: ["{{ shell }} vpnserver.sh"]
validate: ["{{ listening('udp', 1194) }}"]
validation: non-blocking
settings:
  subnet: {type: address, default: 10.0.200.0, help: The /24 that the tunnel's ends get their addresses from}
  keydir: {help: "A folder with ca.pem (or ca-cert.pem), KEYNAME.pem and KEYNAME.key. Default: the session's own"}
  keyname: {default: server, help: The name of its certificate and key in keydir}
