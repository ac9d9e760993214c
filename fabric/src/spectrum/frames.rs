//! What radios send. A radio is given by its position among the spectrum's.

use std::sync::Arc;

use scenario::spectrum::Band;

/// A frame that waits to be sent.
#[derive(Debug, Clone)]
pub(super) struct Queued<F> {
    pub frame: F,
    /// The radio that it is for, unless it is for all.
    pub to: Option<usize>,
}

/// A frame that keeps a network with access points together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Management {
    Beacon,
    AssociationRequest,
    AssociationResponse,
}

#[derive(Debug, Clone)]
pub(super) enum Body<F> {
    Data(F),
    Management(Management),
    Rts,
    Cts,
    Ack,
}

/// One frame on the air.
#[derive(Debug, Clone)]
pub(super) struct WifiFrame<F> {
    pub body: Body<F>,
    /// The radio that it is for, unless it is for all.
    pub to: Option<usize>,
    pub rate: u64,
    /// How long after its end those who overhear it keep silent.
    pub reserves: u64,
    pub sequence: u16,
    pub is_retry: bool,
}

/// A frame, or the part of one that a slot has room for.
#[derive(Debug)]
pub(super) struct Piece<F> {
    /// The number of the transmission that had the piece before it, unless it is the first.
    pub follows: Option<u64>,
    /// The frame, if this is its last piece.
    pub whole: Option<Queued<F>>,
}

/// The way from one radio to another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Path {
    pub to: usize,
    /// What the power is multiplied by.
    pub gain: f64,
    pub delay: u64,
    pub fading: Option<f64>,
}

#[derive(Debug)]
pub(super) enum Content<F> {
    Wifi(WifiFrame<F>),
    /// A frame through a pipe, and what is added to its time on the way.
    Whole(Queued<F>, u64),
    /// What is sent in one slot.
    Pieces(Vec<Piece<F>>),
}

/// How something is sent.
#[derive(Debug, Clone, Copy)]
pub(super) struct Emission {
    pub power: f64,
    pub band: Band,
    pub rate: u64,
    pub bytes: usize,
    pub duration: u64,
}

#[derive(Debug)]
pub(super) struct Transmission<F> {
    pub number: u64,
    pub sender: usize,
    pub began: u64,
    pub emission: Emission,
    pub content: Content<F>,
    pub paths: Arc<[Path]>,
}
