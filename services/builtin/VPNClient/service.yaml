version: 1
name: VPNClient
like: VPNServer
description: An OpenVPN client, with certificates made for the session.
files: [vpnclient.sh, vpnkeys.sh]
startup: ["{{ shell }} vpnclient.sh"]
validate: ["grep -qsx openvpn /proc/[0-9]*/comm"]
settings:
  server: {help: "The server's name or address. Default: the first node that runs VPNServer"}
  keydir: {help: "A folder with ca.pem (or ca-cert.pem), KEYNAME.pem and KEYNAME.key. Default: the session's own"}
  keyname: {default: client1, help: The name of its certificate and key in keydir}
