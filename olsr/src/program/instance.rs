//! One family's router, joined to its port, its devices and its routes in the kernel.

use std::{
    net::IpAddr,
    os::fd::{AsFd, BorrowedFd},
    time::{Duration, Instant},
};

use ipnet::IpNet;
use kernel::{
    Context, Result,
    netlink::{Netlink, NextHop},
};

use super::{
    Complaints,
    command_line::Arguments,
    devices::{self, Device},
    kernel_routes::KernelRoutes,
    port::Port,
    say,
};
use crate::{
    Family, Route, Router,
    report::{MismatchRow, Report},
};

/// The most datagrams taken in a row, so that a flood cannot starve timers and signals.
const BURST: usize = 64;

pub(super) struct Instance<'a> {
    arguments: &'a Arguments,
    start: Instant,
    router: Router,
    devices: Vec<Device>,
    // Fields are dropped in order. The port goes last, because it keeps a successor out.
    routes: KernelRoutes,
    port: Port,
    /// The router's count of computations when `routes` last followed it.
    followed: Option<u64>,
    /// The router's count of mismatches when they were last logged, and those that it had then.
    logged: (u64, Vec<MismatchRow>),
    complaints: Complaints,
}

fn new_router(start: Instant, arguments: &Arguments, main: IpAddr, devices: &[Device]) -> Router {
    let interfaces = Vec::from_iter(devices.iter().map(|device| device.interface.clone()));
    let addressed = interfaces.iter().filter(|it| it.address.is_some());
    let names = Vec::from_iter(addressed.map(|it| it.name.as_str()));
    say(format_args!("routing as {main} on {}", names.join(", ")));
    Router::new(start.elapsed(), arguments.config(Family::of(main)), main, interfaces)
}

impl<'a> Instance<'a> {
    pub fn new(
        arguments: &'a Arguments,
        start: Instant,
        main: IpAddr,
        devices: Vec<Device>,
        port: Port,
    ) -> Result<Self> {
        let mut instance = Self {
            arguments,
            start,
            router: new_router(start, arguments, main, &devices),
            devices,
            routes: KernelRoutes::open(Family::of(main))?,
            port,
            followed: None,
            logged: Default::default(),
            complaints: Complaints::default(),
        };
        instance.prepare_devices().map(|()| instance)
    }

    fn family(&self) -> Family {
        Family::of(self.router.main_address())
    }

    /// How long until [`Self::work`] has something to do.
    pub fn time_left(&self) -> Duration {
        self.router.deadline().saturating_sub(self.start.elapsed())
    }

    pub fn report(&self) -> Report {
        self.router.report(self.start.elapsed())
    }

    pub fn receive(&mut self) {
        for _ in 0..BURST {
            let Some((index, source, bytes)) = self.port.receive() else { break };
            if let Some(position) = self.devices.iter().position(|it| it.index == Some(index)) {
                self.router.receive(self.start.elapsed(), position, source, bytes);
            }
        }
    }

    /// Does what is due.
    pub fn work(&mut self) {
        self.send();
        self.update_routes();
        self.log_mismatches();
    }

    fn send(&mut self) {
        for (position, bytes) in self.router.tick(self.start.elapsed()) {
            let Device { index, interface } = &self.devices[position];
            let Some((index, address)) = index.zip(interface.address) else { continue };
            let sent = self.port.send(index, address, &bytes);
            sent.doing(format_args!("send on {}", interface.name))
                .unwrap_or_else(|error| self.complaints.add(&error));
        }
    }

    fn update_routes(&mut self) {
        let computations = Some(self.router.computations());
        if std::mem::replace(&mut self.followed, computations) == computations {
            return;
        }
        let for_kernel = |(&to, route): (&IpNet, &Route)| {
            let gateway = Some(route.via).filter(|&via| to != via.into());
            Some((to, NextHop { device: self.devices[route.interface].index?, gateway }))
        };
        self.routes.set(&self.router.routes().iter().filter_map(for_kernel).collect());
    }

    fn log_mismatches(&mut self) {
        let count = self.router.mismatches_found();
        if count == self.logged.0 {
            return;
        }
        let rows = self.router.mismatches(self.start.elapsed());
        for row in rows.iter().filter(|row| !self.logged.1.contains(row)) {
            let MismatchRow { interface, address, metric } = row;
            say(format_args!(
                "no link to {address} on {interface}, whose metric is {metric}. Neighbours must \
                 have the same metric"
            ));
        }
        self.logged = (count, rows);
    }

    pub fn follow_devices(&mut self, netlink: &mut Netlink) -> Result<()> {
        self.devices = devices::survey(netlink, self.family(), &self.arguments.interfaces)?;
        let addresses: Vec<_> = self.devices.iter().filter_map(|it| it.interface.address).collect();
        match addresses.first() {
            // Without its main address it is another node, and starts afresh.
            Some(&main) if !addresses.contains(&self.router.main_address()) => {
                self.router = new_router(self.start, self.arguments, main, &self.devices);
                self.logged = Default::default();
            }
            _ => {
                for (position, device) in self.devices.iter().enumerate() {
                    self.router.set_interface(position, device.interface.clone());
                }
            }
        }
        self.followed = None;
        self.routes.read_back()?;
        // A device that has been made again has the kernel's default settings, and is in no group.
        self.prepare_devices()
    }

    fn prepare_devices(&mut self) -> Result<()> {
        devices::enable_relaying(self.family(), &self.arguments.interfaces)?;
        let addressed = self.devices.iter().filter(|it| it.interface.address.is_some());
        self.port.listen_on(&addressed.filter_map(|it| it.index).collect())
    }
}

impl AsFd for Instance<'_> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.port.as_fd()
    }
}
