//! The daemon's loop. It sleeps until the router's deadline, a datagram, a changed device, a
//! `--dump` or a signal.

use std::{net::Ipv4Addr, os::fd::AsFd, time::Instant};

use ipnet::Ipv4Net;
use kernel::{
    Context, Result,
    netlink::{DeviceWatch, Netlink, NextHop},
};
use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, ppoll},
    sys::{
        signal::{SigSet, Signal},
        signalfd::SignalFd,
    },
};

use super::{
    Complaints, Failure,
    command_line::Arguments,
    devices::{self, Device},
    dump::Listener,
    kernel_routes::KernelRoutes,
    port::Port,
    say,
};
use crate::{Route, Router};

/// The most datagrams taken in a row, so that a flood cannot starve timers and signals.
const BURST: usize = 64;

struct Daemon<'a> {
    arguments: &'a Arguments,
    start: Instant,
    router: Router,
    netlink: Netlink,
    devices: Vec<Device>,
    // Fields are dropped in order. The port goes last, because it keeps a successor out.
    routes: KernelRoutes,
    listener: Listener,
    port: Port,
    /// The router's count of computations when `routes` last followed it.
    followed: Option<u64>,
    complaints: Complaints,
}

pub(super) fn run(arguments: &Arguments) -> std::result::Result<(), Failure> {
    let endings = SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT]);
    let signals = endings.thread_block().and_then(|()| SignalFd::new(&endings));
    let signals = signals.doing("catch signals")?;
    let watch = DeviceWatch::open()?;
    let mut netlink = Netlink::open()?;
    let devices = devices::survey(&mut netlink, &arguments.interfaces)?;
    let main = main_address(&devices).map_err(Failure::Usage)?;
    let port = Port::open()?;
    let listener = Listener::open(&arguments.socket)?;
    devices::enable_relaying(&arguments.interfaces)?;
    let start = Instant::now();
    let mut daemon = Daemon {
        arguments,
        start,
        router: new_router(start, arguments, main, &devices),
        netlink,
        devices,
        routes: KernelRoutes::open()?,
        listener,
        port,
        followed: None,
        complaints: Complaints::default(),
    };
    Ok(daemon.serve(&signals, &watch)?)
}

/// The first device's address, if all are fit to start with.
fn main_address(devices: &[Device]) -> std::result::Result<Ipv4Addr, String> {
    let address = |(position, device): (usize, &Device)| {
        let name = &device.interface.name;
        if device.index.is_none() {
            return Err(format!("there is no interface `{name}`"));
        }
        if devices[..position].iter().any(|earlier| earlier.index == device.index) {
            return Err(format!("the interface {name} is given twice"));
        }
        device.interface.address.ok_or(format!("{name} has no IPv4 address that can be routed"))
    };
    let all: std::result::Result<Vec<_>, _> = devices.iter().enumerate().map(address).collect();
    all?.first().copied().ok_or("name an interface".into())
}

fn new_router(start: Instant, arguments: &Arguments, main: Ipv4Addr, devices: &[Device]) -> Router {
    say(format_args!("routing as {main} on {}", arguments.interfaces.join(", ")));
    let interfaces = devices.iter().map(|device| device.interface.clone()).collect();
    Router::new(start.elapsed(), arguments.config(), main, interfaces)
}

impl Daemon<'_> {
    fn serve(&mut self, signals: &SignalFd, watch: &DeviceWatch) -> Result<()> {
        loop {
            self.send();
            self.update_routes();
            let sources =
                [signals.as_fd(), watch.as_fd(), self.port.as_fd(), self.listener.as_fd()];
            let mut sources = sources.map(|fd| PollFd::new(fd, PollFlags::POLLIN));
            let left = self.router.deadline().saturating_sub(self.start.elapsed());
            match ppoll(&mut sources, Some(left.into()), None) {
                Err(Errno::EINTR) => continue,
                other => other.doing("wait for packets")?,
            };
            let [is_ended, is_changed, has_packets, is_asked] =
                sources.map(|source| source.any().unwrap_or(true));
            if is_ended {
                return Ok(());
            }
            if is_changed {
                watch.clear();
                self.follow_devices().unwrap_or_else(|error| self.complaints.add(&error));
            }
            if has_packets {
                self.receive();
            }
            if is_asked {
                let report = self.router.report(self.start.elapsed());
                self.listener.answer(report).unwrap_or_else(|error| self.complaints.add(&error));
            }
        }
    }

    fn receive(&mut self) {
        for _ in 0..BURST {
            let Some((index, source, bytes)) = self.port.receive() else { break };
            if let Some(position) = self.devices.iter().position(|it| it.index == Some(index)) {
                self.router.receive(self.start.elapsed(), position, source, bytes);
            }
        }
    }

    fn send(&mut self) {
        for (position, bytes) in self.router.tick(self.start.elapsed()) {
            let Device { index, interface } = &self.devices[position];
            let Some((index, address)) = index.zip(interface.address) else { continue };
            let sent = self.port.broadcast(index, address, &bytes);
            sent.doing(format_args!("send on {}", interface.name))
                .unwrap_or_else(|error| self.complaints.add(&error));
        }
    }

    fn update_routes(&mut self) {
        let computations = Some(self.router.computations());
        if std::mem::replace(&mut self.followed, computations) == computations {
            return;
        }
        let for_kernel = |(&to, route): (&Ipv4Net, &Route)| {
            let gateway = Some(route.via).filter(|&via| to != via.into());
            Some((to, NextHop { device: self.devices[route.interface].index?, gateway }))
        };
        self.routes.set(&self.router.routes().iter().filter_map(for_kernel).collect());
    }

    fn follow_devices(&mut self) -> Result<()> {
        self.devices = devices::survey(&mut self.netlink, &self.arguments.interfaces)?;
        let addresses: Vec<_> = self.devices.iter().filter_map(|it| it.interface.address).collect();
        match addresses.first() {
            // Without its main address it is another node, and starts afresh.
            Some(&main) if !addresses.contains(&self.router.main_address()) => {
                self.router = new_router(self.start, self.arguments, main, &self.devices);
            }
            _ => {
                for (position, device) in self.devices.iter().enumerate() {
                    self.router.set_interface(position, device.interface.clone());
                }
            }
        }
        self.followed = None;
        self.routes.read_back()?;
        // A device that has been made again has the kernel's default settings.
        devices::enable_relaying(&self.arguments.interfaces)
    }
}
