"""An os-ken application that makes each switch flood, by one flow with a cookie to know it by."""

from os_ken.base import app_manager
from os_ken.controller import handler, ofp_event
from os_ken.ofproto import ofproto_v1_0


class Hub(app_manager.OSKenApp):
    OFP_VERSIONS = [ofproto_v1_0.OFP_VERSION]

    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
    def connected(self, event):
        switch = event.msg.datapath
        messages = switch.ofproto_parser
        flood = [messages.OFPActionOutput(ofproto_v1_0.OFPP_FLOOD)]
        switch.send_msg(messages.OFPFlowMod(switch, messages.OFPMatch(), 0xFE, 0, actions=flood))
