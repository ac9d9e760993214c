//! Tests of the built programs, with real namespaces and real packets. They need root.
//!
//! Each test runs again inside `tests/sandbox`, so it can see and touch nothing of the host's.

mod access;
mod additions;
mod api;
mod bad_input;
mod bottleneck;
mod by_hand;
mod cluster;
mod daemon;
mod direct;
mod examples;
mod experiments;
mod faults;
mod files;
mod grpc;
mod gui;
mod harness;
mod inside_nodes;
mod labs;
mod large_tables;
mod leftovers;
mod limits;
mod links;
mod live;
mod networks;
mod olsr;
mod outside;
mod package;
mod python;
mod radio;
mod recovery;
mod released;
mod remote;
mod rootless;
mod run;
mod segments;
mod services;
mod spectrum;
mod switching;
mod sysctls;
mod systemd;
mod terminal;
mod timeline;
mod tlv;
mod watching;
