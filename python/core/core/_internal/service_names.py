"""The modules and class names under which CORE has the built-in services."""

from __future__ import annotations

# Each class is written as CLASS=SERVICE, or as one word if the two names are the same.
_GROUPS = {
    "bird": "Bird=bird BirdBgp=BIRD_BGP BirdOspf=BIRD_OSPFv2 BirdRadv=BIRD_RADV BirdRip=BIRD_RIP "
    "BirdStatic=BIRD_static",
    "emaneservices": "EmaneTransportService=transportd",
    "frr": "FRRZebra=FRRzebra FRROspfv2=FRROSPFv2 FRROspfv3=FRROSPFv3 FRRBgp=FRRBGP FRRRip=FRRRIP "
    "FRRRipng=FRRRIPNG FRRBabel FRRpimd FRRIsis=FRRISIS",
    "nrl": "MgenSinkService=MGEN_Sink NrlNhdp=NHDP NrlSmf=SMF NrlOlsr=OLSR NrlOlsrv2=OLSRv2 "
    "OlsrOrg=OLSRORG MgenActor Arouted=arouted",
    "quagga": "Zebra=zebra Ospfv2=OSPFv2 Ospfv3=OSPFv3 Ospfv3mdr=OSPFv3MDR Bgp=BGP Rip=RIP "
    "Ripng=RIPNG Babel Xpimd",
    "sdn": "OvsService RyuService=ryuService",
    "security": "VPNClient VpnClient=VPNClient VPNServer VpnServer=VPNServer IPsec Firewall "
    "Nat=NAT",
    "ucarp": "Ucarp=ucarp",
    "utility": "IPForwardService=IPForward IpForwardService=IPForward "
    "DefaultRouteService=DefaultRoute DefaultMulticastRouteService=DefaultMulticastRoute "
    "StaticRouteService=StaticRoute SshService=SSH DhcpService=DHCP DhcpClientService=DHCPClient "
    "FtpService=FTP HttpService=HTTP PcapService=pcap RadvdService=radvd AtdService=atd "
    "UserDefinedService=UserDefined",
    "xorp": "XorpRtrmgr=xorp_rtrmgr XorpOspfv2=XORP_OSPFv2 XorpOspfv3=XORP_OSPFv3 "
    "XorpBgp=XORP_BGP XorpRip=XORP_RIP XorpRipng=XORP_RIPNG XorpPimSm4=XORP_PIMSM4 "
    "XorpPimSm6=XORP_PIMSM6 XorpOlsr=XORP_OLSR",
}

_PACKAGES = {
    "frrservices": "frr",
    "nrlservices": "nrl",
    "quaggaservices": "quagga",
    "securityservices": "security",
    "utilservices": "utility",
}

LEGACY_MODULES = {f"core.services.{group}": group for group in _GROUPS}
_MODULES = LEGACY_MODULES | {
    f"{root}.{package}.services": group
    for root in ("core.configservices", "core.services.defaults")
    for package, group in _PACKAGES.items()
}


def is_module(name: str) -> bool:
    """Whether it is one of those modules, or a package that only leads to them."""
    return name != "core.services" and any(f"{own}.".startswith(f"{name}.") for own in _MODULES)


def classes(module: str) -> dict[str, str]:
    """The name of the service for each class in a module."""
    words = _GROUPS.get(_MODULES.get(module, ""), "").split()
    return {word.partition("=")[0]: word.rpartition("=")[2] for word in words}
