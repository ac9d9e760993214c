"""An OpenFlow 1.3 learning switch, for Ryu or os-ken."""

try:
    from os_ken.base.app_manager import OSKenApp as App
    from os_ken.controller import controller, handler, ofp_event
except ImportError:
    from ryu.base.app_manager import RyuApp as App
    from ryu.controller import controller, handler, ofp_event


class LearningSwitch(App):  # type: ignore[misc]
    """Floods a frame until it knows the port of its destination, then installs a flow."""

    OFP_VERSIONS = (4,)

    def __init__(self, *arguments: object, **keywords: object) -> None:
        super().__init__(*arguments, **keywords)
        self.ports: dict[tuple[int, str], int] = {}

    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
    def connected(self, event: ofp_event.EventOFPMsgBase) -> None:
        """Ask for whatever no flow matches."""
        switch = event.msg.datapath
        self.add_flow(switch, {}, switch.ofproto.OFPP_CONTROLLER)

    @handler.set_ev_cls(ofp_event.EventOFPPacketIn, handler.MAIN_DISPATCHER)
    def frame(self, event: ofp_event.EventOFPMsgBase) -> None:
        """Learn where the frame came from, and send it on."""
        message, switch = event.msg, event.msg.datapath
        parser, entry = switch.ofproto_parser, message.match["in_port"]
        destination, source = message.data[:6].hex(":"), message.data[6:12].hex(":")
        self.ports[switch.id, source] = entry
        port = self.ports.get((switch.id, destination), switch.ofproto.OFPP_FLOOD)
        if port != switch.ofproto.OFPP_FLOOD:
            self.add_flow(switch, {"eth_src": source, "eth_dst": destination}, port)
        actions = [parser.OFPActionOutput(port)]
        switch.send_msg(
            parser.OFPPacketOut(switch, message.buffer_id, entry, actions, message.data)
        )

    @staticmethod
    def add_flow(switch: controller.Datapath, match: dict[str, str], port: int) -> None:
        """Send the frames that match out of a port."""
        parser, protocol = switch.ofproto_parser, switch.ofproto
        actions = [parser.OFPActionOutput(port, protocol.OFPCML_NO_BUFFER)]
        apply = [parser.OFPInstructionActions(protocol.OFPIT_APPLY_ACTIONS, actions)]
        flow = parser.OFPMatch(**match)
        switch.send_msg(
            parser.OFPFlowMod(switch, priority=len(match), match=flow, instructions=apply)
        )
