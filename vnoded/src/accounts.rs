//! An image's USER, looked up in its own passwd and group files as the OCI image format describes.
//!
//! The C library would load the image's modules into this process to do that.

use kernel::{Credentials, Error, Result};

pub(crate) struct Account {
    pub credentials: Credentials,
    pub home: String,
}

/// `wanted` is `USER` or `USER:GROUP`, each a name or a number. A number needs no entry.
pub(crate) fn look_up(wanted: &str, passwd: &str, group: &str) -> Result<Account> {
    let missing = |name: &str, file: &str| {
        Error::other(format!("run as the image's USER {wanted}"), format!("{file} has no {name}"))
    };
    let (user, only_group) = wanted.split_once(':').unwrap_or((wanted, ""));
    let entry = entries(passwd).find(|fields| fields[0] == user || fields[2] == user);
    let uid = entry.map_or(user, |fields| fields[2]).parse();
    let uid = uid.map_err(|_| missing(user, "/etc/passwd"))?;
    let (gid, groups) = if only_group.is_empty() {
        let is_member = |members: &str| {
            entry.is_some_and(|own| members.split(',').any(|member| member == own[0]))
        };
        let groups = entries(group).filter(|fields| is_member(fields[3]));
        let groups = groups.filter_map(|fields| fields[2].parse().ok()).collect();
        (entry.and_then(|fields| fields[3].parse().ok()).unwrap_or(0), groups)
    } else {
        let entry = entries(group).find(|fields| fields[0] == only_group);
        let gid = entry.map_or(only_group, |fields| fields[2]).parse();
        (gid.map_err(|_| missing(only_group, "/etc/group"))?, Vec::new())
    };
    let home = entry.map(|fields| fields[5]).filter(|home| !home.is_empty()).unwrap_or("/");
    Ok(Account { credentials: Credentials { uid, gid, groups }, home: home.into() })
}

/// The first six fields of each line. Those that a line lacks are empty.
fn entries(file: &str) -> impl Iterator<Item = [&str; 6]> {
    file.lines().filter(|line| line.contains(':')).map(|line| {
        let mut fields = line.split(':');
        std::array::from_fn(|_| fields.next().unwrap_or(""))
    })
}
