//! Removing what may not be there.

use nix::errno::Errno;

/// What is to be removed may have gone already: a user deleted it, or it was never finished.
pub(super) fn tolerate_absence(outcome: kernel::Result<()>) -> kernel::Result<()> {
    use Errno::{EADDRNOTAVAIL, EINVAL, ENODEV, ENOENT, ENXIO, ESRCH};
    match outcome {
        Err(error)
            if matches!(
                error.errno(),
                Some(ENODEV | ENOENT | ENXIO | ESRCH | EINVAL | EADDRNOTAVAIL)
            ) =>
        {
            Ok(())
        }
        other => other,
    }
}
