//! The routes that stop, steer and place one robot. Each answers once the robot has acted on it.

use amble_nav::geometry::PoseTolerance;
use std::time::Duration;

use amble_actors::api::{MappingError, RobotHandle, Status, StopSignalReceipt};
use amble_actors::config::Style;
use amble_nav::control::Stick;
use axum::Json;
use axum::extract::State;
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

async fn obeyed(receipt: StopSignalReceipt, remote: &RobotHandle) -> HttpResult<Status> {
    answer_of("guard", || remote.has_obeyed(receipt).then(|| Json(remote.status()))).await
}

pub async fn answer_of<T>(actor: &str, answer: impl Fn() -> Option<T>) -> Result<T, Refusal> {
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
