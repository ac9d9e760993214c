//! `user`: the users who are not root.

use std::process::ExitCode;

use anyhow::Result;
use api::{PersonalLink, UserEdit, UserView};
use reqwest::Method;

use crate::{
    Usage,
    arguments::{Target, UserCommand},
    client::Client,
    output::{self, megabytes, row, say, spaced},
};

pub(crate) fn user(target: &Target, command: UserCommand) -> Result<ExitCode> {
    target.no_session("user")?;
    let users = target.daemon()?.at("users");
    match command {
        UserCommand::List(format) if format.json => output::json(&users.get::<Vec<UserView>>()?)?,
        UserCommand::List(_) => print(&users.get::<Vec<UserView>>()?),
        UserCommand::Add { names, classes, teacher, student } => {
            names
                .iter()
                .try_for_each(|name| host::users::check_name("a user", name))
                .map_err(Usage)?;
            let classes =
                classes.map(|own| own.into_iter().filter(|class| !class.is_empty()).collect());
            let edit = UserEdit { teacher: (teacher || student).then_some(teacher), classes };
            for name in names {
                users.at(name).call::<UserView>(Method::PUT, &edit)?;
            }
        }
        UserCommand::Link { names } => for_each(&users, &names, |user, name| {
            let PersonalLink { url, .. } = user.at("link").post(&())?;
            let is_plain = !url.contains([',', '"']);
            say!(
                "{name},{}",
                if is_plain { url } else { format!("\"{}\"", url.replace('"', "\"\"")) }
            );
            Ok(())
        })?,
        UserCommand::Revoke { names } => {
            for_each(&users, &names, |user, _| user.at("link").delete())?
        }
        UserCommand::Stop { names } => {
            for_each(&users, &names, |user, _| user.at("stop").command())?
        }
        UserCommand::Remove { names } => for_each(&users, &names, |user, _| user.delete())?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Does nothing unless all of `names` are users.
fn for_each(
    users: &Client,
    names: &[String],
    act: impl Fn(Client, &str) -> Result<()>,
) -> Result<()> {
    let known: Vec<UserView> = users.get()?;
    if let Some(name) = names.iter().find(|name| known.iter().all(|user| user.name != **name)) {
        return Err(Usage(format!("`corectl user list` shows no user `{name}`")).into());
    }
    names.iter().try_for_each(|name| act(users.at(name), name))
}

fn print(users: &[UserView]) {
    let mut rows =
        vec![row!["NAME", "ROLE", "CLASSES", "SIGNS IN BY", "MEMORY", "PROCESSES", "DISK"]];
    for user in users {
        let role = if user.teacher { "teacher" } else { "student" };
        let ways = [(user.has_login, "account"), (user.has_link, "link")];
        let ways = ways.into_iter().filter_map(|(has_it, way)| has_it.then_some(way));
        let mut cells = row![user.name, role, spaced(&user.classes), spaced(ways)];
        if let Some(usage) = &user.usage {
            cells.extend(row![
                megabytes(usage.memory),
                usage.processes,
                usage.disk.map(megabytes).unwrap_or_default()
            ]);
        }
        rows.push(cells);
    }
    output::table(&rows);
}
