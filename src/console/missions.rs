//! The routes that start, queue, pause and end missions. Each answers once the robot has acted on it.

use std::sync::Arc;
use std::time::Duration;

use amble_actors::api::{
    MissionSignalReceipt, MissionState, MissionStatus, OrderError, QueueStatus, RobotHandle, Status,
};
use amble_actors::config::Step;
use amble_actors::settings::SettingsLayer;
use amble_actors::{LONGEST_NAME, is_printable};
use axum::body::Bytes;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Console;
use super::connections::Connection;
use super::orders::answer_of;
use super::refusal::{HttpResult, JsonBody, Refusal, aside, read, refuse};

/// No priority is further from zero.
pub const HIGHEST_PRIORITY: i32 = 1000;
/// An answer waits no longer than this for the disk, since the order has already been acted on.
const DISK_PATIENCE: Duration = Duration::from_secs(1);

type Caller = Extension<Arc<Connection>>;
type MissionNumber = Result<Path<u64>, PathRejection>;
type Created = Result<(StatusCode, Json<MissionStatus>), Refusal>;

/// A mission, and who asks for it.
#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct MissionRequest {
    /// Its steps, in order.
    #[schemars(length(min = 1, max = 1000))]
    pub mission: Vec<Step>,
    /// A name for the journal. Left out, it is the caller's address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub requested_by: Option<String>,
    /// Only for the queue, in which a higher one goes first. Left out, it is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -HIGHEST_PRIORITY, max = HIGHEST_PRIORITY))]
    pub priority: Option<i32>,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PriorityChange {
    #[schemars(range(min = -HIGHEST_PRIORITY, max = HIGHEST_PRIORITY))]
    pub priority: i32,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Confirmation {
    /// The question that is answered. If another is open, nothing is confirmed.
    pub question: Option<String>,
}

fn bad_request(why: impl ToString) -> Refusal {
    refuse(StatusCode::BAD_REQUEST, why)
}

fn refusal_of(error: OrderError) -> Refusal {
    let is_missing = matches!(error, OrderError::NotQueued(_));
    refuse(if is_missing { StatusCode::NOT_FOUND } else { StatusCode::CONFLICT }, error)
}

fn checked_priority(given: &Value) -> Result<i32, Refusal> {
    let priority =
        i32::deserialize(given).ok().filter(|it| (-HIGHEST_PRIORITY..=HIGHEST_PRIORITY).contains(it));
    priority.ok_or_else(|| bad_request("`priority` is a whole number from -1000 to 1000"))
}

impl MissionRequest {
    /// The steps are read as a mission file's are, so that a mistake gets the same words.
    async fn read(body: JsonBody<Value>, robot: RobotHandle) -> Result<Self, Refusal> {
        let mut body = read(body)?;
        let mut take = |key: &str| body.as_object_mut()?.shift_remove(key).filter(|value| !value.is_null());
        let name_in = |given: Value| {
            let name = given.as_str().filter(|name| is_printable(name, LONGEST_NAME)).map(str::to_owned);
            name.ok_or_else(|| bad_request("`requested_by` is a name of 1 to 64 printable characters"))
        };
        let requested_by = take("requested_by").map(name_in).transpose()?;
        let priority = take("priority").as_ref().map(checked_priority).transpose()?;
        // A long mission takes a while to check, and this thread must stay free for an emergency stop.
        let check = move || robot.check(SettingsLayer::from_json(body, "the request")?);
        Ok(Self { mission: aside(check).await?.map_err(bad_request)?, requested_by, priority })
    }
}

pub async fn start(
    State(Console { remote, .. }): State<Console>,
    caller: Caller,
    body: JsonBody<Value>,
) -> Created {
    let MissionRequest { mission, requested_by, priority } =
        MissionRequest::read(body, remote.clone()).await?;
    if priority.is_some() {
        return Err(bad_request("only a mission for /api/v1/queue has a `priority`"));
    }
    created(remote.start(mission, &requested_by.unwrap_or(caller.address.to_string())), &remote).await
}

pub async fn enqueue(
    State(Console { remote, .. }): State<Console>,
    caller: Caller,
    body: JsonBody<Value>,
) -> Created {
    let MissionRequest { mission, requested_by, priority } =
        MissionRequest::read(body, remote.clone()).await?;
    let (robot, name) = (remote.clone(), requested_by.unwrap_or(caller.address.to_string()));
    let add = move || robot.enqueue(mission, priority.unwrap_or(0), &name);
    created(aside(add).await?.map_err(refusal_of)?, &remote).await
}

pub async fn retry(State(Console { remote, .. }): State<Console>) -> Created {
    created(remote.retry().map_err(refusal_of)?, &remote).await
}

pub async fn mission(
    State(Console { remote, .. }): State<Console>,
    id: MissionNumber,
) -> HttpResult<MissionStatus> {
    remote.mission(number(id)?).filter(|mission| mission.steps > 0).map(Json).ok_or_else(no_such_mission)
}

pub async fn cancel(State(Console { remote, .. }): State<Console>) -> HttpResult<Status> {
    taken_up(remote.cancel(), &remote).await?;
    save(&remote).await;
    Ok(Json(remote.status()))
}

pub async fn pause(State(Console { remote, .. }): State<Console>) -> HttpResult<Status> {
    heard(remote.pause(), &remote).await
}

pub async fn continue_mission(State(Console { remote, .. }): State<Console>) -> HttpResult<Status> {
    heard_or_paused(remote.continue_mission(), &remote).await
}

pub async fn confirm(State(Console { remote, .. }): State<Console>, body: Bytes) -> HttpResult<Status> {
    let given = (!body.is_empty()).then(|| read(Json::<Confirmation>::from_bytes(&body))).transpose()?;
    heard_or_paused(remote.confirm(given.and_then(|it| it.question).as_deref()), &remote).await
}

pub async fn set_priority(
    State(Console { remote, .. }): State<Console>,
    id: MissionNumber,
    body: JsonBody<PriorityChange>,
) -> HttpResult<QueueStatus> {
    let (id, priority) = (number(id)?, checked_priority(&read(body)?.priority.into())?);
    remote.set_priority(id, priority).map_err(refusal_of)?;
    saved_queue(&remote).await
}

pub async fn remove_from_queue(
    State(Console { remote, .. }): State<Console>,
    id: MissionNumber,
) -> HttpResult<QueueStatus> {
    remote.remove_from_queue(number(id)?).map_err(refusal_of)?;
    saved_queue(&remote).await
}

pub async fn clear_queue(State(Console { remote, .. }): State<Console>) -> HttpResult<QueueStatus> {
    remote.clear_queue();
    saved_queue(&remote).await
}

/// Returns once what has been ordered would outlast a power cut, unless the disk is slow.
async fn save(remote: &RobotHandle) {
    let remote = remote.clone();
    let _ = tokio::time::timeout(DISK_PATIENCE, aside(move || remote.save_missions())).await;
}

async fn saved_queue(remote: &RobotHandle) -> HttpResult<QueueStatus> {
    save(remote).await;
    Ok(Json(remote.queue()))
}

fn no_such_mission() -> Refusal {
    refuse(StatusCode::NOT_FOUND, "there is no recent mission with this number")
}

fn number(id: MissionNumber) -> Result<u64, Refusal> {
    id.map(|Path(id)| id).map_err(|_| no_such_mission())
}

async fn created(id: u64, remote: &RobotHandle) -> Created {
    // An order that was reported as not taken must not move the robot later.
    let mission = taken_up(id, remote).await.inspect_err(|_| _ = remote.cancel())?;
    save(remote).await;
    match mission.state {
        MissionState::Refused => Err(refuse(StatusCode::CONFLICT, mission.reason.unwrap_or_default())),
        _ => Ok((StatusCode::CREATED, Json(mission))),
    }
}

async fn taken_up(id: u64, remote: &RobotHandle) -> Result<MissionStatus, Refusal> {
    answer_of("mission", || remote.mission(id).filter(|mission| mission.state != MissionState::Sent)).await
}

async fn heard(order: Result<MissionSignalReceipt, OrderError>, remote: &RobotHandle) -> HttpResult<Status> {
    let receipt = order.map_err(refusal_of)?;
    answer_of("mission", || remote.has_heard(receipt).then_some(())).await?;
    save(remote).await;
    Ok(Json(remote.status()))
}

/// For an order that moves the robot. If it is reported as not taken, a pause follows it.
async fn heard_or_paused(
    order: Result<MissionSignalReceipt, OrderError>,
    remote: &RobotHandle,
) -> HttpResult<Status> {
    let receipt = order.map_err(refusal_of)?;
    heard(Ok(receipt), remote).await.inspect_err(|_| _ = remote.pause())
}
