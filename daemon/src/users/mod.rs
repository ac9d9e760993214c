//! Users who are not root, as core-daemon knows them: who they are, and whether their own daemons run.
//!
//! core-daemon keeps none of their sessions. It passes each of their calls on to the caller's own daemon, which has no
//! other user's sessions. So no route and no call needs a check of its own.

mod actor;
pub(crate) mod assignments;
pub(crate) mod coursework;
mod marks;
pub(crate) mod notices;
mod presence;
pub(crate) mod private_api;
mod reaching;
mod sign_in;
mod supervision;

use std::{
    collections::HashMap,
    sync::{
        Arc, Mutex, Once,
        atomic::{AtomicBool, Ordering},
    },
};

use api::{Usage, UserEdit, UserView};
use host::{
    Config,
    users::{Roster, User, check_name},
};
use kernel::{lock, parallel};
use runtime::{Error, ErrorKind, Result};

pub(crate) use self::{actor::Actor, marks::marks_as_csv, reaching::pump};
use self::{assignments::Assignments, presence::Presence, sign_in::SignIn};

/// The users of one daemon. Its commands block, unless they are `async`.
pub(crate) struct Users {
    config: Config,
    roster: Mutex<Roster>,
    /// By the user's number.
    presences: Mutex<HashMap<u32, Arc<Presence>>>,
    sign_in: SignIn,
    pub assignments: Assignments,
    is_closing: AtomicBool,
    supervision: Once,
    runtime: tokio::runtime::Handle,
}

impl Users {
    /// Those in the `state_dir`, unless there is none. The daemons that an earlier one has left running are taken over.
    pub(crate) fn open(config: &Config) -> Result<Option<Arc<Self>>> {
        let is_wanted = config.users.listener.port.is_some_and(|port| port != 0);
        let roster = config.state_dir.as_deref().map(Roster::open).transpose()?.flatten();
        let Some((state_dir, roster)) = config.state_dir.as_ref().zip(roster) else {
            let why = "users_port needs a state_dir in core.conf, which no other daemon has";
            return if is_wanted { Err(Error::InvalidArgument(why.into())) } else { Ok(None) };
        };
        for name in config.users.named_users().filter(|name| roster.get(name).is_none()) {
            tracing::warn!("core.conf has [user {name}], and there is no such user yet");
        }
        let users = Arc::new(Self {
            config: config.clone(),
            roster: roster.into(),
            presences: Mutex::default(),
            sign_in: SignIn::new(config)?,
            assignments: Assignments::open(state_dir)?,
            is_closing: false.into(),
            supervision: Once::new(),
            runtime: tokio::runtime::Handle::current(),
        });
        for user in users.all() {
            match users.presence(&user).take_over(&user, config) {
                Ok(false) => {}
                Ok(true) => users.supervise(),
                Err(error) => {
                    tracing::warn!(user = user.name, "{error}");
                    users.supervise();
                }
            }
        }
        Ok(Some(users))
    }

    /// Every user, in order of name.
    pub(crate) fn all(&self) -> Vec<User> {
        lock(&self.roster).users().cloned().collect()
    }

    pub(crate) fn get(&self, name: &str) -> Result<User> {
        let missing = || Error::NotFound(format!("there is no user `{name:.100}`"));
        lock(&self.roster).get(name).cloned().ok_or_else(missing)
    }

    fn presence(&self, user: &User) -> Arc<Presence> {
        let workspace = lock(&self.roster).workspace(user);
        lock(&self.presences).entry(user.number).or_insert_with(|| Presence::new(workspace)).clone()
    }

    pub(crate) fn view(&self, user: User) -> UserView {
        let presence = self.presence(&user);
        let usage = presence.running().map(|running| Usage {
            memory: running.memory().unwrap_or_default(),
            processes: running.processes().unwrap_or_default(),
            disk: presence.workspace.disk_usage(),
        });
        let User { name, is_teacher, classes, uid, token_hash, .. } = user;
        UserView {
            name,
            teacher: is_teacher,
            classes,
            has_login: uid.is_some(),
            has_link: token_hash.is_some(),
            usage,
        }
    }

    /// Changes the user `name`, who is added if need be. A new user has the account of that name, if that is in `core-users`.
    pub(crate) fn put(&self, name: &str, edit: UserEdit) -> Result<User> {
        check_name("a user", name).map_err(Error::InvalidArgument)?;
        let mut classes = edit.classes.iter().flatten();
        classes
            .try_for_each(|class| check_name("a class", class))
            .map_err(Error::InvalidArgument)?;
        let account = nix::unistd::User::from_name(name).ok().flatten().map(|own| own.uid.as_raw());
        let uid = account.filter(|uid| sign_in::is_member(*uid));
        let mut roster = lock(&self.roster);
        let ids = (self.config.users.first_id, self.config.users.most_users());
        let old = roster.get(name).cloned().map_or_else(|| roster.newcomer(name, uid, ids), Ok)?;
        let user = User {
            is_teacher: edit.teacher.unwrap_or(old.is_teacher),
            classes: edit.classes.unwrap_or(old.classes.clone()),
            ..old.clone()
        };
        roster.put(user.clone())?;
        drop(roster);
        // A teacher may have a terminal open in the session of someone who is no longer their student.
        if user != old {
            let has_lost = |own: &User| {
                own.name == name || (own.is_teacher && !own.classes.is_disjoint(&old.classes))
            };
            self.all()
                .iter()
                .filter(|own| has_lost(own))
                .for_each(|own| self.presence(own).disconnect());
        }
        Ok(user)
    }

    /// Ends the user's sessions, and removes the user with all of their files.
    pub(crate) fn remove(&self, name: &str) -> Result<()> {
        let user = self.get(name)?;
        self.revoke_link(name)?;
        self.presence(&user).remove()?;
        lock(&self.roster).remove(name)?;
        tracing::info!(user = name, "removed");
        Ok(())
    }

    /// Stops the user's daemon and sessions, which keep their work. The user's next call starts that daemon again.
    pub(crate) fn stop(&self, user: &User) -> Result<()> {
        self.presence(user).stop()
    }

    /// Starts the user's daemon, unless it runs.
    fn start(self: &Arc<Self>, user: &User) -> Result<()> {
        sign_in::check_account(user.clone())?;
        self.supervise();
        self.presence(user).start(user, &self.config, &self.is_closing).map_err(|error| {
            tracing::warn!(user = user.name, "{error}");
            Error::external(ErrorKind::Failed, error)
        })
    }

    /// Tells every user's daemon to keep its work and stop, and starts no more. So none has to wait for another.
    pub(crate) fn begin_shut_down(&self) {
        self.is_closing.store(true, Ordering::Relaxed);
        lock(&self.presences).values().for_each(|presence| presence.begin_stop());
    }

    /// Waits for those. It goes on past a failure, and gives them all.
    pub(crate) fn finish_shut_down(&self) -> Vec<Error> {
        let all = Vec::from_iter(lock(&self.presences).values().cloned());
        parallel::map(&all, 8, |presence| presence.stop())
            .into_iter()
            .filter_map(Result::err)
            .collect()
    }
}
