//! Between the runtime's time, in whole nanoseconds, and the stamps of messages.

use amble_nav::time::Timestamp;
use amble_runtime::Time;

/// The same instant, as messages are stamped with it. In an actor, the present is `timestamp(cx.now())`.
pub fn timestamp(time: Time) -> Timestamp {
    Timestamp(time.as_secs())
}
