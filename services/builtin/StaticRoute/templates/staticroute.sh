#!/bin/sh
set -e
{% for route in config.routes.split(",") if route.strip() %}
ip route replace{% for word in route.split() %} {{ word }}{% endfor %}

{% endfor %}
