//! Keeping web pages out. A browser on this computer can reach loopback on behalf of any site that it has open.

use std::net::IpAddr;

use axum::extract::Request;
use axum::http::uri::Authority;
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::routes::refuse;

/// Refuses a request that names another host, as after DNS rebinding, or that comes from another site's page.
pub async fn only_local_callers(request: Request, next: Next) -> Response {
    let headers = request.headers();
    let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
    let host = text(header::HOST).unwrap_or_default();
    if !is_loopback(host) {
        return refuse(StatusCode::FORBIDDEN, "the Host header must name localhost or a loopback address")
            .into_response();
    }
    if text(header::ORIGIN).is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) {
        return refuse(StatusCode::FORBIDDEN, "requests from other web pages are not accepted")
            .into_response();
    }
    next.run(request).await
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
    })
}
