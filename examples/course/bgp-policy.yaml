# A lab for students, on BGP policy for a network with two providers. Needs the package frr.
#
#   corectl up examples/course/bgp-policy.yaml; corectl gui
version: 1
name: bgp-policy
addressing: manual
routing: none
instructions: |
  # BGP policy

  You run the router `campus`, and buy transit from two providers. Its BGP sessions are up, and it has no policy at all.

  | Router | AS | Announces |
  | --- | --- | --- |
  | campus | 65000 | 192.0.2.0/24 |
  | cheap | 65001 | 198.51.100.0/24 |
  | costly | 65002 | 203.0.113.0/24 |

  Change only `campus`. Use `vtysh` and `show ip bgp` on any router to see what it has learned. FRR applies a changed route map
  after five seconds.
tasks:
  - name: Carry no transit
    text: Today you offer each provider a path to the other. Announce only your own prefix to them.
    hint: Make a route map that matches a prefix list with 192.0.2.0/24, and apply it `out` to both neighbours.
  - name: Send through the cheap provider
    text: Make `campus` prefer the routes from `cheap`, even to 203.0.113.0/24.
    hint: Local preference counts before the length of the AS path. Set it above 100 in a route map that is applied `in`.
  - name: Receive through the cheap provider
    text: Make `costly` reach your prefix through `cheap`, while you go on announcing it to both.
    hint: You cannot set another AS's preference, but `set as-path prepend` makes your path to it look longer.
types:
  frr: {base: router, services: [FRRzebra]}
nodes:
  campus:
    type: frr
    position: [350, 350]
    configure:
      FRRzebra:
        files:
          /usr/local/etc/frr/frr.conf: |
            router bgp 65000
             no bgp ebgp-requires-policy
             no bgp network import-check
             neighbor 10.0.1.1 remote-as 65001
             neighbor 10.0.1.1 timers connect 2
             neighbor 10.0.2.1 remote-as 65002
             neighbor 10.0.2.1 timers connect 2
             network 192.0.2.0/24
  cheap:
    type: frr
    position: [150, 100]
    configure:
      FRRzebra:
        files:
          /usr/local/etc/frr/frr.conf: |
            router bgp 65001
             no bgp ebgp-requires-policy
             no bgp network import-check
             neighbor 10.0.1.2 remote-as 65000
             neighbor 10.0.1.2 timers connect 2
             neighbor 10.0.3.2 remote-as 65002
             neighbor 10.0.3.2 timers connect 2
             network 198.51.100.0/24
  costly:
    type: frr
    position: [550, 100]
    configure:
      FRRzebra:
        files:
          /usr/local/etc/frr/frr.conf: |
            router bgp 65002
             no bgp ebgp-requires-policy
             no bgp network import-check
             neighbor 10.0.2.2 remote-as 65000
             neighbor 10.0.2.2 timers connect 2
             neighbor 10.0.3.1 remote-as 65001
             neighbor 10.0.3.1 timers connect 2
             network 203.0.113.0/24
links:
  - ends: [{node: campus, addresses: [10.0.1.2/30]}, {node: cheap, addresses: [10.0.1.1/30]}]
  - ends: [{node: campus, addresses: [10.0.2.2/30]}, {node: costly, addresses: [10.0.2.1/30]}]
  - ends: [{node: cheap, addresses: [10.0.3.1/30]}, {node: costly, addresses: [10.0.3.2/30]}]
checks:
  - task: Carry no transit
    name: campus has a route from each provider
    node: campus
    run: test "$(ip route show proto bgp | grep -c -e ^198.51.100.0/24 -e ^203.0.113.0/24)" = 2
  - task: Carry no transit
    name: campus announces only its own prefix
    node: campus
    run: |
      for provider in 10.0.1.1 10.0.2.1; do
        sent=$(vtysh -c "show ip bgp neighbors $provider advertised-routes" | grep -o '[0-9.]*/[0-9][0-9]*' | xargs)
        test "$sent" = 192.0.2.0/24 || { echo "$provider is sent ${sent:-nothing}"; exit 1; }
      done
  - {task: Send through the cheap provider, name: campus's route, node: campus, run: ip route show 203.0.113.0/24, output: via 10.0.1.1}
  - {task: Receive through the cheap provider, name: costly's paths, node: costly, run: vtysh -c 'show ip bgp 192.0.2.0/24', output: from 10.0.2.2}
  - {task: Receive through the cheap provider, name: costly's route, node: costly, run: ip route show 192.0.2.0/24, output: via 10.0.3.1}
