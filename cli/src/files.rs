//! `convert`, `generate` and `save`.

use std::{path::Path, process::ExitCode};

use anyhow::{Context, Result};
use api::{SaveRequest, SavedScenario};
use formats::{Output, Source, save, write_yaml};
use scenario::{Network, Routing, Time};

use crate::{
    Usage,
    arguments::{Convert, Generate, Target},
    check,
    output::{note, say},
};

/// How long routing daemons get to find their routes.
const CONVERGENCE: Time = Time::from_secs(120);

fn usage(why: impl ToString) -> Usage {
    Usage(why.to_string())
}

pub(crate) fn convert(
    target: &Target,
    Convert { input, output, to, lab, parameters }: Convert,
) -> Result<ExitCode> {
    target.no_daemon("convert")?;
    let is_printed = output == Path::new("-");
    let format = match (to, output.extension()) {
        (Some(format), _) => format,
        (None, _) if is_printed => Output::Yaml,
        (None, Some(extension)) => extension.to_string_lossy().parse().map_err(usage)?,
        (None, None) => return Err(usage("OUT has no extension; give it one, or use --to").into()),
    };
    let mut document = check::open(&input, lab, &parameters)?;
    // What is printed may be saved anywhere, and a lab's folder is seldom the place.
    if !is_printed || document.source != Source::Lab {
        document.relocate(if is_printed { &input } else { &output });
    }
    let network = document.resolve()?;
    let kept = network.scenario().unrunnable().map(|(_, problem)| problem.into_warning());
    check::warn(&document, kept.collect());
    let text = format.write(&network).map_err(usage)?;
    write(&output, &text).map(|()| ExitCode::SUCCESS)
}

/// Replaces the file `output`, or for `-` prints.
fn write(output: &Path, text: &str) -> Result<()> {
    if output == Path::new("-") {
        say!("{}", text.strip_suffix('\n').unwrap_or(text));
        return Ok(());
    }
    save(output, text).with_context(|| format!("cannot write {}", output.display()))
}

pub(crate) fn save_session(target: &Target, file: Option<&Path>, keep: bool) -> Result<ExitCode> {
    let format = match file.filter(|file| *file != Path::new("-")).map(Path::extension) {
        Some(None) => return Err(usage("FILE has no extension; use .yaml, .json or .xml").into()),
        other => other.flatten().map(|own| own.to_string_lossy().into_owned()),
    };
    let SavedScenario { text, warnings } =
        target.session()?.at("save").post(&SaveRequest { format, keep })?;
    warnings.iter().for_each(|warning| note!("warning: {warning}"));
    file.map_or(Ok(()), |file| write(file, &text)).map(|()| ExitCode::SUCCESS)
}

pub(crate) fn generate(target: &Target, request: &Generate) -> Result<ExitCode> {
    target.no_daemon("generate")?;
    let (shape, options) = request.kind.parts();
    let mut scenario = shape.generate(options.get(), request.seed).map_err(usage)?;
    scenario.routing = request.routing;
    match request.routing {
        Routing::Computed => {}
        Routing::Services => {
            for check in scenario.checks.iter_mut() {
                check.within = Some(CONVERGENCE);
            }
        }
        Routing::None => scenario.checks.clear(),
    }
    Network::resolve(scenario.clone()).map_err(|problems| {
        usage(
            problems
                .iter()
                .find(|problem| problem.is_error())
                .map(ToString::to_string)
                .unwrap_or_default(),
        )
    })?;
    say!("{}", write_yaml(&scenario)?.trim_end());
    Ok(ExitCode::SUCCESS)
}
