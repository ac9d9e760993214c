//! report.html: one page that needs no other file, and its main plots as files in figures/.

mod figures;
mod plot;
mod scale;

use std::{fs, io, path::Path};

use base64::prelude::{BASE64_STANDARD, Engine};
use indexmap::{IndexMap, IndexSet};

use self::plot::{Plot, markup};
use crate::{
    Measure,
    results::{Combination, Results, Run, label, show},
};

/// The page has the time series of this many combinations, and the plots of this many metrics.
const MAX_COMBINATIONS: usize = 32;
const MAX_METRICS: usize = 100;
const MAX_ROWS: usize = 2000;
const SAVE_SCRIPT: &str =
    "for (const button of document.querySelectorAll('figure button')) button.onclick = () => {
  const text = new XMLSerializer().serializeToString(button.closest('figure').querySelector('svg'));
  const href = URL.createObjectURL(new Blob([text], { type: 'image/svg+xml' }));
  Object.assign(document.createElement('a'), { href, download: button.dataset.file }).click();
};";

/// The page so far. Every method takes plain text.
struct Page<'a> {
    html: String,
    folder: &'a Path,
}

/// Writes the report on `results` in `folder`. `topology` is a drawing of the network, as SVG.
pub fn write(folder: &Path, results: &Results, topology: Option<&str>) -> io::Result<()> {
    let Some(first) = results.runs.first() else { return Ok(()) };
    fs::create_dir_all(folder.join("figures"))?;
    let mut page = Page { html: String::new(), folder };
    page.element("h1", &first.record.name);
    page.overview(results);
    if let Some(svg) = topology {
        page.topology(svg)?;
    }
    page.means(results);
    page.metrics(results)?;
    let distributions = figures::distributions(results);
    if !distributions.is_empty() {
        page.element("h2", "Distributions");
        page.element(
            "p",
            "Each curve goes up to the 99th percentile, and has all the runs of its combination.",
        );
        page.figures(&distributions, true)?;
    }
    page.time_series(results)?;
    page.runs(results);
    let (title, style) = (markup(&first.record.name), include_str!("page.css"));
    let html = format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title><style>{style}</style></head>\n<body><main>\n{}</main><script>{SAVE_SCRIPT}</script></body></html>\n",
        page.html
    );
    formats::save(&folder.join("report.html"), &html)
}

