//! A scenario's radios in the pure model, with no nodes behind them.

use ferrocore_fabric::{RadioStatus, SharedSpectrum, SpectrumSettings};
use formats::{Document, FileCache, Search};
use scenario::{Network, Position, spectrum::RadioSettings};

pub const MS: u64 = 1_000_000;
pub const SECOND: u64 = 1000 * MS;
/// An Ethernet frame with 1,500 bytes of payload.
pub const FULL: usize = 1514;

/// A frame that has reached a node.
#[derive(Debug, Clone, PartialEq)]
pub struct Arrival {
    pub time: u64,
    pub node: String,
    pub frame: Vec<u8>,
}

pub struct Lab {
    pub spectrum: SharedSpectrum<Vec<u8>>,
    pub now: u64,
    network: Network,
}

impl Lab {
    /// `text` is a scenario without its version. Each node has one radio at most.
    pub fn new(text: &str) -> Self {
        let mut lab =
            Self { spectrum: SharedSpectrum::new(0), now: 0, network: Network::default() };
        lab.apply(text);
        lab
    }

    pub fn apply(&mut self, text: &str) {
        let document = Document::parse("lab.yaml", format!("version: 1\n{text}").as_bytes());
        self.network = document.and_then(|own| own.resolve()).unwrap_or_else(|why| panic!("{why}"));
        let problems =
            FileCache::default().load_radios(&mut self.network, &Search::default(), false);
        assert!(!problems.iter().any(|problem| problem.is_error()), "{problems:?}");
        let nodes = self.network.scenario().nodes.values();
        let places = Vec::from_iter(nodes.filter_map(|node| node.id.zip(node.position)));
        self.spectrum.place(&places, self.now);
        let spectrum = self.network.spectrum().clone();
        let devices = spectrum.radios.iter().map(|radio| radio.link.0).collect();
        self.spectrum.configure(SpectrumSettings { spectrum, devices }, self.now);
    }

    fn radio(&self, node: &str) -> &RadioSettings {
        let id = self.network.node(node).unwrap().id;
        self.network.spectrum().radios.iter().find(|radio| radio.node == id).unwrap()
    }

    pub fn id(&self, node: &str) -> u32 {
        self.radio(node).link.0
    }

    /// The address of a node, of a host behind a switch, or with `*` of all.
    pub fn mac(&self, node: &str) -> [u8; 6] {
        if node == "*" {
            [0xff; 6]
        } else {
            self.radio(node).mac.map_or([2, 0, 0, 0, 0, 99], |mac| mac.0)
        }
    }

    pub fn place(&mut self, node: &str, [x, y]: [f64; 2]) {
        let id = self.network.node(node).unwrap().id;
        self.spectrum.place(&[(id, Position([x, y, 0.0]))], self.now);
    }

    /// Offers a frame of `bytes` whose payload begins with `mark`.
    pub fn send(&mut self, from: &str, to: &str, bytes: usize, mark: [u8; 2]) {
        let mut frame = [&self.mac(to)[..], &self.mac(from), &[0x88, 0xb5], &mark].concat();
        frame.resize(bytes, 0);
        self.spectrum.push(self.id(from), frame, self.now);
    }

    /// Goes on to the next time at which the engine would wake, or to `end`.
    fn step(&mut self, end: u64) -> Vec<Arrival> {
        self.now = self.spectrum.next_due().map_or(end, |due| due.min(end));
        let mut arrivals = Vec::new();
        while let Some((reception, time)) = self.spectrum.pop(self.now) {
            let radios = &self.network.spectrum().radios;
            let radio = radios.iter().find(|radio| radio.link.0 == reception.receivers[0]).unwrap();
            let node = self.network.nodes()[self.network.node_index_by_id(radio.node).unwrap()]
                .name
                .clone();
            arrivals.push(Arrival { time, node, frame: reception.frame });
        }
        arrivals
    }

    /// What arrives in the next `length` of time.
    pub fn run(&mut self, length: u64) -> Vec<Arrival> {
        let end = self.now + length;
        std::iter::from_fn(|| (self.now < end).then(|| self.step(end))).flatten().collect()
    }

    /// Keeps the first node of each path sending full frames, which the others pass along it. It gives the Mbit/s of
    /// payload that reach the end of each in the next `length` of time.
    pub fn saturate(&mut self, paths: &[Vec<&str>], length: u64) -> Vec<f64> {
        let end = self.now + length;
        let sources = Vec::from_iter(paths.iter().map(|path| self.id(path[0])));
        let mut counts = vec![0u32; paths.len()];
        while self.now < end {
            for (flow, path) in paths.iter().enumerate() {
                for _ in self.spectrum.counts(sources[flow], self.now).1..20 {
                    self.send(path[0], path[1], FULL, [flow as u8, 1]);
                }
            }
            for Arrival { frame, .. } in
                self.step(end.min(self.now + MS)).into_iter().filter(|own| own.frame.len() == FULL)
            {
                let (flow, hop) = (frame[14], frame[15]);
                match paths[usize::from(flow)][usize::from(hop)..] {
                    [here, next, ..] => self.send(here, next, FULL, [flow, hop + 1]),
                    _ => counts[usize::from(flow)] += 1,
                }
            }
        }
        counts
            .into_iter()
            .map(|count| f64::from(count) * 12_000.0 * 1000.0 / length as f64)
            .collect()
    }

    pub fn status(&mut self, node: &str) -> RadioStatus {
        let id = self.id(node);
        self.spectrum.status(self.now).into_iter().find(|own| own.id == id).unwrap()
    }
}
