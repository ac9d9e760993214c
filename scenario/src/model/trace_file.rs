//! The `packet_trace` option.

use std::{fmt, path::PathBuf, str::FromStr};

use crate::text_value::{ValueError, text_value};

const NONE: &str = "none";

/// The file of a packet trace, or `none`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct TraceFile(pub Option<PathBuf>);

impl FromStr for TraceFile {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        match text {
            "" => Err(ValueError::new("the packet trace has no name", "name a file, or `none`")),
            NONE => Ok(Self(None)),
            file => Ok(Self(Some(file.into()))),
        }
    }
}

impl fmt::Display for TraceFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(file) if file.as_os_str() == NONE => write!(f, "./{NONE}"),
            Some(file) => file.display().fmt(f),
            None => f.write_str(NONE),
        }
    }
}

text_value!(
    TraceFile, read by crate::text_value::read_spelled,
    "lte.down", "A file of delivery opportunities in Mahimahi's format, or `none`"
);
