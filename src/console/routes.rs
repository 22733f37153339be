//! Every route, in one table from which both the router and the OpenAPI description are made.

use amble_actors::Marks;
use amble_actors::api::{Event, JournalEntry, MissionStatus, Picture, Point, QueueStatus, Status};
use axum::extract::State;
use axum::handler::Handler;
use axum::http::{Method, StatusCode, Uri, header};
use axum::routing::{MethodFilter, MethodRouter, get, on};
use axum::{Json, Router};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::{Value, json};

use super::refusal::{Problem, aside, refuse};
use super::{
    Console, MissionRequest, PriorityChange, journal_csv, marks, metrics, missions, orders, page, rovers,
    stream,
};
use crate::fleet::{Member, Reply};

type SchemaOf = fn(&mut SchemaGenerator) -> Schema;

struct HttpRoute {
    method: Method,
    path: &'static str,
    summary: &'static str,
    handler: MethodRouter<Console>,
    body: Option<SchemaOf>,
    answer: (u16, Option<SchemaOf>),
}

fn route<T: 'static>(
    method: Method,
    path: &'static str,
    summary: &'static str,
    handler: impl Handler<T, Console>,
) -> HttpRoute {
    let handler = on(MethodFilter::try_from(method.clone()).unwrap_or(MethodFilter::GET), handler);
    HttpRoute { method, path, summary, handler, body: None, answer: (200, None) }
}

impl HttpRoute {
    fn takes<T: JsonSchema>(self) -> Self {
        Self { body: Some(SchemaGenerator::subschema_for::<T>), ..self }
    }

    fn gives<T: JsonSchema>(self) -> Self {
        Self { answer: (self.answer.0, Some(SchemaGenerator::subschema_for::<T>)), ..self }
    }

    fn with_status(self, code: u16) -> Self {
        Self { answer: (code, self.answer.1), ..self }
    }
}

#[rustfmt::skip]
fn routes() -> Vec<HttpRoute> {
    const GET: Method = Method::GET;
    const POST: Method = Method::POST;
    const DELETE: Method = Method::DELETE;
    type Own = State<Console>;
    vec![
        route(GET, "/api/v1/status", "What the robot is doing, and how its devices and actors are",
            async |State(it): Own| Json(it.remote.status())).gives::<Status>(),
        route(GET, "/api/v1/scene", "Its scans, its route, its rollouts and its predictions of people",
            async |State(it): Own| aside(move || Json(it.remote.picture())).await).gives::<Picture>(),
        route(GET, "/api/v1/map", "The obstacles that it knows of within 100 m",
            async |State(it): Own| aside(move || Json(it.remote.obstacles())).await).gives::<Vec<Point>>(),
        route(GET, "/api/v1/events", "The last 200 events",
            async |State(it): Own| Json(it.remote.recent_events())).gives::<Vec<Event>>(),
        route(GET, "/api/v1/marks", "Its places and zones",
            async |State(it): Own| Json(it.remote.marks())).gives::<Marks>(),
        route(GET, "/api/v1/stream", "A WebSocket of {kind, data}: welcome, then status, scene, map, events, marks and clock",
            stream::open).with_status(101),
        route(POST, "/api/v1/missions", "Start a mission in place of any other",
            missions::start).takes::<MissionRequest>().gives::<MissionStatus>().with_status(201),
        route(GET, "/api/v1/missions/{id}", "A queued mission, or one of the last 64", missions::mission).gives::<MissionStatus>(),
        route(POST, "/api/v1/cancel", "End the mission, and stop gently", missions::cancel).gives::<Status>(),
        route(POST, "/api/v1/pause", "Stop gently, and keep the mission", missions::pause).gives::<Status>(),
        route(POST, "/api/v1/continue", "Let a paused mission and a held queue go on", missions::continue_mission).gives::<Status>(),
        route(POST, "/api/v1/confirm", "Answer the mission's question", missions::confirm).takes::<missions::Confirmation>().gives::<Status>(),
        route(POST, "/api/v1/retry", "Send the interrupted mission again", missions::retry).gives::<MissionStatus>().with_status(201),
        route(GET, "/api/v1/queue", "The missions that wait their turn", async |State(it): Own| Json(it.remote.queue())).gives::<QueueStatus>(),
        route(POST, "/api/v1/queue", "Add a mission to the queue",
            missions::enqueue).takes::<MissionRequest>().gives::<MissionStatus>().with_status(201),
        route(DELETE, "/api/v1/queue", "Empty the queue", missions::clear_queue).gives::<QueueStatus>(),
        route(Method::PATCH, "/api/v1/queue/{id}", "Change a queued mission's priority",
            missions::set_priority).takes::<PriorityChange>().gives::<QueueStatus>(),
        route(DELETE, "/api/v1/queue/{id}", "Take a mission out of the queue", missions::remove_from_queue).gives::<QueueStatus>(),
        route(GET, "/api/v1/journal", "The last 1,000 missions that have ended",
            async |State(it): Own| aside(move || Json(it.remote.journal())).await).gives::<Vec<JournalEntry>>(),
        route(GET, "/api/v1/journal.csv", "The same, as CSV",
            async |State(it): Own| aside(move || ([(header::CONTENT_TYPE, "text/csv; charset=utf-8")], journal_csv(it.remote.journal()))).await),
        route(POST, "/api/v1/estop", "Stop at once, until resumed", orders::emergency_stop).gives::<Status>(),
        route(POST, "/api/v1/resume", "Release an emergency stop, or go on after a fault", orders::resume).gives::<Status>(),
        route(POST, "/api/v1/stick", "Hold the stick here for 0.3 s",
            orders::move_stick).takes::<orders::StickPosition>().with_status(204),
        route(POST, "/api/v1/style", "Change how it rides", orders::set_style).takes::<orders::StyleChoice>().gives::<Status>(),
        route(POST, "/api/v1/pose", "Say about where it is, which it checks against its scans",
            orders::set_pose).takes::<orders::PoseHint>().gives::<orders::PoseHint>(),
        route(POST, "/api/v1/map/save", "Save the map", orders::save_map).gives::<orders::Saved>(),
        route(POST, "/api/v1/places", "Name a place", marks::add_place).takes::<marks::NewPlace>().gives::<Marks>(),
        route(DELETE, "/api/v1/places", "Forget a place", marks::remove_place).takes::<marks::Named>().gives::<Marks>(),
        route(POST, "/api/v1/zones", "Add a zone", marks::add_zone).takes::<marks::NewZone>().gives::<Marks>(),
        route(DELETE, "/api/v1/zones", "Remove a zone", marks::remove_zone).takes::<marks::Named>().gives::<Marks>(),
        route(GET, "/api/v1/fleet", "This robot, and every rover that it has lately heard", rovers::list).gives::<Vec<Member>>(),
        route(POST, "/api/v1/fleet/missions", "Send some rovers a mission",
            rovers::start_mission).takes::<rovers::FleetMission>().gives::<Vec<Reply>>(),
        route(POST, "/api/v1/fleet/stop", "Stop every rover at once", rovers::stop).gives::<Vec<Member>>(),
        route(POST, "/api/v1/fleet/resume", "Release some rovers", rovers::resume).takes::<rovers::Chosen>().gives::<Vec<Reply>>(),
        route(GET, "/api/v1/openapi.json", "This description", async || aside(|| Json(description())).await),
        route(GET, "/metrics", "The status in Prometheus's text format", async |State(it): Own| metrics::of(&it.remote.status())),
    ]
}

