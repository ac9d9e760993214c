#!/bin/sh
exec {{ programs["osken-manager"] }} --ofp-tcp-listen-port {{ config.port }} -- {{ config.app }}
