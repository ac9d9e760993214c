{% from "hna.jinja" import networks %}
{% if node is running("SMF") and node is not running("NHDP") %}
echo "warning: core-olsrd does not tell SMF which nodes are relays"
{% endif %}
{% if node.ipv4 %}
exec {{ program }}
{%- for name in ["hello_interval", "tc_interval", "mid_interval", "hna_interval", "willingness"] if config[name] != "" %} --{{ name | replace("_", "-") }}={{ config[name] }}{% endfor %}
{%- for network in networks %} --hna={{ network }}{% endfor %} --
{%- for interface in node.interfaces if interface.ipv4 %} {{ interface.name }}{% endfor %}

{% else %}
echo "warning: {{ service }} does not run on {{ node.name }}, which has no IPv4 address"
{% endif %}
