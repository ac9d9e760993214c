# The commands of Quagga that FRR spells differently.
s/^( *)ospf (cost|priority|hello-interval|dead-interval|network|authentication-key|message-digest-key) /\1ip ospf \2 /
s/^ *ip (as-path access-list|community-list|extcommunity-list) /bgp \1 /
s/^ *debug bgp( fsm| events)? *$/debug bgp neighbor-events/
s/^ *debug bgp filters *$/debug bgp updates/
s/^( *)address-family ipv([46]) *$/\1address-family ipv\2 unicast/
# Quagga took a comment after a command.
s/^( *(network|neighbor [^ ]+ remote-as|redistribute|router|area) [^!#]*)[!#].*/\1/
# FRR always does these.
/^ *(link-detect|bgp multiple-instance|no synchronization|no auto-summary) *$/d
