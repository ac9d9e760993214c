//! A scenario in CORE's terms. CORE's XML, gRPC and TLV all say the same things, by numbers and by
//! settings that are text, so the translation in both directions is here once.

mod links;
mod nodes;
mod settings;

pub use self::{
    links::{CoreLink, CoreLinkOptions, CoreOptionsChange, Endpoint},
    nodes::{JINJA_MARK, type_of_network, type_word},
    settings::{
        Field, Kind, default_origin, is_on, mobility_fields, radio_fields, session_fields,
        set_mobility, set_radio, set_session_options,
    },
};
