//! The fields of each type of message: a module for the type, and a constant for each field.

use std::net::{Ipv4Addr, Ipv6Addr};

use crate::{
    Field, Kind,
    message::{Shape, Typed},
};

macro_rules! fields {
    ($($kind:ident in $module:ident { $($name:ident: $type:ty = $tag:literal,)+ })+) => {
        $(
            #[doc = concat!("The fields of [`Kind::", stringify!($kind), "`].")]
            pub mod $module {
                use super::*;
                $(
                    #[doc = concat!("Tag ", stringify!($tag), ".")]
                    pub const $name: Field<$type> = Field::new($tag, stringify!($name));
                )+
            }
        )+

        /// The name and shape of a field, if CORE has it.
        pub(crate) fn describe(kind: Kind, tag: u8) -> Option<(&'static str, Shape)> {
            match (kind, tag) {
                $($((Kind::$kind, $tag) => Some((stringify!($name), <$type>::SHAPE)),)+)+
                _ => None,
            }
        }
    };
}

fields! {
    Node in node {
        NUMBER: u32 = 0x01,
        TYPE: u32 = 0x02,
        NAME: String = 0x03,
        IP4: Ipv4Addr = 0x04,
        MAC: [u8; 6] = 0x05,
        IP6: Ipv6Addr = 0x06,
        MODEL: String = 0x07,
        SERVER: String = 0x08,
        SESSION: String = 0x0a,
        X: u16 = 0x20,
        Y: u16 = 0x21,
        CANVAS: u16 = 0x22,
        EMULATION_ID: u32 = 0x23,
        NETWORK: u32 = 0x24,
        SERVICES: String = 0x25,
        LATITUDE: String = 0x30,
        LONGITUDE: String = 0x31,
        ALTITUDE: String = 0x32,
        ICON: String = 0x42,
        OPAQUE: String = 0x50,
    }
    Link in link {
        NODE1: u32 = 0x01,
        NODE2: u32 = 0x02,
        DELAY: u64 = 0x03,
        BANDWIDTH: u64 = 0x04,
        LOSS: String = 0x05,
        DUP: String = 0x06,
        JITTER: u64 = 0x07,
        MER: u16 = 0x08,
        BURST: u16 = 0x09,
        SESSION: String = 0x0a,
        MBURST: u16 = 0x10,
        TYPE: u32 = 0x20,
        GUI_ATTRIBUTES: String = 0x21,
        UNIDIRECTIONAL: u16 = 0x22,
        EMULATION_ID: u32 = 0x23,
        NETWORK: u32 = 0x24,
        KEY: u32 = 0x25,
        IF1_NUMBER: u16 = 0x30,
        IF1_IP4: Ipv4Addr = 0x31,
        IF1_IP4_MASK: u16 = 0x32,
        IF1_MAC: [u8; 6] = 0x33,
        IF1_IP6: Ipv6Addr = 0x34,
        IF1_IP6_MASK: u16 = 0x35,
        IF2_NUMBER: u16 = 0x36,
        IF2_IP4: Ipv4Addr = 0x37,
        IF2_IP4_MASK: u16 = 0x38,
        IF2_MAC: [u8; 6] = 0x39,
        IF2_IP6: Ipv6Addr = 0x40,
        IF2_IP6_MASK: u16 = 0x41,
        IF1_NAME: String = 0x42,
        IF2_NAME: String = 0x43,
        OPAQUE: String = 0x50,
    }
    Execute in execute {
        NODE: u32 = 0x01,
        NUMBER: u32 = 0x02,
        TIME: u32 = 0x03,
        COMMAND: String = 0x04,
        RESULT: String = 0x05,
        STATUS: u32 = 0x06,
        SESSION: String = 0x0a,
    }
    Register in register {
        WIRELESS: String = 0x01,
        MOBILITY: String = 0x02,
        UTILITY: String = 0x03,
        EXECUTE_SERVER: String = 0x04,
        GUI: String = 0x05,
        EMULATION_SERVER: String = 0x06,
        SESSION: String = 0x0a,
    }
    Config in config {
        NODE: u32 = 0x01,
        OBJECT: String = 0x02,
        TYPE: u16 = 0x03,
        DATA_TYPES: Vec<u16> = 0x04,
        VALUES: String = 0x05,
        CAPTIONS: String = 0x06,
        BITMAP: String = 0x07,
        POSSIBLE_VALUES: String = 0x08,
        GROUPS: String = 0x09,
        SESSION: String = 0x0a,
        INTERFACE: u16 = 0x0b,
        NETWORK: u32 = 0x24,
        OPAQUE: String = 0x50,
    }
    File in file {
        NODE: u32 = 0x01,
        NAME: String = 0x02,
        MODE: String = 0x03,
        NUMBER: u16 = 0x04,
        TYPE: String = 0x05,
        SOURCE_NAME: String = 0x06,
        SESSION: String = 0x0a,
        DATA: Vec<u8> = 0x10,
        COMPRESSED_DATA: Vec<u8> = 0x11,
    }
    Interface in interface {
        NODE: u32 = 0x01,
        NUMBER: u16 = 0x02,
        NAME: String = 0x03,
        IP4: Ipv4Addr = 0x04,
        IP4_MASK: u16 = 0x05,
        MAC: [u8; 6] = 0x06,
        IP6: Ipv6Addr = 0x07,
        IP6_MASK: u16 = 0x08,
        TYPE: u16 = 0x09,
        SESSION: String = 0x0a,
        STATE: u16 = 0x0b,
        EMULATION_ID: u32 = 0x23,
        NETWORK: u32 = 0x24,
    }
    Event in event {
        NODE: u32 = 0x01,
        TYPE: u32 = 0x02,
        NAME: String = 0x03,
        DATA: String = 0x04,
        TIME: String = 0x05,
        SESSION: String = 0x0a,
    }
    Session in session {
        NUMBER: String = 0x01,
        NAME: String = 0x02,
        FILE: String = 0x03,
        NODE_COUNT: String = 0x04,
        DATE: String = 0x05,
        THUMBNAIL: String = 0x06,
        USER: String = 0x07,
        OPAQUE: String = 0x0a,
    }
    Exception in exception {
        NODE: u32 = 0x01,
        SESSION: String = 0x02,
        LEVEL: u16 = 0x03,
        SOURCE: String = 0x04,
        DATE: String = 0x05,
        TEXT: String = 0x06,
        OPAQUE: String = 0x0a,
    }
}
