//! The rules for a lab's instructions and tasks.

use std::collections::HashSet;

use super::Rules;
use crate::{ASSIGNMENT_KEY, Path, Problem, did_you_mean};

const MAX_TASKS: usize = 1000;
/// A browser renders each text whole.
const MAX_TEXT_BYTES: usize = 1 << 20;

impl Rules<'_> {
    pub(super) fn tasks(&mut self) {
        let scenario = self.scenario;
        if scenario.tasks.len() > MAX_TASKS {
            let message = format!("there are {} tasks", scenario.tasks.len());
            return self.error(Path::to("tasks"), message, format!("the limit is {MAX_TASKS}"));
        }
        self.markdown(Path::to("instructions"), scenario.instructions.as_deref());
        let checked: HashSet<_> = scenario.checks.iter().flat_map(|check| &check.task).collect();
        let mut names = HashSet::new();
        for (index, task) in scenario.tasks.iter().enumerate() {
            let (path, name) = (Path::to("tasks").join(index), &task.name);
            self.one_line(path.join("name"), name);
            if name.is_empty() {
                self.error(path.join("name"), "the task's name is empty", "give it one");
            } else if !names.insert(name) {
                let message = format!("there are two tasks called `{name}`");
                self.error(path.join("name"), message, "rename one of them");
            } else if !checked.contains(name) && !scenario.metadata.contains_key(ASSIGNMENT_KEY) {
                let message = format!("the task `{name}` has no check, so it can never be done");
                let hint = "give a check this name as its `task`";
                self.problems.push(Problem::warning(path.clone(), message, hint));
            }
            self.markdown(path.join("text"), task.text.as_deref());
            self.markdown(path.join("hint"), task.hint.as_deref());
        }
        let tasks = scenario.checks.iter().enumerate();
        let tasks = tasks.filter_map(|(index, check)| Some((index, check.task.as_ref()?)));
        for (index, name) in tasks.filter(|(_, name)| !names.contains(name)).take(self.most) {
            let hint = did_you_mean(name, scenario.tasks.iter().map(|task| task.name.as_str()));
            let path = Path::to("checks").join(index).join("task");
            self.error(path, format!("there is no task `{name}`"), hint);
        }
        for (index, check) in scenario.checks.iter().enumerate() {
            if check.hidden && check.task.is_none() {
                let path = Path::to("checks").join(index).join("hidden");
                self.error(path, "only a task's check can be hidden", "give it a `task`");
            }
        }
        for (index, entry) in scenario.timeline.iter().enumerate() {
            if entry.check.as_ref().is_some_and(|check| check.task.is_some() || check.hidden) {
                let path = Path::to("timeline").join(index).join("check");
                let message = "a check in the timeline has no task, and cannot be hidden";
                self.error(path, message, "move it to `checks`");
            }
        }
    }

    fn markdown(&mut self, path: Path, text: Option<&str>) {
        if text.is_some_and(|text| text.len() > MAX_TEXT_BYTES) {
            self.error(path, "the text is too long", "the limit is 1 MiB");
        }
    }
}
