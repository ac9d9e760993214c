version: 1
name: vtysh
group: Quagga
description: Listed by CORE's older files. zebra has loaded the config already.
dependencies: [zebra]
index: 45
