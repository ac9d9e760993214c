#!/bin/sh
ip address del "$2/32" dev "$1"
