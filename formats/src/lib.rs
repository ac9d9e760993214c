//! Reading and writing scenario files, and pointing at the line where something is wrong.
//!
//! [`Document`] reads a scenario in any format that has a reader, and [`Output`] writes one. Each format
//! is one module. [`FileCache`] reads the other files that a scenario names.
//!
//! ```
//! use formats::{Document, Output};
//!
//! let gml = r#"graph [ node [ id 1 label "a" ] node [ id 2 label "b" ] edge [ source 1 target 2 ] ]"#;
//! let network = Document::parse("pair.gml", gml.as_bytes()).unwrap().resolve().unwrap();
//! assert!(Output::Yaml.write(&network).unwrap().contains("ends: [a, b]"));
//! ```

mod compose;
mod core_xml;
mod diagnostic;
mod document;
mod drawing;
pub mod emane;
mod file_cache;
mod graph;
mod imn;
mod labs;
mod native;
pub mod ns2;
mod output;
pub mod packet_trace;
mod parameters;
mod paths;
pub mod python_tuple;
mod reader;
mod tcl;
mod text;
pub mod tle;
pub mod trace;
pub mod track;
mod xml;
mod yaml;

pub use self::{
    compose::ComposeFiles,
    core_xml::write_xml,
    diagnostic::{Diagnostic, Diagnostics},
    document::Document,
    file_cache::FileCache,
    labs::Programs,
    native::parse_yaml,
    output::{Output, save, write_yaml},
    parameters::Choices,
    paths::{Search, anchor_node, for_each_input},
    reader::{MAX_BYTES, Source},
    text::{decode_text, xml_safe},
};
