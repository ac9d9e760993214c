interfaces {
{% for interface in node.interfaces %}
  interface {{ interface.name }} {
    default-system-config
  }
{% endfor %}
}
fea {
  unicast-forwarding4 {
    disable: false
  }
  unicast-forwarding6 {
    disable: false
  }
}
policy {
  policy-statement connected {
    term export {
      from {
        protocol: "connected"
      }
    }
  }
}
