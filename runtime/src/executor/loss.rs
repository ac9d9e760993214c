//! What a user has taken from an interface inside a node.

use scenario::Family;

/// What an interface lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Loss {
    /// The computed routes of one family that lead through it.
    Routes(Family),
    /// Its IPv6 addresses.
    Ipv6Addresses,
}
