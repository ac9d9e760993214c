//! The results of `run`: printed as they come, and written to files for a CI system.

use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
    time::Instant,
};

use anyhow::{Context, Result};
use api::{CheckResult, FlowView, LatenessView};
use formats::xml_safe;
use quick_xml::{
    Writer,
    events::{BytesDecl, BytesText, Event},
};
use serde_json::{Value, json};

use crate::{
    Usage,
    arguments::Run,
    flows,
    output::{self, count, note, say},
};

type Format = fn(&Report) -> io::Result<Vec<u8>>;

pub(crate) struct Report {
    scenario: String,
    began: Instant,
    prints_json: bool,
    results: Vec<CheckResult>,
    /// Set once the timeline and the checks are over.
    flows: Option<Vec<FlowView>>,
    lateness: Option<LatenessView>,
    /// Why the run did not get to its end.
    error: Option<String>,
    files: Vec<(PathBuf, File, Format)>,
}

impl Report {
    /// Empties the files now, so that a run that dies leaves no earlier run's results in them.
    pub(crate) fn open(options: &Run) -> Result<Self> {
        let open = |(path, format): (&PathBuf, Format)| {
            let refuse = |why| Usage(format!("cannot write {}: {why}", path.display()));
            let is_scenario = same_file(path, &options.start.file);
            let file = if is_scenario {
                Err(io::Error::other("it is the scenario"))
            } else {
                File::create(path)
            };
            Ok::<_, Usage>((path.clone(), file.map_err(refuse)?, format))
        };
        let wanted = [(&options.report, Self::json as Format), (&options.junit, Self::junit)];
        let files = wanted.into_iter().filter_map(|(path, format)| Some((path.as_ref()?, format)));
        Ok(Self {
            scenario: options.start.file.display().to_string(),
            began: Instant::now(),
            prints_json: options.json,
            results: Vec::new(),
            flows: None,
            lateness: None,
            error: None,
            files: files.map(open).collect::<Result<_, _>>()?,
        })
    }

    pub(crate) fn add(&mut self, result: CheckResult) {
        let verdict = if result.passed {
            console::style("pass").green()
        } else {
            console::style("FAIL").red()
        };
        if !self.prints_json {
            say!("{verdict}  {}: {}", title(&result), result.detail);
        }
        self.results.push(result);
    }

    /// Says how late frames were, on the standard error, since the output may be a command's.
    pub(crate) fn add_lateness(&mut self, lateness: LatenessView) {
        if lateness.frames > 0 || lateness.netem_links > 0 {
            note!("{lateness}");
        }
        self.lateness = Some(lateness);
    }

    /// Shows the flows at the run's end. Each that has failed is a failed result.
    pub(crate) fn add_flows(&mut self, all: Vec<FlowView>) {
        flows::failures(&all).for_each(|failure| self.add(failure));
        if !self.prints_json && !all.is_empty() {
            flows::print(&all);
        }
        self.flows = Some(all);
    }

    pub(crate) fn failures(&self) -> usize {
        self.results.iter().filter(|result| !result.passed).count()
    }

    /// The results so far, and why the run did not get to its end.
    pub(crate) fn outcome(&self) -> (Vec<CheckResult>, Option<String>) {
        (self.results.clone(), self.error.clone())
    }

    /// Prints the totals, if the timeline and the checks have got to their end.
    pub(crate) fn conclude(&self) -> Result<()> {
        let total = self.results.len();
        if self.flows.is_some() && self.prints_json {
            output::json(&self.results)?;
        } else if self.flows.is_some() && total > 0 {
            say!("{} of {} passed", total - self.failures(), count(total, "check"));
        }
        Ok(())
    }

    pub(crate) fn abandon(&mut self, why: String) {
        self.error.get_or_insert(why);
    }

    pub(crate) fn write(&self) -> Result<()> {
        self.files.iter().try_for_each(|(path, file, format)| {
            let written = format(self).and_then(|bytes| (&*file).write_all(&bytes));
            written.with_context(|| format!("cannot write {}", path.display()))
        })
    }

    fn json(&self) -> io::Result<Vec<u8>> {
        let report = json!({
            "version": 1,
            "scenario": self.scenario,
            "passed": self.error.is_none() && self.failures() == 0,
            "error": self.error,
            "seconds": self.began.elapsed().as_millis() as f64 / 1000.0,
            "lateness": self.lateness,
            "results": self.results,
            "flows": self.flows.as_deref().unwrap_or_default(),
        });
        Ok(format!("{report:#}\n").into())
    }

    fn junit_properties(&self, xml: &mut Writer<Vec<u8>>) -> io::Result<()> {
        let Value::Object(figures) = json!(self.lateness.filter(|own| own.frames > 0)) else {
            return Ok(());
        };
        let list = |xml: &mut Writer<Vec<u8>>| {
            figures.iter().try_for_each(|(key, value)| {
                let pair = [("name", &*format!("lateness.{key}")), ("value", &*value.to_string())];
                xml.create_element("property").with_attributes(pair).write_empty().map(drop)
            })
        };
        xml.create_element("properties").write_inner_content(list).map(drop)
    }

    fn junit(&self) -> io::Result<Vec<u8>> {
        let scenario = xml_safe(&self.scenario);
        let errors = usize::from(self.error.is_some());
        let case = |xml: &mut Writer<Vec<u8>>, name: &str, seconds: f64, tag: &str, text: &str| {
            let name = xml_safe(name);
            let time = format!("{seconds:.3}");
            let text = xml_safe(text);
            let attributes = [("classname", &*scenario), ("name", &name), ("time", &time)];
            let case = xml.create_element("testcase").with_attributes(attributes);
            case.write_inner_content(|xml| {
                let message = (tag != "system-out").then_some(("message", &*text));
                let inner = xml.create_element(tag).with_attributes(message);
                inner.write_text_content(BytesText::new(&text)).map(drop)
            })
            .map(drop)
        };
        let totals = [
            ("name", scenario.to_string()),
            ("tests", (self.results.len() + errors).to_string()),
            ("failures", self.failures().to_string()),
            ("errors", errors.to_string()),
            ("time", format!("{:.3}", self.began.elapsed().as_secs_f64())),
        ];
        let totals = || totals.iter().map(|(key, value)| (*key, value.as_str()));
        let cases = |xml: &mut Writer<Vec<u8>>| {
            self.junit_properties(xml)?;
            for result in &self.results {
                let tag = if result.passed { "system-out" } else { "failure" };
                case(xml, &title(result), result.seconds, tag, &result.detail)?;
            }
            self.error
                .iter()
                .try_for_each(|error| case(xml, "the scenario runs", 0.0, "error", error))
        };
        let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
        xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        xml.create_element("testsuites").with_attributes(totals()).write_inner_content(|xml| {
            xml.create_element("testsuite")
                .with_attributes(totals())
                .write_inner_content(cases)
                .map(drop)
        })?;
        Ok([xml.into_inner(), b"\n".into()].concat())
    }
}

fn title(result: &CheckResult) -> String {
    result.at.map_or(result.name.clone(), |at| format!("at {at}, {}", result.name))
}

fn same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
