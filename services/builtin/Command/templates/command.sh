set -e
{{ config.run | safe }}
