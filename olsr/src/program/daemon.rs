//! The daemon's loop. It sleeps until a router's deadline, a datagram, a changed device, a
//! `--dump` or a signal.

use std::{os::fd::AsFd, time::Instant};

use kernel::{
    Context, Result,
    netlink::{DeviceWatch, Netlink},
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
    Complaints, Failure, command_line::Arguments, devices, dump::Listener, instance::Instance,
    port::Port,
};

struct Daemon<'a> {
    netlink: Netlink,
    // Fields are dropped in order. The instances go last, because their ports keep a successor out.
    listener: Listener,
    /// One for each family, IPv4 first.
    instances: Vec<Instance<'a>>,
    complaints: Complaints,
}

pub(super) fn run(arguments: &Arguments) -> std::result::Result<(), Failure> {
    arguments.check_networks().map_err(Failure::Usage)?;
    let endings = SigSet::from_iter([Signal::SIGTERM, Signal::SIGINT]);
    let signals = endings.thread_block().and_then(|()| SignalFd::new(&endings));
    let signals = signals.doing("catch signals")?;
    let watch = DeviceWatch::open()?;
    let mut netlink = Netlink::open()?;
    let families = arguments.families();
    let survey = |&family| devices::survey(&mut netlink, family, &arguments.interfaces);
    let surveys: Vec<_> = families.iter().map(survey).collect::<Result<_>>()?;
    let mains = devices::main_addresses(families, &surveys).map_err(Failure::Usage)?;
    let ports: Vec<_> = families.iter().copied().map(Port::open).collect::<Result<_>>()?;
    let listener = Listener::open(&arguments.socket)?;
    let start = Instant::now();
    let instance = |((main, devices), port)| Instance::new(arguments, start, main, devices, port);
    let instances =
        mains.into_iter().zip(surveys).zip(ports).map(instance).collect::<Result<_>>()?;
    let mut daemon = Daemon { netlink, listener, instances, complaints: Complaints::default() };
    Ok(daemon.serve(&signals, &watch)?)
}

impl Daemon<'_> {
    fn serve(&mut self, signals: &SignalFd, watch: &DeviceWatch) -> Result<()> {
        loop {
            self.instances.iter_mut().for_each(Instance::work);
            let sources = [signals.as_fd(), watch.as_fd(), self.listener.as_fd()].into_iter();
            let sources = sources.chain(self.instances.iter().map(Instance::as_fd));
            let mut sources = Vec::from_iter(sources.map(|fd| PollFd::new(fd, PollFlags::POLLIN)));
            let left = self.instances.iter().map(Instance::time_left).min();
            match ppoll(&mut sources, left.map(Into::into), None) {
                Err(Errno::EINTR) => continue,
                other => other.doing("wait for packets")?,
            };
            let ready = Vec::from_iter(sources.iter().map(|source| source.any().unwrap_or(true)));
            let [is_ended, is_changed, is_asked] = [0, 1, 2].map(|position| ready[position]);
            if is_ended {
                return Ok(());
            }
            if is_changed {
                watch.clear();
            }
            for (instance, &has_packets) in self.instances.iter_mut().zip(&ready[3..]) {
                if is_changed && let Err(error) = instance.follow_devices(&mut self.netlink) {
                    self.complaints.add(&error);
                }
                if has_packets {
                    instance.receive();
                }
            }
            if is_asked {
                let mut report = self.instances[0].report();
                report.ipv6 = self.instances.get(1).map(|ipv6| ipv6.report().into());
                self.listener.answer(report).unwrap_or_else(|error| self.complaints.add(&error));
            }
        }
    }
}
