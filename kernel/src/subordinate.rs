//! The ids that /etc/subuid and /etc/subgid let a user give to the users of a namespace.

use std::{fs, io, path::PathBuf, process::Command};

use nix::unistd::{Uid, User};

use crate::programs;

/// How many ids a namespace has, root's included. Distributions and images keep within this.
pub const COUNT: u32 = 65_536;

/// For users and for groups: the program that sets the map, and its arguments after the pid.
pub(crate) struct Grant([(PathBuf, [u32; 6]); 2]);

impl Grant {
    /// That of the user `uid`, whose group is `gid`, if there is one and the programs for it are installed.
    pub(crate) fn of(uid: u32, gid: u32) -> Option<Self> {
        let name = User::from_uid(Uid::from_raw(uid)).ok()??.name;
        let part = |file, program, own| {
            let (first, count) = range(&fs::read_to_string(file).ok()?, &name, uid)?;
            Some((programs::find(program)?, [0, own, 1, 1, first, count.min(COUNT - 1)]))
        };
        Some(Self([part("/etc/subuid", "newuidmap", uid)?, part("/etc/subgid", "newgidmap", gid)?]))
    }

    /// Sets the ids of the new namespace that the process `pid` is in.
    pub(crate) fn map(&self, pid: u32) -> io::Result<()> {
        self.0.iter().try_for_each(|(program, numbers)| {
            let arguments = [pid].into_iter().chain(*numbers).map(|number| number.to_string());
            let ran = Command::new(program).args(arguments).output()?;
            let why = || io::Error::other(String::from_utf8_lossy(&ran.stderr).into_owned());
            if ran.status.success() { Ok(()) } else { Err(why()) }
        })
    }
}

/// The first id and the length of the longest range that `file` gives to a user.
fn range(file: &str, name: &str, uid: u32) -> Option<(u32, u32)> {
    let ranges = file.lines().filter_map(|line| {
        let mut fields = line.trim().split(':');
        fields.next().filter(|owner| *owner == name || owner.parse() == Ok(uid))?;
        Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
    });
    ranges.filter(|(_, count)| *count > 0).max_by_key(|(_, count)| *count)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_longest_range_counts_whether_it_is_by_name_or_by_number() {
        let file = "# note\nann:100000:10\r\nbob:200000:65536\n1000:300000:500\nann:x:99999";
        assert_eq!(super::range(file, "ann", 1000), Some((300_000, 500)));
        assert_eq!(super::range(file, "cy", 1002), None);
    }
}
