#!/bin/sh
exec {{ programs.mgen }} ipv4 flush input sink.mgen output mgen_{{ node.name }}.log
