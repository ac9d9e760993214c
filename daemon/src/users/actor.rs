//! Who makes a request, and what that caller may do to other users.

use std::sync::Arc;

use api::Identity;
use host::users::User;
use runtime::{Error, ErrorKind, Result};

use super::Users;

/// The caller of a route about users or assignments.
#[derive(Clone)]
pub(crate) struct Actor {
    users: Option<Arc<Users>>,
    /// `None` is an administrator: root, or a member of `core`.
    user: Option<User>,
}

impl Actor {
    pub(crate) fn administrator(users: Option<Arc<Users>>) -> Self {
        Self { users, user: None }
    }

    pub(crate) fn of(users: Arc<Users>, user: User) -> Self {
        Self { users: Some(users), user: Some(user) }
    }

    pub(crate) fn user(&self) -> Option<&User> {
        self.user.as_ref()
    }

    pub(crate) fn users(&self) -> Result<&Arc<Users>> {
        let why = "only a core-daemon that has a state_dir has users";
        self.users.as_ref().ok_or_else(|| Error::external(ErrorKind::WrongState, why))
    }

    /// The users, for an administrator alone.
    pub(crate) fn administered_users(&self) -> Result<&Arc<Users>> {
        match self.user {
            None => self.users(),
            Some(_) => Err(Error::PermissionDenied("only an administrator may do that".into())),
        }
    }

    pub(crate) fn identity(&self) -> Identity {
        match &self.user {
            Some(user) => Identity {
                name: Some(user.name.clone()),
                teacher: user.is_teacher,
                classes: user.classes.clone(),
            },
            None => {
                let users = self.users.iter().flat_map(|users| users.all());
                Identity {
                    name: None,
                    teacher: true,
                    classes: users.flat_map(|user| user.classes).collect(),
                }
            }
        }
    }

    pub(crate) fn is_in(&self, class: &str) -> bool {
        self.user.as_ref().is_none_or(|user| user.classes.contains(class))
    }

    pub(crate) fn check_teaches(&self, class: &str) -> Result<()> {
        if self.is_in(class) && self.user.as_ref().is_none_or(|user| user.is_teacher) {
            return Ok(());
        }
        Err(Error::PermissionDenied(format!(
            "only a teacher of the class {class:.100} may do that"
        )))
    }

    /// Whether it may use the sessions of `other`: an administrator may, and a teacher those of a student.
    pub(crate) fn oversees(&self, other: &User) -> bool {
        self.user.as_ref().is_none_or(|user| {
            user.number == other.number
                || (user.is_teacher
                    && !other.is_teacher
                    && !user.classes.is_disjoint(&other.classes))
        })
    }

    /// The user `name`, if it oversees that one. The refusal does not tell whether there is such a user.
    pub(crate) fn overseen(&self, name: &str) -> Result<User> {
        match self.users()?.get(name) {
            Ok(other) if self.oversees(&other) => Ok(other),
            missing if self.user.is_none() => missing,
            _ => Err(Error::PermissionDenied(format!("`{name:.100}` is not a student of yours"))),
        }
    }
}
