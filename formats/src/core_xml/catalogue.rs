//! What CORE 9.2 knows of our built-in services. It refuses a whole file for one service or setting
//! that it lacks. Any other service is the user's own, and taken to be installed there too.

/// The services that it has too.
const SHARED: &str = "BGP Babel DHCP DHCPClient DefaultMulticastRoute DefaultRoute FRRBGP FRRBabel \
    FRROSPFv2 FRROSPFv3 FRRRIP FRRRIPNG FRRpimd FRRzebra FTP Firewall HTTP IPForward IPsec MGEN_Sink \
    MgenActor NAT NHDP OLSR OLSRORG OLSRv2 OSPFv2 OSPFv3 OSPFv3MDR RIP RIPNG SMF SSH StaticRoute \
    VPNClient VPNServer Xpimd atd pcap radvd zebra";
/// The rest.
const OURS: &str = "BIRD_BGP BIRD_OSPFv2 BIRD_RADV BIRD_RIP BIRD_static Command FRRISIS OvsService \
    UserDefined XORP_BGP XORP_OLSR XORP_OSPFv2 XORP_OSPFv3 XORP_PIMSM4 XORP_PIMSM6 XORP_RIP \
    XORP_RIPNG arouted bird pimd ryuService transportd ucarp vtysh xorp_rtrmgr \
    DHCPRelay DHCPv6 DHCPv6Client DHCPv6Relay DNS LabStartup LabSystem VRRP WireGuard";

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|own| own == word)
}

pub(super) fn lacks_service(name: &str) -> bool {
    is_in(OURS, name)
}

pub(super) fn lacks_setting(service: &str, key: &str) -> bool {
    match service {
        "VPNClient" => !is_in("keydir keyname server", key),
        "VPNServer" => !is_in("keydir keyname subnet", key),
        _ => is_in(SHARED, service),
    }
}