pub fn router() -> Router<Console> {
    let file = async |uri: Uri| {
        page::file(uri.path())
            .map(|(kind, text)| ([(header::CONTENT_TYPE, kind)], text))
            .ok_or(StatusCode::NOT_FOUND)
    };
    let files = page::FILES.iter().map(|(path, _)| *path).chain(["/"]).map(|path| (path, get(file)));
    let all = routes().into_iter().map(|it| (it.path, it.handler)).chain(files);
    all.fold(Router::new(), |router, (path, handler)| router.route(path, handler))
        .fallback(async || refuse(StatusCode::NOT_FOUND, "there is no such route; see /api/v1/openapi.json"))
        .method_not_allowed_fallback(async || {
            refuse(
                StatusCode::METHOD_NOT_ALLOWED,
                "this route takes another method; see /api/v1/openapi.json",
            )
        })
}

fn description() -> Value {
    let mut schemas = SchemaSettings::draft2020_12()
        .with(|it| it.definitions_path = "/components/schemas".into())
        .into_generator();
    let mut content = |schema: SchemaOf| json!({ "application/json": { "schema": schema(&mut schemas) } });
    let (refusal, mut paths) = (
        json!({ "description": "Refused", "content": content(SchemaGenerator::subschema_for::<Problem>) }),
        json!({}),
    );
    for HttpRoute { method, path, summary, body, answer: (code, answer), .. } in routes() {
        let mut operation = json!({ "summary": summary, "responses": { code.to_string(): { "description": "Done" }, "default": refusal } });
        if let Some(answer) = answer {
            operation["responses"][code.to_string()]["content"] = content(answer);
        }
        if let Some(body) = body {
            operation["requestBody"] = json!({ "required": true, "content": content(body) });
        }
        if path.ends_with("{id}") {
            operation["parameters"] =
                json!([{ "name": "id", "in": "path", "required": true, "schema": { "type": "integer" } }]);
        }
        paths[path][method.as_str().to_lowercase()] = operation;
    }
    json!({
        "openapi": "3.1.0",
        "info": { "title": "amble", "version": env!("CARGO_PKG_VERSION") },
        "paths": paths,
        "security": [{ "token": [] }, {}],
        "components": { "schemas": schemas.take_definitions(true), "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } } },
    })
}
