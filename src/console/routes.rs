//! The routes under `/api/v1`. One that gives an order answers once the robot has acted on it.

use std::time::Duration;

use amble_actors::remote::{MappingError, MissionState, MissionStatus, Receipt, Remote, Status};
use amble_actors::robot_file::Style;
use amble_actors::settings::Layer;
use amble_nav::guidance::Stick;
use axum::extract::rejection::{JsonRejection, PathRejection};
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::StatusCode;
use axum::response::Redirect;
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::{Deserialize, Serialize};

const LARGEST_BODY: usize = 1 << 20;
/// How long the actors have to act on an order.
const PATIENCE: Duration = Duration::from_secs(2);
/// How long a hint at the pose takes to check, and how near to it the robot then is if it was borne out, m and rad.
const HINT_CHECKED_IN: Duration = Duration::from_millis(600);
const NEAR_THE_HINT: (f64, f64) = (1.5, 0.8);
const POLL: Duration = Duration::from_millis(5);

/// The body of every refusal.
#[derive(Deserialize, Serialize)]
pub struct Problem {
    pub error: String,
}

/// Where the map was saved.
#[derive(Deserialize, Serialize)]
pub struct Saved {
    pub map: String,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PoseHint {
    pub pose: [f64; 3],
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StickPosition {
    ahead: f64,
    left: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StyleChoice {
    style: Style,
}

type Refusal = (StatusCode, Json<Problem>);

type Body<T> = Result<Json<T>, JsonRejection>;

fn read<T>(body: Body<T>) -> Result<T, Refusal> {
    body.map(|Json(value)| value).map_err(|rejection| refuse(rejection.status(), rejection.body_text()))
}

pub fn refuse(code: StatusCode, why: impl ToString) -> Refusal {
    (code, Json(Problem { error: why.to_string() }))
}

pub fn router(remote: Remote) -> Router {
    Router::new()
        .route("/", get(async || Redirect::temporary("/api/v1/status")))
        .route("/api/v1/status", get(async |State(remote): State<Remote>| Json(remote.status())))
        .route("/api/v1/missions", post(start_mission))
        .route("/api/v1/missions/{id}", get(mission))
        .route("/api/v1/cancel", post(cancel))
        .route("/api/v1/map/save", post(save_map))
        .route("/api/v1/pose", post(set_pose))
        .route("/api/v1/stick", post(move_stick))
        .route("/api/v1/style", post(set_style))
        .route(
            "/api/v1/estop",
            post(async |State(remote): State<Remote>| obeyed(remote.emergency_stop(), &remote).await),
        )
        .route(
            "/api/v1/resume",
            post(async |State(remote): State<Remote>| obeyed(remote.resume(), &remote).await),
        )
        .fallback(async || refuse(StatusCode::NOT_FOUND, "there is no such route; see docs/api.md"))
        .method_not_allowed_fallback(async || {
            refuse(StatusCode::METHOD_NOT_ALLOWED, "use GET to ask and POST to order")
        })
        .layer(DefaultBodyLimit::max(LARGEST_BODY))
        .with_state(remote)
}

async fn start_mission(
    State(remote): State<Remote>,
    body: Body<serde_json::Value>,
) -> Result<(StatusCode, Json<MissionStatus>), Refusal> {
    let body = read(body)?;
    // A long mission takes a while to check, and this thread must stay free for an emergency stop.
    let robot = remote.clone();
    let check = move || robot.check(Layer::from_json(body, "the request")?);
    let checked = tokio::task::spawn_blocking(check).await;
    let checked = checked.map_err(|error| refuse(StatusCode::INTERNAL_SERVER_ERROR, error))?;
    let steps = checked.map_err(|error| refuse(StatusCode::BAD_REQUEST, error))?;
    let id = remote.start(steps);
    // An order that was reported as not taken must not move the robot later.
    let mission = taken_up(id, &remote).await.inspect_err(|_| _ = remote.cancel())?;
    match mission.state {
        MissionState::Refused => Err(refuse(StatusCode::CONFLICT, mission.reason.unwrap_or_default())),
        _ => Ok((StatusCode::CREATED, Json(mission))),
    }
}

async fn mission(
    State(remote): State<Remote>,
    id: Result<Path<u64>, PathRejection>,
) -> Result<Json<MissionStatus>, Refusal> {
    let mission = id.ok().and_then(|Path(id)| remote.mission(id)).filter(|mission| mission.steps > 0);
    mission
        .map(Json)
        .ok_or_else(|| refuse(StatusCode::NOT_FOUND, "there is no recent mission with this number"))
}

async fn cancel(State(remote): State<Remote>) -> Result<Json<Status>, Refusal> {
    taken_up(remote.cancel(), &remote).await?;
    Ok(Json(remote.status()))
}

async fn save_map(State(remote): State<Remote>) -> Result<Json<Saved>, Refusal> {
    let saved = tokio::task::spawn_blocking(move || remote.save_map()).await;
    match saved.map_err(|error| refuse(StatusCode::INTERNAL_SERVER_ERROR, error))? {
        Ok(path) => Ok(Json(Saved { map: path.display().to_string() })),
        Err(error @ MappingError::Write(_)) => Err(refuse(StatusCode::INTERNAL_SERVER_ERROR, error)),
        Err(error) => Err(refuse(StatusCode::CONFLICT, error)),
    }
}

async fn set_pose(State(remote): State<Remote>, body: Body<PoseHint>) -> Result<Json<PoseHint>, Refusal> {
    let PoseHint { pose } = read(body)?;
    remote.suggest_pose(pose.into()).map_err(|error| refuse(StatusCode::CONFLICT, error))?;
    tokio::time::sleep(HINT_CHECKED_IN).await;
    let found = remote.sure_pose().filter(|found| found.to(pose.into()).is_within(NEAR_THE_HINT));
    let unconfirmed =
        || refuse(StatusCode::CONFLICT, "its scans do not fit the map there; see `amble ctl status`");
    found.map(|pose| Json(PoseHint { pose: pose.into() })).ok_or_else(unconfirmed)
}

async fn move_stick(State(remote): State<Remote>, body: Body<StickPosition>) -> Result<StatusCode, Refusal> {
    let StickPosition { ahead, left } = read(body)?;
    if ahead.abs().max(left.abs()) > 1.0 {
        return Err(refuse(StatusCode::BAD_REQUEST, "`ahead` and `left` each run from -1 to 1"));
    }
    remote.move_stick(Stick { ahead, left });
    Ok(StatusCode::NO_CONTENT)
}

async fn set_style(State(remote): State<Remote>, body: Body<StyleChoice>) -> Result<Json<Status>, Refusal> {
    let no_styles = || refuse(StatusCode::CONFLICT, "only `guidance.law = \"mpepc\"` has styles");
    remote.set_style(read(body)?.style).then(|| Json(remote.status())).ok_or_else(no_styles)
}

async fn taken_up(id: u64, remote: &Remote) -> Result<MissionStatus, Refusal> {
    answer_of("mission", || remote.mission(id).filter(|mission| mission.state != MissionState::Sent)).await
}

async fn obeyed(receipt: Receipt, remote: &Remote) -> Result<Json<Status>, Refusal> {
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
