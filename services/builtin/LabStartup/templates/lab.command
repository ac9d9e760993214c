{{ config.command | safe }}
