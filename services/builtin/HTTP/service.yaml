version: 1
name: HTTP
group: Utility
description: Apache's web server.
executables: {apache2: apache2}
directories: [/etc/apache2, /var/run/apache2, /var/log/apache2, /var/lock/apache2, /var/www]
files: [/etc/apache2/apache2.conf, /etc/apache2/envvars, /var/www/index.html]
startup: [". /etc/apache2/envvars && exec {{ programs.apache2 }} -f /etc/apache2/apache2.conf -DFOREGROUND"]
validate: ["{{ listening('tcp', config.port) }}"]
validation: non-blocking
settings:
  root: {default: /var/www, help: The folder to serve. The user www-data must be able to read it}
  port: {type: int, default: 80, help: The TCP port}
