//! When an account last typed at one of the host's terminals.

use std::{fs, os::unix::fs::MetadataExt, time::Duration};

/// How long ago that was, as `w` reckons it. The kernel notes input once in eight seconds at most.
pub fn time_since_typing(uid: u32) -> Option<Duration> {
    let terminals = fs::read_dir("/dev/pts").ok()?.flatten().filter_map(|own| own.metadata().ok());
    let own = terminals.filter(|terminal| terminal.uid() == uid);
    own.filter_map(|terminal| terminal.accessed().ok()?.elapsed().ok()).min()
}
