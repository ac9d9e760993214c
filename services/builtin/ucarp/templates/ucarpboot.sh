#!/bin/sh
exec sh /usr/local/etc/ucarp/default.sh
