//! Removing what may not be there.

use nix::errno::Errno;

/// A device, address or route that is to be removed may have gone already: a user deleted it, it was never
/// finished, or its node has ended. Any other refusal, such as EINVAL, means that it is still there.
pub(super) fn tolerate_absence(outcome: kernel::Result<()>) -> kernel::Result<()> {
    use Errno::{EADDRNOTAVAIL, ENODEV, ENOENT, ENXIO, ESRCH};
    match outcome {
        Err(error)
            if matches!(error.errno(), Some(ENODEV | ENOENT | ENXIO | ESRCH | EADDRNOTAVAIL)) =>
        {
            Ok(())
        }
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_that_the_kernel_did_not_understand_has_removed_nothing() {
        let after = |errno: Errno| tolerate_absence(Err(kernel::Error::new("remove it", errno)));
        assert!(after(Errno::ENODEV).is_ok());
        assert_eq!(after(Errno::EINVAL).unwrap_err().errno(), Some(Errno::EINVAL));
    }
}
