//! What a look into one node has found.

use scenario::SavedWork;

/// Its work, and a phrase for each part of that which cannot be saved.
#[derive(Default)]
pub(super) struct Findings {
    pub work: SavedWork,
    pub unsaved: Vec<String>,
}

impl Findings {
    pub(super) fn add_command(&mut self, command: &str) {
        self.work.commands.extend([command, "\n"]);
    }
}
