// A simulated network behind a TAP device, routed by ns-3's OLSR:
//
//   TAP -- 10.1.1.2 gateway 10.1.2.1 -- 5 ms -- 10.1.2.2 relay 10.1.3.1 -- 5 ms -- 10.1.3.2 host
//
// Usage: simulated DEVICE. It runs in real time, for a minute.

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <cstdio>
#include <cstring>

#include <ns3/core-module.h>
#include <ns3/fd-net-device-helper.h>
#include <ns3/internet-module.h>
#include <ns3/olsr-helper.h>
#include <ns3/point-to-point-helper.h>

using namespace ns3;

// Opens a TAP device that exists, for plain Ethernet frames.
static int OpenTap(const char* name) {
  ifreq request{};
  request.ifr_flags = IFF_TAP | IFF_NO_PI;
  std::strncpy(request.ifr_name, name, IFNAMSIZ - 1);
  const int fd = if_nametoindex(name) == 0 ? -1 : open("/dev/net/tun", O_RDWR);
  return fd >= 0 && ioctl(fd, TUNSETIFF, &request) == 0 ? fd : -1;
}

int main(int argc, char** argv) {
  const int tap = argc == 2 ? OpenTap(argv[1]) : -1;
  if (tap < 0) {
    std::perror("simulated: cannot open the TAP device");
    return 1;
  }
  GlobalValue::Bind("SimulatorImplementationType", StringValue("ns3::RealtimeSimulatorImpl"));
  GlobalValue::Bind("ChecksumEnabled", BooleanValue(true));

  NodeContainer nodes(3);
  const Ptr<Node> gateway = nodes.Get(0), relay = nodes.Get(1), host = nodes.Get(2);
  OlsrHelper olsr;
  for (const char* interval : {"HelloInterval", "TcInterval", "MidInterval"}) {
    olsr.Set(interval, TimeValue(Seconds(0.5)));
  }
  InternetStackHelper stack;
  stack.SetRoutingHelper(olsr);
  stack.Install(nodes);

  NetDeviceContainer outside = FdNetDeviceHelper().Install(gateway);
  outside.Get(0)->GetObject<FdNetDevice>()->SetFileDescriptor(tap);
  Ipv4AddressHelper("10.1.1.0", "255.255.255.0", "0.0.0.2").Assign(outside);

  PointToPointHelper line;
  line.SetDeviceAttribute("DataRate", StringValue("100Mbps"));
  line.SetChannelAttribute("Delay", StringValue("5ms"));
  Ipv4AddressHelper("10.1.2.0", "255.255.255.0").Assign(line.Install(gateway, relay));
  Ipv4AddressHelper("10.1.3.0", "255.255.255.0").Assign(line.Install(relay, host));

  Simulator::Stop(Seconds(60));
  Simulator::Run();
  Simulator::Destroy();
}
