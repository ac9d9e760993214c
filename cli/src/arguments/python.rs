//! The arguments of `corectl python`.

use std::{ffi::OsString, path::PathBuf};

use clap::Args;

#[derive(Debug, Args)]
pub(crate) struct Python {
    /// The core.conf that says where session folders go
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The Python to run [default: that of $VIRTUAL_ENV, or else python3]
    #[arg(long, value_name = "PROGRAM")]
    pub interpreter: Option<PathBuf>,
    /// What Python gets: a script and its arguments, or for example -m pytest
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    pub arguments: Vec<OsString>,
}
