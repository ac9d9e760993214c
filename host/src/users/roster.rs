//! The list of a daemon's users, which is kept in its `state_dir`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{DirBuilder, File},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

use kernel::{Context, Error, Result};
use serde::{Deserialize, Serialize};

use super::Workspace;
use crate::private_file;

const VERSION: u32 = 1;
const FILE: &str = "roster.json";

/// One user. Its form is a promise to later releases: a new field needs a default.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct User {
    /// What the user signs in as.
    pub name: String,
    /// It names the user's folder.
    pub number: u32,
    /// The first of the user's subordinate ids.
    pub first_id: u32,
    /// The Unix account of a member of `core-users`.
    pub uid: Option<u32>,
    /// Whether the user teaches `classes`, and does not attend them.
    pub is_teacher: bool,
    /// The names of the user's classes.
    pub classes: BTreeSet<String>,
    /// The SHA-256 hash of the token in the user's personal link.
    pub token_hash: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Contents {
    version: u32,
    /// No number is given twice.
    last_number: u32,
    users: BTreeMap<String, User>,
}

/// The users. Only one process has a roster at a time.
pub struct Roster {
    folder: PathBuf,
    contents: Contents,
    _lock: File,
}

/// Refuses a name that could not stand as it is in a URL, a file name and a spreadsheet.
pub fn check_name(what: &str, name: &str) -> std::result::Result<(), String> {
    let is_plain = name.chars().all(|own| own.is_ascii_alphanumeric() || "._-@".contains(own));
    let starts_well = name.starts_with(|own: char| own.is_ascii_alphanumeric() || own == '_');
    if is_plain && starts_well && name.len() <= 100 {
        return Ok(());
    }
    Err(format!(
        "{name:.100?} cannot be the name of {what}: use up to 100 ASCII letters, digits and `._-@`, and start with a letter or a digit"
    ))
}

impl Roster {
    /// The folder of the users of the daemon that has `state_dir`.
    pub fn folder_in(state_dir: &Path) -> PathBuf {
        state_dir.join("users")
    }

    /// Takes the roster in `state_dir`, or an empty one. `None` if another process has it.
    pub fn open(state_dir: &Path) -> Result<Option<Self>> {
        let folder = Self::folder_in(state_dir);
        let doing = format_args!("use {}", folder.display());
        DirBuilder::new().recursive(true).mode(0o711).create(&folder).doing(doing)?;
        let lock = File::open(&folder).doing(doing)?;
        if lock.try_lock().is_err() {
            return Ok(None);
        }
        let file = folder.join(FILE);
        let contents =
            if file.exists() { private_file::read(&file, VERSION)? } else { Contents::default() };
        Ok(Some(Self { folder, contents, _lock: lock }))
    }

    /// Every user, in order of name.
    pub fn users(&self) -> impl Iterator<Item = &User> {
        self.contents.users.values()
    }

    /// The user called `name`.
    pub fn get(&self, name: &str) -> Option<&User> {
        self.contents.users.get(name)
    }

    /// Where `user` works.
    pub fn workspace(&self, user: &User) -> Workspace {
        Workspace::at(self.folder.join(user.number.to_string()))
    }

    /// A user who is not on the list yet, with a number and ids of their own. There are ids for `most` users, from
    /// `first_id`. They are given in turn, so that those of a removed user, whose files may be left in /tmp, rest for long.
    pub fn newcomer(
        &self,
        name: &str,
        uid: Option<u32>,
        (first_id, most): (u32, u32),
    ) -> Result<User> {
        const COUNT: u32 = kernel::subordinate::COUNT;
        let number = self.contents.last_number + 1;
        let mut ranges = (0..most).map(|step| first_id + (number - 1 + step) % most * COUNT);
        let free =
            ranges.find(|first| self.users().all(|own| own.first_id.abs_diff(*first) >= COUNT));
        let full = || Error::other(format!("add {name}"), format!("the limit is {most} users"));
        Ok(User {
            name: name.into(),
            number,
            first_id: free.ok_or_else(full)?,
            uid,
            is_teacher: false,
            classes: BTreeSet::new(),
            token_hash: None,
        })
    }

    /// Adds `user`, or replaces the one of that name.
    pub fn put(&mut self, user: User) -> Result<()> {
        self.change(|contents| {
            contents.last_number = contents.last_number.max(user.number);
            contents.users.insert(user.name.clone(), user);
        })
    }

    /// Takes the user `name` off the list.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        self.change(|contents| drop(contents.users.remove(name)))
    }

    fn change(&mut self, change: impl FnOnce(&mut Contents)) -> Result<()> {
        let mut contents = Contents { version: VERSION, ..self.contents.clone() };
        change(&mut contents);
        private_file::write(&self.folder.join(FILE), &contents, true)?;
        self.contents = contents;
        Ok(())
    }
}
