//! The arguments of the commands for users and assignments.

use std::path::PathBuf;

use clap::Subcommand;

use super::{Format, LabOptions, Parameters};

#[derive(Debug, Clone, Subcommand)]
pub(crate) enum UserCommand {
    /// List the users, and what those whose daemons run take of their quotas
    #[command(alias = "ls")]
    List(Format),
    /// Add users, or change those that exist
    Add {
        /// What each signs in as. A member of `core-users` goes by the name of that account
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
        /// Their classes, in place of those that they have
        #[arg(long = "class", value_name = "CLASS", value_delimiter = ',')]
        classes: Option<Vec<String>>,
        /// They teach their classes
        #[arg(long)]
        teacher: bool,
        /// They attend their classes, as new users do
        #[arg(long, conflicts_with = "teacher")]
        student: bool,
    },
    /// Issue each user a personal link in place of any earlier one, and print the names and links as CSV
    Link {
        /// The users
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
    },
    /// Make users' links useless, and end their connections
    Revoke {
        /// The users
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
    },
    /// Stop users' daemons and sessions, which keep their work
    Stop {
        /// The users
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
    },
    /// Remove users, with their sessions and files
    Remove {
        /// The users
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
    },
}

#[derive(Debug, Subcommand)]
pub(crate) enum AssignmentCommand {
    /// List the assignments of your classes
    #[command(alias = "ls")]
    List(Format),
    /// Hand a lab to a class, without its hidden checks and its faults
    HandOut {
        /// The lab
        file: PathBuf,
        /// The class
        #[arg(long)]
        class: String,
        /// What to call the assignment [default: the file's name]
        #[arg(long)]
        name: Option<String>,
        #[command(flatten)]
        lab: LabOptions,
        #[command(flatten)]
        parameters: Parameters,
    },
    /// Start your own session for an assignment, and print its number
    Start {
        /// The assignment
        name: String,
    },
    /// Show how far each student had got at the last check
    Progress {
        /// The assignment
        name: String,
        /// First check the work of each student whose lab is running
        #[arg(long)]
        check: bool,
        #[command(flatten)]
        format: Format,
    },
    /// Print the marks as CSV
    Marks {
        /// The assignment
        name: String,
    },
    /// Withdraw an assignment, with its marks. The students keep their sessions
    Withdraw {
        /// The assignment
        name: String,
    },
}
