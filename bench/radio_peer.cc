// Saturated flows over ad hoc 802.11 in ns-3. It prints the Mbit/s that reach the end of each.
//
// Standard input has the standard (a or b), the RTS threshold, the microseconds that a node takes to forward a frame,
// the seconds and the number of nodes. Then it has each node's x in metres and its ns-3 mode.
// Then it has each flow, as a number of nodes and the nodes on its path.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/wifi-module.h>

#include <iostream>
#include <vector>

using namespace ns3;

namespace {

const uint32_t PAYLOAD = 1500;
// A frame's EtherType is this plus its flow's number.
const uint16_t FIRST_TYPE = 0x9000;
const double WARM_UP = 2;

NetDeviceContainer devices;
std::vector<std::vector<uint32_t>> paths;
std::vector<uint64_t> arrived;

uint32_t forwardingMicroseconds;

void Send(size_t flow, size_t hop) {
  Address next = devices.Get(paths[flow][hop + 1])->GetAddress();
  devices.Get(paths[flow][hop])->Send(Create<Packet>(PAYLOAD), next, FIRST_TYPE + flow);
}

void KeepBusy(size_t flow) {
  auto queue = DynamicCast<WifiNetDevice>(devices.Get(paths[flow][0]))->GetMac()->GetTxop()->GetWifiMacQueue();
  for (uint32_t waiting = queue->GetNPackets(); waiting < 20; waiting++) {
    Send(flow, 0);
  }
  Simulator::Schedule(MilliSeconds(1), KeepBusy, flow);
}

bool Receive(Ptr<NetDevice> device, Ptr<const Packet>, uint16_t type, const Address &) {
  size_t flow = type - FIRST_TYPE;
  const auto &path = paths[flow];
  size_t hop = std::find(path.begin(), path.end(), device->GetNode()->GetId()) - path.begin();
  if (hop + 1 < path.size()) {
    Simulator::Schedule(MicroSeconds(forwardingMicroseconds), Send, flow, hop);
  } else if (Simulator::Now() >= Seconds(WARM_UP)) {
    arrived[flow]++;
  }
  return true;
}

void AddNode(const YansWifiPhyHelper &phy, const std::string &standard, uint32_t threshold) {
  double x;
  std::string mode;
  std::cin >> x >> mode;
  Ptr<Node> node = CreateObject<Node>();
  auto place = CreateObject<ConstantPositionMobilityModel>();
  place->SetPosition(Vector(x, 0, 0));
  node->AggregateObject(place);
  WifiHelper wifi;
  wifi.SetStandard(standard == "a" ? WIFI_STANDARD_80211a : WIFI_STANDARD_80211b);
  StringValue basic(standard == "a" ? "OfdmRate6Mbps" : "DsssRate1Mbps");
  wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", StringValue(mode), "ControlMode", basic,
                               "RtsCtsThreshold", UintegerValue(threshold));
  WifiMacHelper mac;
  mac.SetType("ns3::AdhocWifiMac");
  devices.Add(wifi.Install(phy, mac, node));
  node->GetDevice(0)->SetReceiveCallback(MakeCallback(Receive));
}

} // namespace

int main() {
  std::string standard;
  uint32_t threshold, seconds, count;
  std::cin >> standard >> threshold >> forwardingMicroseconds >> seconds >> count;
  Config::SetDefault("ns3::WifiMacQueue::MaxSize", StringValue("255p"));
  Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Seconds(1000)));
  YansWifiPhyHelper phy;
  phy.SetChannel(YansWifiChannelHelper::Default().Create());
  for (uint32_t node = 0; node < count; node++) {
    AddNode(phy, standard, threshold);
  }
  for (size_t length; std::cin >> length;) {
    for (uint32_t &node : paths.emplace_back(length)) {
      std::cin >> node;
    }
    Simulator::Schedule(MilliSeconds(paths.size()), KeepBusy, paths.size() - 1);
  }
  arrived.resize(paths.size());
  Simulator::Stop(Seconds(WARM_UP + seconds));
  Simulator::Run();
  for (uint64_t frames : arrived) {
    std::cout << frames * PAYLOAD * 8 / 1e6 / seconds << "\n";
  }
  Simulator::Destroy();
}
