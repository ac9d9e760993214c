//! The labs of Kathará, Netkit and containerlab.
//!
//! A lab is a file and the folder around it. Its reader describes each node as a [`machine::Machine`], which
//! becomes an ordinary node with the services `LabSystem` and `LabStartup`. Those do the rest, inside the node.

mod containerlab;
mod draft;
mod folder;
mod kathara;
mod machine;
mod needs;

pub(crate) use self::{
    containerlab::Containerlab,
    draft::OR_SKIP,
    folder::{Folder, main_file},
    kathara::Kathara,
    needs::missing_programs,
};

/// Whose programs the nodes of a lab run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Programs {
    /// Those of the images that the lab names.
    #[default]
    OfImages,
    /// Those that are installed on the host.
    OfHost,
}

/// What a lab's reader needs beside the text of its main file.
#[derive(Default)]
pub(crate) struct Lab<'a> {
    pub folder: Folder<'a>,
    pub programs: Programs,
}
