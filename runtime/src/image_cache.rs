//! Listing and pruning this machine's cache of images.

use api::ImageView;
use images::{Cache, Cached};
use kernel::Context;

use crate::Result;

/// The images that have been unpacked, most recently used first.
pub fn list_images() -> Result<Vec<ImageView>> {
    Ok(Cache::default().list().doing("read the cache of images")?.into_iter().map(view).collect())
}

/// Removes the images that no session has, and gives them.
pub fn prune_images() -> Result<Vec<ImageView>> {
    Ok(Cache::default().prune().doing("prune the cache of images")?.into_iter().map(view).collect())
}

fn view(Cached { digest, name, bytes, last_used, is_in_use }: Cached) -> ImageView {
    let last_used = last_used.duration_since(std::time::UNIX_EPOCH).unwrap_or_default().as_secs();
    ImageView { digest: digest.into(), name, bytes, last_used, in_use: is_in_use }
}
