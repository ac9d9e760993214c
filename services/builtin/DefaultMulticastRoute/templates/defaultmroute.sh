#!/bin/sh
{% if ifname %}
ip route replace 224.0.0.0/4 dev {{ ifname }}
{% endif %}
