{% from "hna.jinja" import asked, by_family %}
{% set families = (["ipv4"] if node.ipv4 and "ipv4" in asked else []) + (["ipv6"] if node.ipv6 and "ipv6" in asked else []) %}
{% if node is running("SMF") and node is not running("NHDP") %}
echo "warning: core-olsrd does not tell SMF which nodes are relays"
{% endif %}
{% if families %}
{% for family in asked if family not in families %}
echo "warning: {{ service }} does not route {{ family | replace("ip", "IP") }} on {{ node.name }}, which has no such address"
{% endfor %}
exec {{ program }}
{%- if families != ["ipv4"] %} --family={{ "both" if families | length == 2 else "ipv6" }}{% endif %}
{%- for name in ["metric", "hello_interval", "tc_interval", "mid_interval", "hna_interval", "willingness"] if config[name] != "" %} --{{ name | replace("_", "-") }}={{ config[name] }}{% endfor %}
{%- for family in families %}{% for network in by_family[family] %} --hna={{ network }}{% endfor %}{% endfor %} --
{%- for interface in node.interfaces if interface[families[0]] or interface[families[-1]] %} {{ interface.name }}{% endfor %}

{% else %}
echo "warning: {{ service }} does not run on {{ node.name }}, which has no {{ asked | join(" address and no ") | replace("ip", "IP") }} address"
{% endif %}
