#!/bin/sh
ip address replace "$2/32" dev "$1"
