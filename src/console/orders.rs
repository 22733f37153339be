//! The routes that give one robot an order. Each answers once the robot has acted on it.

use amble_nav::geometry::PoseTolerance;
use std::time::Duration;

use amble_actors::api::{MappingError, MissionState, MissionStatus, RobotHandle, Status, StopSignalReceipt};
use amble_actors::config::Style;
use amble_actors::settings::SettingsLayer;
use amble_nav::control::Stick;
use axum::Json;
use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Console;
use super::refusal::{HttpResult, JsonBody, Refusal, aside, read, refuse};

/// How long the actors have to act on an order.
const PATIENCE: Duration = Duration::from_secs(2);
/// How long a hint at the pose takes to check.
const HINT_CHECKED_IN: Duration = Duration::from_millis(600);
/// The robot is then this near to it, if it was borne out.
const NEAR_THE_HINT: PoseTolerance = PoseTolerance { distance: 1.5, angle: 0.8 };
const POLL: Duration = Duration::from_millis(5);

/// Where the map was saved.
#[derive(Deserialize, Serialize, JsonSchema)]
pub struct Saved {
    pub map: String,
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PoseHint {
    pub pose: [f64; 3],
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StickPosition {
    ahead: f64,
    left: f64,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StyleChoice {
    style: Style,
}

pub async fn emergency_stop(State(Console { remote, .. }): State<Console>) -> HttpResult<Status> {
    obeyed(remote.emergency_stop(), &remote).await
}

pub async fn resume(State(Console { remote, .. }): State<Console>) -> HttpResult<Status> {
    obeyed(remote.resume(), &remote).await
}

pub async fn start_mission(
    State(Console { remote, .. }): State<Console>,
    body: JsonBody<serde_json::Value>,
) -> Result<(StatusCode, Json<MissionStatus>), Refusal> {
    let body = read(body)?;
    // A long mission takes a while to check, and this thread must stay free for an emergency stop.
    let robot = remote.clone();
    let check = move || robot.check(SettingsLayer::from_json(body, "the request")?);
    let steps = aside(check).await?.map_err(|error| refuse(StatusCode::BAD_REQUEST, error))?;
    let id = remote.start(steps);
    // An order that was reported as not taken must not move the robot later.
    let mission = taken_up(id, &remote).await.inspect_err(|_| _ = remote.cancel())?;
    match mission.state {
        MissionState::Refused => Err(refuse(StatusCode::CONFLICT, mission.reason.unwrap_or_default())),
        _ => Ok((StatusCode::CREATED, Json(mission))),
    }
}

pub async fn mission(
    State(Console { remote, .. }): State<Console>,
    id: Result<Path<u64>, PathRejection>,
) -> HttpResult<MissionStatus> {
    let mission = id.ok().and_then(|Path(id)| remote.mission(id)).filter(|mission| mission.steps > 0);
    mission
        .map(Json)
        .ok_or_else(|| refuse(StatusCode::NOT_FOUND, "there is no recent mission with this number"))
}

pub async fn cancel(State(Console { remote, .. }): State<Console>) -> HttpResult<Status> {
    taken_up(remote.cancel(), &remote).await?;
    Ok(Json(remote.status()))
}

pub async fn save_map(State(Console { remote, .. }): State<Console>) -> HttpResult<Saved> {
    match aside(move || remote.save_map()).await? {
        Ok(path) => Ok(Json(Saved { map: path.display().to_string() })),
        Err(error @ MappingError::Write(_)) => Err(refuse(StatusCode::INTERNAL_SERVER_ERROR, error)),
        Err(error) => Err(refuse(StatusCode::CONFLICT, error)),
    }
}

pub async fn set_pose(
    State(Console { remote, .. }): State<Console>,
    body: JsonBody<PoseHint>,
) -> HttpResult<PoseHint> {
    let PoseHint { pose } = read(body)?;
    remote.suggest_pose(pose.into()).map_err(|error| refuse(StatusCode::CONFLICT, error))?;
    tokio::time::sleep(HINT_CHECKED_IN).await;
    let found = remote.sure_pose().filter(|found| found.between(pose.into()).is_within(NEAR_THE_HINT));
    let unconfirmed =
        || refuse(StatusCode::CONFLICT, "its scans do not fit the map there; see `amble ctl status`");
    found.map(|pose| Json(PoseHint { pose: pose.into() })).ok_or_else(unconfirmed)
}

pub async fn move_stick(
    State(Console { remote, .. }): State<Console>,
    body: JsonBody<StickPosition>,
) -> Result<StatusCode, Refusal> {
    let StickPosition { ahead, left } = read(body)?;
    if ahead.abs().max(left.abs()) > 1.0 {
        return Err(refuse(StatusCode::BAD_REQUEST, "`ahead` and `left` each run from -1 to 1"));
    }
    remote.move_stick(Stick { ahead, left });
    Ok(StatusCode::NO_CONTENT)
}

pub async fn set_style(
    State(Console { remote, .. }): State<Console>,
    body: JsonBody<StyleChoice>,
) -> HttpResult<Status> {
    let no_styles = || refuse(StatusCode::CONFLICT, "only `guidance.controller = \"mpepc\"` has styles");
    remote.set_style(read(body)?.style).then(|| Json(remote.status())).ok_or_else(no_styles)
}

async fn taken_up(id: u64, remote: &RobotHandle) -> Result<MissionStatus, Refusal> {
    answer_of("mission", || remote.mission(id).filter(|mission| mission.state != MissionState::Sent)).await
}

async fn obeyed(receipt: StopSignalReceipt, remote: &RobotHandle) -> HttpResult<Status> {
    answer_of("guard", || remote.has_obeyed(receipt).then(|| Json(remote.status()))).await
}

async fn answer_of<T>(actor: &str, answer: impl Fn() -> Option<T>) -> Result<T, Refusal> {
    let wait = async {
        loop {
            match answer() {
                Some(answer) => return answer,
                None => tokio::time::sleep(POLL).await,
            }
        }
    };
    let silence = |_| refuse(StatusCode::SERVICE_UNAVAILABLE, format!("the `{actor}` actor does not answer"));
    tokio::time::timeout(PATIENCE, wait).await.map_err(silence)
}
