//! The parts of a node that a container has too: its files and environment, its command, and its ports.

use std::path::PathBuf;

use scenario::{
    Bind, CommandLine, Entrypoint, FileCopy, Health, Network, Node, NodeId, NodeType, Volume,
};

/// What a node's files start as.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Files {
    /// They are the host's.
    #[default]
    Shared,
    /// The host's, with the node's changes kept apart.
    Own,
    /// An image's.
    Image {
        /// Docker or Podman.
        engine: NodeType,
        /// The image.
        name: String,
    },
}

/// The files and the environment that a node's programs find. They are settled when the node starts.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Container {
    /// Its root file system.
    pub files: Files,
    /// What is copied over that.
    pub copies: Vec<FileCopy>,
    /// What it sees of the host's files.
    pub binds: Vec<Bind>,
    /// Its named volumes.
    pub volumes: Vec<Volume>,
    /// Its environment variables, in order of name.
    pub env: Vec<(String, String)>,
    /// Who its commands run as.
    pub user: Option<String>,
    /// Where they run.
    pub workdir: Option<PathBuf>,
}

impl Container {
    /// That of `node`, unless it has the host's files and nothing of its own.
    pub(crate) fn of(node: &Node) -> Option<Box<Self>> {
        let files = match node.image.clone() {
            Some(name) => Files::Image { engine: *node.kind, name },
            None if node.own_files => Files::Own,
            None => Files::Shared,
        };
        let mut env =
            Vec::from_iter(node.env.iter().map(|(key, own)| (key.clone(), own.0.clone())));
        env.sort();
        let container = Self {
            files,
            copies: node.copy.clone(),
            binds: node.binds.clone(),
            volumes: node.volumes.clone(),
            env,
            user: node.user.clone().map(|user| user.0),
            workdir: node.workdir.clone(),
        };
        (container != Self::default()).then(|| container.into())
    }
}

/// What a node runs after its services, and how it is known to be ready.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Program {
    /// The node.
    pub node: NodeId,
    /// Its image, with the engine, which may have an entrypoint and a health check.
    pub image: Option<(NodeType, String)>,
    /// What `command` is given to.
    pub entrypoint: Option<Entrypoint>,
    /// The command.
    pub command: Option<CommandLine>,
    /// What a start waits for.
    pub health: Option<Health>,
    /// The nodes that are ready before this one's services start.
    pub depends_on: Vec<NodeId>,
}

impl Program {
    /// That of the node `id`, if it has anything to run or to wait for.
    pub(crate) fn of(network: &Network, id: NodeId, node: &Node) -> Option<Box<Self>> {
        let others = node.depends_on.iter().filter_map(|name| network.node_index(name));
        let program = Self {
            node: id,
            image: node.image.clone().map(|name| (*node.kind, name)),
            entrypoint: node.entrypoint.clone().filter(|own| *own != Entrypoint::OfImage(false)),
            command: node.command.clone(),
            health: node.health.clone(),
            depends_on: others.map(|index| network.nodes()[index].id).collect(),
        };
        (program.runs() || program.health.is_some() || !program.depends_on.is_empty())
            .then(|| program.into())
    }

    /// Whether there is a command.
    pub fn runs(&self) -> bool {
        self.entrypoint.is_some() || self.command.is_some()
    }
}
