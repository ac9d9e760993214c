//! Numbered UDP datagrams from one node to another.

use std::{
    net::UdpSocket,
    time::{Duration, Instant},
};

use nix::{
    sched::{CpuSet, sched_getcpu, sched_setaffinity},
    sys::socket::{setsockopt, sockopt},
    unistd::Pid,
};

use super::{Lab, json};

/// Ethernet, IPv4 and UDP.
const HEADERS: usize = 14 + 20 + 8;

pub struct Flow {
    sender: UdpSocket,
    receiver: UdpSocket,
}

#[derive(Debug)]
pub struct Arrival {
    pub number: u32,
    pub at: Instant,
    pub took: Duration,
}

impl Flow {
    /// Between nodes on one segment. The neighbour is entered by hand, so no ARP crosses the link.
    pub fn new(lab: &Lab, from: &str, to: &str) -> Self {
        let (ip, mac) =
            (lab.address(to), &json(&format!("corectl show {to} --json"))["interfaces"][0]["mac"]);
        lab.sh(from, &format!("ip neigh replace {ip} lladdr {mac} dev eth0 nud permanent"));
        let receiver = lab.inside(to, || UdpSocket::bind((ip, 0)).unwrap());
        let sender = lab.inside(from, || UdpSocket::bind("0.0.0.0:0").unwrap());
        sender.connect(receiver.local_addr().unwrap()).unwrap();
        setsockopt(&receiver, sockopt::RcvBufForce, &(64 << 20)).unwrap();
        setsockopt(&sender, sockopt::SndBufForce, &(64 << 20)).unwrap();
        Self { sender, receiver }
    }

    /// Sends `count` frames of `bytes` each, `gap` apart, and gives what arrives before `quiet` has
    /// passed with nothing.
    pub fn run(&self, count: u32, bytes: usize, gap: Duration, quiet: Duration) -> Vec<Arrival> {
        self.run_while(count, bytes, gap, quiet, || {})
    }

    /// Like [`Flow::run`], and calls `after_sending` while frames may still be on their way.
    pub fn run_while(
        &self,
        count: u32,
        bytes: usize,
        gap: Duration,
        quiet: Duration,
        after_sending: impl FnOnce() + Send,
    ) -> Vec<Arrival> {
        self.receiver.set_read_timeout(Some(quiet)).unwrap();
        std::thread::scope(|scope| {
            let sending = scope.spawn(|| {
                stay_on_this_cpu();
                let (start, mut payload) = (Instant::now(), vec![0; bytes - HEADERS]);
                let send = |number: u32| {
                    std::thread::sleep(
                        (start + gap * number).saturating_duration_since(Instant::now()),
                    );
                    payload[..4].copy_from_slice(&number.to_be_bytes());
                    let sent = Instant::now();
                    self.sender.send(&payload).unwrap();
                    sent
                };
                let times: Vec<Instant> = (0..count).map(send).collect();
                after_sending();
                times
            });
            let (mut seen, mut number) = (Vec::new(), [0; 4]);
            loop {
                let was_sending = !sending.is_finished();
                match self.receiver.recv(&mut number) {
                    Ok(_) => seen.push((u32::from_be_bytes(number), Instant::now())),
                    Err(_) if was_sending => {}
                    Err(_) => break,
                }
            }
            let sent = sending.join().unwrap();
            seen.into_iter()
                .map(|(number, at)| Arrival { number, at, took: at - sent[number as usize] })
                .collect()
        })
    }
}

/// The kernel has a queue of received frames for each CPU, so a sender that moves can pass its own frames.
fn stay_on_this_cpu() {
    let mut only = CpuSet::new();
    only.set(sched_getcpu().unwrap()).unwrap();
    sched_setaffinity(Pid::from_raw(0), &only).unwrap();
}

pub fn numbers(arrivals: &[Arrival]) -> Vec<u32> {
    arrivals.iter().map(|arrival| arrival.number).collect()
}

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}
