"""A custom service in CORE's form, for `corectl service import` to turn into a folder."""

from core.config import ConfigBool, ConfigInt
from core.services.base import CoreService, ServiceMode


class Beacon(CoreService):
    name = "Beacon"
    group = "Tests"
    directories = ["/var/lib/beacon"]
    files = ["beacon.sh"]
    startup = ["sh beacon.sh"]
    validation_mode = ServiceMode.BLOCKING
    default_configs = [ConfigInt(id="rate", default="5", label="Per second"), ConfigBool(id="loud")]
    modes = {"storm": {"rate": "50", "loud": "1"}}

    def get_text_template(self, name: str) -> str:
        return "% for face in node.get_ifaces():\necho ${face.name} ${config['rate']}\n% endfor\n"
