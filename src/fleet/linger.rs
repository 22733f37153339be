//! Keeps a lost link from making the radio deaf.
//!
//! Zenoh sets `SO_LINGER` to ten seconds on each socket, and has no setting for it. Closing the link to a rover that has
//! gone out of reach then blocks one of its two receiving threads for that long. With two such links nothing is heard,
//! not even a stop.

use std::os::fd::RawFd;
use std::time::Duration;

/// Turns lingering off on every socket of this process, again after each `pause`, for ever.
pub fn keep_off(pause: Duration) {
    loop {
        let open = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
        open.filter_map(|it| it.file_name().to_str()?.parse().ok()).for_each(turn_off);
        std::thread::sleep(pause);
    }
}

#[expect(unsafe_code, reason = "Zenoh does not lend its sockets, so they are known only by number")]
fn turn_off(descriptor: RawFd) {
    let off = libc::linger { l_onoff: 0, l_linger: 0 };
    let size = size_of_val(&off) as libc::socklen_t;
    // SAFETY: the call only reads `off`, whose size it is given. It fails harmlessly on a number that is closed or is no
    // socket, and off is what every socket but Zenoh's already has.
    unsafe { libc::setsockopt(descriptor, libc::SOL_SOCKET, libc::SO_LINGER, (&raw const off).cast(), size) };
}
