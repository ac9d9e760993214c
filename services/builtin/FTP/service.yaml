version: 1
name: FTP
group: Utility
description: vsftpd, serving /var/ftp to anonymous users.
executables: {vsftpd: vsftpd}
directories: [/var/run/vsftpd/empty, /var/ftp]
files: [vsftpd.conf]
startup: ["exec {{ programs.vsftpd }} ./vsftpd.conf"]
validate: ["{{ listening('tcp', 21) }}"]
validation: non-blocking