impl Page<'_> {
    fn element(&mut self, tag: &str, text: &str) {
        self.html += &format!("<{tag}>{}</{tag}>\n", markup(text));
    }

    fn table(
        &mut self,
        header: impl IntoIterator<Item = String>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        self.html += "<div class=\"scroll\" tabindex=\"0\"><table><tr>";
        header.into_iter().for_each(|cell| self.element("th", &cell));
        for row in rows.into_iter().take(MAX_ROWS) {
            self.html += "</tr><tr>";
            row.iter().for_each(|cell| self.element("td", cell));
        }
        self.html += "</tr></table></div>\n";
    }

    fn open_details(&mut self, summary: &str, is_open: bool) {
        self.html += if is_open { "<details open>" } else { "<details>" };
        self.element("summary", summary);
    }

    fn figures(&mut self, plots: &[Plot], are_saved: bool) -> io::Result<()> {
        self.html += "<div class=\"figures\">\n";
        for plot in plots {
            let words = plot
                .title
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .filter(|word| !word.is_empty());
            let name = Vec::from_iter(words).join("-").to_lowercase();
            let (file, svg) =
                (format!("{}.svg", &name[..name.floor_char_boundary(200)]), plot.svg());
            if are_saved {
                fs::write(self.folder.join("figures").join(&file), &svg)?;
            }
            self.html += &format!(
                "<figure>{svg}<button data-file=\"{file}\">Save as SVG</button></figure>\n"
            );
        }
        self.html += "</div>\n";
        Ok(())
    }

    fn overview(&mut self, results: &Results) {
        let records = || results.runs.iter().map(|run| &run.record);
        let (count, passed) = (results.runs.len(), records().filter(|own| own.passed).count());
        let began = records().map(|own| own.began.as_str()).min().unwrap_or_default();
        let machines =
            records().filter(|own| own.machine.cpus > 0).map(|own| own.machine.to_string());
        let machines = Vec::from_iter(IndexSet::<_>::from_iter(machines)).join("; ");
        self.element(
            "p",
            &format!("{passed} of {count} runs passed. The first began at {began}. {machines}."),
        );
        let varied = results.varied();
        let parameters = results.runs[0]
            .record
            .parameters
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()));
        let fixed = label(parameters.filter(|(name, _)| !varied.contains_key(name)));
        if !fixed.is_empty() {
            self.element("p", &format!("Every run has {fixed}."));
        }
        let late = records().filter(|own| own.late.is_some()).count();
        if late > 0 {
            self.html += &format!(
                "<p class=\"warning\">The machine did not keep time in {late} of them. The table of runs says which.</p>"
            );
        }
    }

    fn topology(&mut self, svg: &str) -> io::Result<()> {
        self.element("h2", "Topology");
        // As an image, so that its style sheet does not reach the plots.
        let address = format!("data:image/svg+xml;base64,{}", BASE64_STANDARD.encode(svg));
        self.html += &format!(
            "<figure><img alt=\"The network of the first run\" src=\"{address}\"><a download=\"topology.svg\" href=\"{address}\">Save as SVG</a></figure>\n"
        );
        fs::write(self.folder.join("figures/topology.svg"), svg)
    }

    fn means(&mut self, results: &Results) {
        self.element("h2", "Results");
        let combinations = results.combinations();
        if results.runs.len() > combinations.len() {
            self.element(
                "p",
                "Each figure is a mean with its 95% confidence interval, from Student's t.",
            );
        }
        if let [only] = &combinations[..] {
            let row = |(column, measure): (String, Measure)| {
                let value = show(only.estimate(&column), measure.unit);
                vec![column, measure.label, value]
            };
            return self.table(
                ["Metric", "Meaning", "Value"].map(String::from),
                results.measures().into_iter().map(row),
            );
        }
        let measures = results.headlines();
        let row = |combination: &Combination| {
            let values = combination.values.iter().map(|(_, value)| value.to_string());
            let means =
                measures.iter().map(|(column, own)| show(combination.estimate(column), own.unit));
            values.chain([combination.runs.len().to_string()]).chain(means).collect()
        };
        let header = results
            .varied()
            .into_keys()
            .chain(["Runs"])
            .map(String::from)
            .chain(measures.keys().cloned());
        self.table(header, combinations.iter().map(row));
    }

    fn metrics(&mut self, results: &Results) -> io::Result<()> {
        if results.varied().is_empty() {
            return Ok(());
        }
        self.element("h2", "Each metric against each parameter");
        self.element("p", "Where a combination has several runs, bars show the 95% confidence interval of their mean.");
        let headlines = results.headlines();
        let mut others = results.measures();
        others.retain(|column, _| !headlines.contains_key(column));
        let plots = |measures: &IndexMap<String, _>| {
            let some = measures.iter().take(MAX_METRICS);
            Vec::from_iter(
                some.flat_map(|(column, own)| figures::against_parameters(results, column, own)),
            )
        };
        self.figures(&plots(&headlines), true)?;
        self.open_details("The other metrics", false);
        self.figures(&plots(&others), true)?;
        self.html += "</details>\n";
        Ok(())
    }

    fn time_series(&mut self, results: &Results) -> io::Result<()> {
        self.element("h2", "Time series");
        let combinations = results.combinations();
        if results.runs.len() > 1 {
            self.element("p", &format!("These are of the first run of each combination, for up to {MAX_COMBINATIONS} of those."));
        }
        for (at, combination) in combinations.iter().take(MAX_COMBINATIONS).enumerate() {
            // A run that did not start has no tables.
            let Some(run) = combination.runs.iter().find(|run| run.record.lateness.is_some())
            else {
                continue;
            };
            let title =
                format!("Run {} {}", run.planned.number, label(combination.values.iter().copied()));
            self.open_details(&title, at == 0);
            if !run.record.marks.is_empty() {
                let marks = run.record.marks.iter().zip(1..);
                let rows = marks.map(|(mark, number)| {
                    vec![format!("{number}"), format!("{} s", mark.time), mark.what.clone()]
                });
                self.table(["Event", "Time", "What"].map(String::from), rows);
            }
            self.figures(&figures::time_series(run)?, combinations.len() == 1)?;
            self.html += "</details>\n";
        }
        Ok(())
    }

    fn runs(&mut self, results: &Results) {
        self.element("h2", "Runs");
        let row = |Run { planned, record, .. }: &Run| {
            let lateness = record.lateness.filter(|own| own.frames > 0);
            let notes = [
                record.failure(),
                record.late.as_ref().map(|why| format!("Late: {why}")),
                record.rerun.as_ref().map(|why| format!("Repeated alone, because {why}")),
            ];
            vec![
                planned.number.to_string(),
                label(planned.values.iter().map(|(name, value)| (name.as_str(), value.as_str()))),
                record.seed.to_string(),
                if record.passed { "passed" } else { "failed" }.into(),
                lateness.map_or("not measured".into(), |own| {
                    format!("{:.2}, {:.2}", own.median_ms, own.p99_ms)
                }),
                format!("{:.0}%", 100.0 * record.cpu_use),
                Vec::from_iter(notes.into_iter().flatten()).join(". "),
            ]
        };
        let header = [
            "Run",
            "Set",
            "Seed",
            "Outcome",
            "Lateness (ms): median, 99th percentile",
            "Machine's CPU",
            "Notes",
        ];
        self.table(header.map(String::from), results.runs.iter().map(row));
    }
}
