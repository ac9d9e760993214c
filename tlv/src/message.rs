//! A message as a value.

use std::{
    marker::PhantomData,
    net::{Ipv4Addr, Ipv6Addr},
    ops::BitOr,
};

/// The type of a message, with its number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Adds, changes or deletes a node.
    Node = 1,
    /// The same for a link.
    Link,
    /// A command, or its outcome.
    Execute,
    /// What a client or the daemon can do.
    Register,
    /// Settings, or a request for them.
    Config,
    /// A file for a node, a service or a hook.
    File,
    /// Describes an interface.
    Interface,
    /// A session's state, or an action on a service or mobility.
    Event,
    /// Lists, joins, describes or ends sessions.
    Session,
    /// Something has gone wrong.
    Exception,
}

impl Kind {
    /// Every type, in order.
    pub const ALL: [Self; 10] = {
        use Kind::*;
        [Node, Link, Execute, Register, Config, File, Interface, Event, Session, Exception]
    };
}

/// The flags of a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Flags(pub u8);

impl Flags {
    /// None: a change to something that exists.
    pub const NONE: Self = Self(0);
    /// It is new.
    pub const ADD: Self = Self(1);
    /// It is to go.
    pub const DELETE: Self = Self(2);
    /// Information only; for a command, that it runs on the host.
    pub const LOCAL: Self = Self(8);
    /// Asks for a status in reply. CORE calls it `string`.
    pub const STATUS: Self = Self(0x10);
    /// Asks for a command's output.
    pub const TEXT: Self = Self(0x20);
    /// Asks how to run a command in a terminal.
    pub const TTY: Self = Self(0x40);

    /// Whether any of `flags` is set.
    pub fn has(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }
}

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Rust's type for a field's value.
pub trait Typed: Sized {
    const SHAPE: Shape;

    fn of(value: &Value) -> Option<Self>;
    fn into_value(self) -> Value;
}

macro_rules! values {
    ($($(#[$doc:meta])* $variant:ident($type:ty),)+) => {
        /// The value of a field.
        #[derive(Debug, Clone, PartialEq, Eq)]
        pub enum Value {
            $($(#[$doc])* $variant($type),)+
        }

        /// Which [`Value`] a field has.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Shape {
            $($variant,)+
        }

        $(impl Typed for $type {
            const SHAPE: Shape = Shape::$variant;

            fn of(value: &Value) -> Option<Self> {
                if let Value::$variant(own) = value { Some(own.to_owned()) } else { None }
            }

            fn into_value(self) -> Value {
                Value::$variant(self)
            }
        })+
    };
}

values! {
    /// A number.
    U16(u16),
    /// A number.
    U32(u32),
    /// A number.
    U64(u64),
    /// Numbers.
    List(Vec<u16>),
    /// An IPv4 address.
    Ip4(Ipv4Addr),
    /// An IPv6 address.
    Ip6(Ipv6Addr),
    /// An Ethernet address.
    Mac([u8; 6]),
    /// Text.
    Text(String),
    /// A file's contents, or a field that CORE does not have.
    Bytes(Vec<u8>),
}

/// A field of one type of message, whose value is a `T`.
#[derive(Debug)]
pub struct Field<T> {
    pub(crate) tag: u8,
    name: &'static str,
    value: PhantomData<T>,
}

impl<T> Field<T> {
    pub(crate) const fn new(tag: u8, name: &'static str) -> Self {
        Self { tag, name, value: PhantomData }
    }

    /// What to call it.
    pub fn name(&self) -> String {
        self.name.to_lowercase()
    }
}

impl<T> Clone for Field<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Field<T> {}

/// One message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// Its type.
    pub kind: Kind,
    /// Its flags.
    pub flags: Flags,
    /// Its fields in order, each with its tag. A tag may come more than once.
    pub fields: Vec<(u8, Value)>,
}

impl Message {
    /// A message with no fields.
    pub fn new(kind: Kind, flags: Flags) -> Self {
        Self { kind, flags, fields: Vec::new() }
    }

    /// Adds a field. An empty one is left out, because CORE's GUI reads nothing after it.
    pub fn with<T: Typed>(mut self, field: Field<T>, value: impl Into<T>) -> Self {
        let value = value.into().into_value();
        if !value.is_empty() {
            self.fields.push((field.tag, value));
        }
        self
    }

    /// Adds a field, if there is a value for it.
    pub fn maybe<T: Typed>(self, field: Field<T>, value: Option<T>) -> Self {
        value.into_iter().fold(self, |message, value| message.with(field, value))
    }

    /// The first value of a field. An empty one counts as none.
    pub fn get<T: Typed>(&self, field: Field<T>) -> Option<T> {
        let (_, value) = self.fields.iter().find(|(tag, _)| *tag == field.tag)?;
        T::of(value).filter(|_| !value.is_empty())
    }
}

impl Value {
    fn is_empty(&self) -> bool {
        match self {
            Self::List(numbers) => numbers.is_empty(),
            Self::Text(text) => text.is_empty(),
            Self::Bytes(bytes) => bytes.is_empty(),
            _ => false,
        }
    }
}
