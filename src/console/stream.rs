//! The WebSocket stream. Each message is made once for all viewers, and one who falls behind only misses some.

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use amble_actors::api::RobotHandle;
use amble_nav::time::Seconds;
use axum::Extension;
use axum::extract::State;
use axum::extract::ws::rejection::WebSocketUpgradeRejection;
use axum::extract::ws::{Message, Utf8Bytes, WebSocket, WebSocketUpgrade};
use axum::http::{HeaderValue, StatusCode};
use axum::response::Response;
use serde_json::json;
use tokio::sync::watch;

use super::Console;
use super::access::Permission;
use super::connections::Connection;
use super::refusal::{Refusal, refuse};

const TICK: Duration = Duration::from_millis(100);
/// With the view-only token. They must leave room for the rider.
const MOST_ONLOOKERS: usize = 48;
/// With any token.
const MOST_VIEWERS: usize = 64;
/// An order that was given on older news than this is refused.
const OLDEST_NEWS: Seconds = Seconds(2.0);
/// A viewer who takes nothing for this long is dropped.
const PATIENCE: Duration = Duration::from_secs(5);
/// Viewers have nothing to say.
const LARGEST_MESSAGE: usize = 1024;

/// A kind of message, the ticks between two of them, and how it is made.
type StreamChannel = (&'static str, u32, fn(&RobotHandle) -> serde_json::Value);

const KINDS: [StreamChannel; 6] = [
    ("status", 1, |remote| json!(remote.status())),
    ("scene", 1, |remote| json!(remote.picture())),
    ("events", 2, |remote| json!(remote.recent_events())),
    ("marks", 2, |remote| json!(remote.marks())),
    ("map", 15, |remote| json!(remote.obstacles())),
    ("clock", 1, |_| json!(clock())),
];

/// Seconds since it was first read.
fn clock() -> f64 {
    static BEGAN: LazyLock<Instant> = LazyLock::new(Instant::now);
    BEGAN.elapsed().as_secs_f64()
}

/// True if the stream gave this reading of its clock lately.
pub fn is_recent(reading: &HeaderValue) -> bool {
    let reading = reading.to_str().ok().and_then(|text| text.parse::<f64>().ok());
    reading.is_some_and(|reading| (Seconds::ZERO..OLDEST_NEWS).contains(&Seconds(clock() - reading)))
}

/// The latest message of each kind.
type LatestMessages = [Utf8Bytes; KINDS.len()];

pub struct Stream(watch::Sender<LatestMessages>);

impl Stream {
    pub fn start(remote: RobotHandle) -> Arc<Self> {
        let stream = Arc::new(Self(watch::Sender::default()));
        tokio::spawn(stream.clone().publish(remote));
        stream
    }

    async fn publish(self: Arc<Self>, remote: RobotHandle) {
        let mut tick = 0_u32;
        loop {
            tokio::time::sleep(TICK).await;
            if self.0.receiver_count() == 0 {
                tick = 0;
                continue;
            }
            let (remote, mut latest) = (remote.clone(), self.0.borrow().clone());
            let refresh = move || {
                for (message, (kind, _, make)) in
                    latest.iter_mut().zip(KINDS).filter(|(_, kind)| tick.is_multiple_of(kind.1))
                {
                    *message = json!({ "kind": kind, "data": make(&remote) }).to_string().into();
                }
                latest
            };
            if let Ok(latest) = tokio::task::spawn_blocking(refresh).await {
                self.0.send_replace(latest);
            }
            tick = tick.wrapping_add(1);
        }
    }
}

pub async fn open(
    State(console): State<Console>,
    Extension(right): Extension<Permission>,
    Extension(connection): Extension<Arc<Connection>>,
    upgrade: Result<WebSocketUpgrade, WebSocketUpgradeRejection>,
) -> Result<Response, Refusal> {
    let upgrade = upgrade.map_err(|rejection| refuse(rejection.status(), rejection.body_text()))?;
    if console.stream.0.receiver_count()
        >= if right == Permission::Order { MOST_VIEWERS } else { MOST_ONLOOKERS }
    {
        return Err(refuse(StatusCode::SERVICE_UNAVAILABLE, "there are too many viewers already"));
    }
    let (latest, upgrade) =
        (console.stream.0.subscribe(), upgrade.protocols(["amble"]).read_buffer_size(LARGEST_MESSAGE));
    let upgrade = upgrade.max_message_size(LARGEST_MESSAGE).max_frame_size(LARGEST_MESSAGE);
    Ok(upgrade.on_upgrade(async move |socket| {
        connection.unless_evicted(feed(socket, latest, right, &connection)).await;
    }))
}

async fn send(socket: &mut WebSocket, text: Utf8Bytes) -> Option<()> {
    tokio::time::timeout(PATIENCE, socket.send(Message::Text(text))).await.ok()?.ok()
}

async fn feed(
    mut socket: WebSocket,
    mut latest: watch::Receiver<LatestMessages>,
    right: Permission,
    connection: &Connection,
) -> Option<()> {
    send(
        &mut socket,
        json!({ "kind": "welcome", "data": { "may_order": right == Permission::Order } }).to_string().into(),
    )
    .await?;
    let mut sent = LatestMessages::default();
    loop {
        tokio::select! {
            heard = socket.recv() => {
                heard?.ok()?;
                // Or a viewer that chatters would have the main thread to itself.
                tokio::time::sleep(TICK).await;
                continue;
            }
            changed = latest.changed() => changed.ok()?,
        }
        let fresh = latest.borrow_and_update().clone();
        // The status is sent even if it is the same, as a sign of life.
        for (_, message) in
            fresh.iter().enumerate().filter(|(index, message)| *index == 0 || **message != sent[*index])
        {
            send(&mut socket, message.clone()).await?;
        }
        sent = fresh;
        connection.note_use();
    }
}
