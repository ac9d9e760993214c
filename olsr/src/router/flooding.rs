//! The duplicate set, which keeps a flooded message from going round (section 3.4).

use std::{
    collections::{BTreeMap, VecDeque},
    net::IpAddr,
    time::Duration,
};

use super::limits;

/// How long a message is remembered from its first coming. Nothing renews that, so a node that
/// starts again with numbers that it has used is not ignored for longer.
const HOLD: Duration = Duration::from_secs(30);

/// A message's originator and sequence number.
type MessageId = (IpAddr, u16);

#[derive(Debug, Default)]
struct Seen {
    is_forwarded: bool,
    interfaces: Vec<usize>,
}

/// Old entries are dropped as messages come, so this needs no timer.
#[derive(Debug, Default)]
pub(super) struct Duplicates {
    seen: BTreeMap<MessageId, Seen>,
    by_age: VecDeque<(Duration, MessageId)>,
}

impl Duplicates {
    pub fn has(&mut self, now: Duration, id: MessageId) -> bool {
        self.forget(now);
        self.seen.contains_key(&id)
    }

    /// Notes that a message came to `interface`, and says whether to forward it. `is_wanted` is
    /// whether this copy asks for that. Only the first copy on each interface counts, and one
    /// without an interface only marks the message as seen.
    pub fn record(
        &mut self,
        now: Duration,
        id: MessageId,
        interface: Option<usize>,
        is_wanted: bool,
    ) -> bool {
        self.forget(now);
        let seen = self.seen.entry(id).or_insert_with(|| {
            self.by_age.push_back((now + HOLD, id));
            Seen::default()
        });
        let Some(interface) = interface else { return false };
        if seen.is_forwarded || seen.interfaces.contains(&interface) {
            return false;
        }
        seen.interfaces.push(interface);
        seen.is_forwarded = is_wanted;
        is_wanted
    }

    fn forget(&mut self, now: Duration) {
        while let Some(&(until, id)) = self.by_age.front()
            && (until <= now || self.by_age.len() >= limits::DUPLICATES)
        {
            self.by_age.pop_front();
            self.seen.remove(&id);
        }
    }
}
