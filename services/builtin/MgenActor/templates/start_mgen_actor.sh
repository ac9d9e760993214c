#!/bin/sh
# By path, since mgen would put a plain name's socket in the host's /tmp.
exec {{ programs.mgen }} ipv4 flush instance /run/mgen input actor.mgen txlog output mgen_actor.log
