{% include "boot.sh" %}
