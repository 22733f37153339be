//! Asking Linux for cores, real-time priority and locked memory.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::mm::{MlockAllFlags, mlockall};
use rustix::process::{Resource, getrlimit};
use rustix::thread::{CapabilitySet, CpuSet, capabilities, sched_getaffinity, sched_setaffinity};

/// The cores that this process may use, in order.
pub(crate) fn allowed_cores() -> io::Result<Vec<usize>> {
    let set = sched_getaffinity(None)?;
    Ok((0..CpuSet::MAX_CPU).filter(|&core| set.is_set(core)).collect())
}

/// Pins the calling thread.
pub(crate) fn pin_to(core: usize) -> io::Result<()> {
    if core >= CpuSet::MAX_CPU {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let mut set = CpuSet::new();
    set.set(core);
    Ok(sched_setaffinity(None, &set)?)
}

/// Puts the calling thread under `SCHED_FIFO`. False if that is not allowed.
pub(crate) fn take_priority(priority: u8) -> bool {
    set_policy(libc::SCHED_FIFO, priority)
}

/// Finds out whether [`take_priority`] would succeed, and leaves the calling thread an ordinary one.
pub(crate) fn may_take_priority(priority: u8) -> bool {
    take_priority(priority) && set_policy(libc::SCHED_OTHER, 0)
}

#[expect(unsafe_code, reason = "neither std nor rustix sets a scheduling policy")]
fn set_policy(policy: libc::c_int, priority: u8) -> bool {
    // SAFETY: `sched_param` is plain integers, for which zeroes are valid, and the call only reads it.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority.into();
        libc::pthread_setschedparam(libc::pthread_self(), policy, &raw const parameters) == 0
    }
}

/// Locks all memory, now and to come. False if that is not allowed.
///
/// Under a finite limit the call might succeed and a later allocation then abort the process, so it is not tried.
pub(crate) fn lock_memory() -> bool {
    let unlimited = getrlimit(Resource::Memlock).current.is_none();
    let privileged = capabilities(None).is_ok_and(|sets| sets.effective.contains(CapabilitySet::IPC_LOCK));
    (unlimited || privileged) && mlockall(MlockAllFlags::CURRENT | MlockAllFlags::FUTURE).is_ok()
}

/// One warning for all that was refused, with the remedy, however many systems the process starts.
pub(crate) fn warn_of_refusals(has_priority: bool, memory_locked: bool) {
    static WARNED: AtomicBool = AtomicBool::new(false);
    let missing = match (has_priority, memory_locked) {
        (true, true) => return,
        (false, true) => "real-time priority",
        (true, false) => "locked memory",
        (false, false) => "real-time priority and locked memory",
    };
    if WARNED.swap(true, Ordering::Relaxed) {
        return;
    }
    tracing::warn!(
        "running without {missing}, so a busy computer can delay the actors. To allow both, add the lines \
         `YOUR_USER - rtprio 90` and `YOUR_USER - memlock unlimited` to /etc/security/limits.conf and log in \
         again, or give a systemd unit `LimitRTPRIO=90` and `LimitMEMLOCK=infinity`"
    );
}
