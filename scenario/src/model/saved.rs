//! What was typed into a node, and comes back when it starts.

use std::collections::BTreeMap;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::is_default;

/// The work in one node, as `corectl save` writes it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SavedWork {
    /// The files that differ from those that the scenario gives it. A relative path is in its working folder.
    #[serde(default, skip_serializing_if = "is_default")]
    pub files: BTreeMap<String, SavedFile>,
    /// A shell script that brings back its addresses, routes, kernel settings and firewall.
    #[serde(default, skip_serializing_if = "is_default")]
    pub commands: String,
}

/// One file. It has one of `text`, `base64`, `link` and `removed`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SavedFile {
    /// What it holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// What it holds, if that is not text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub base64: Option<String>,
    /// Where it leads, if it is a symbolic link.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub link: Option<String>,
    /// It has been removed from a node that has an image or `own_files`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub removed: bool,
    /// Its permissions, as `ls -l` shows them. Default `rw-r--r--`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    /// The numbers of its user and its group. Default root's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2, max_items = 2)]
    pub owner: Option<[u32; 2]>,
}

const ALL_PERMISSIONS: &str = "rwxrwxrwx";
const USUAL_MODE: u32 = 0o644;

impl SavedFile {
    /// A regular file.
    pub fn of(bytes: Vec<u8>, mode: u32, owner: [u32; 2]) -> Self {
        let is_text =
            |text: &String| !text.contains(|own: char| own.is_control() && !"\n\t".contains(own));
        let text = String::from_utf8(bytes.clone()).ok().filter(is_text);
        let letter =
            |(at, letter): (usize, char)| if mode & (0o400 >> at) == 0 { '-' } else { letter };
        Self {
            base64: text.is_none().then(|| BASE64_STANDARD.encode(bytes)),
            text,
            mode: (mode & 0o777 != USUAL_MODE)
                .then(|| ALL_PERMISSIONS.char_indices().map(letter).collect()),
            owner: Some(owner).filter(|owner| *owner != [0, 0]),
            ..Self::default()
        }
    }

    /// What it holds, if it is a regular file that is written correctly.
    pub fn bytes(&self) -> Option<Vec<u8>> {
        let decoded = || BASE64_STANDARD.decode(self.base64.as_ref()?).ok();
        self.text.clone().map(String::into_bytes).or_else(decoded)
    }

    /// Its permissions as bits, if they are written correctly.
    pub fn mode_bits(&self) -> Option<u32> {
        let Some(mode) = &self.mode else { return Some(USUAL_MODE) };
        let mut letters = mode.chars().zip(ALL_PERMISSIONS.chars());
        let bits = letters.try_fold(0, |bits, (given, letter)| {
            [letter, '-'].contains(&given).then_some(bits << 1 | u32::from(given == letter))
        });
        bits.filter(|_| mode.len() == ALL_PERMISSIONS.len())
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::SavedFile;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_file_comes_back_as_it_was(
            bytes in prop_oneof![any::<Vec<u8>>(), any::<String>().prop_map(String::into_bytes)],
            mode in 0..0o1000u32,
        ) {
            let file = SavedFile::of(bytes.clone(), mode, [0, 0]);
            prop_assert_eq!((file.bytes(), file.mode_bits()), (Some(bytes), Some(mode)));
        }
    }
}
