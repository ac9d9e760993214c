//! `completions` and `manual`, which are both made from the command line's definition.

use std::{path::Path, process::ExitCode};

use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_complete::Shell;

use crate::{
    arguments::{Arguments, Target},
    output::say,
};

pub(crate) fn completions(target: &Target, shell: Shell) -> Result<ExitCode> {
    target.no_daemon("completions")?;
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "corectl", &mut script);
    say!("{}", String::from_utf8(script)?.trim_end());
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn pages(target: &Target, folder: &Path) -> Result<ExitCode> {
    target.no_daemon("manual")?;
    clap_mangen::generate_to(Arguments::command(), folder)
        .with_context(|| format!("cannot write to {}", folder.display()))?;
    Ok(ExitCode::SUCCESS)
}
