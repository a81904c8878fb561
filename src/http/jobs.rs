//! The routes of durable jobs.

use std::time::Instant;

use axum::extract::{Request, State};
use axum::http::header::LOCATION;
use axum::http::{StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, TryStreamExt};

use super::Shared;
use super::reply::{add_timing, file_headers, json, streamed, typed};
use super::request::files_and_options;
use crate::engine::Engine;
use crate::error::Result;

/// Taken as sent: a real id needs no decoding, and anything else is simply not found.
fn id(uri: &Uri) -> &str {
    uri.path().split('/').nth(3).unwrap_or_default()
}

pub(super) async fn submit(State(service): Shared, request: Request) -> Result<Response> {
    let jobs = service.jobs()?;
    let key = request.headers().get("idempotency-key").map(|key| key.as_bytes().escape_ascii().to_string());
    let (received, options) = files_and_options(&service, request, Engine::admit_job).await?;
    let status = jobs.submit(received, options, key.as_deref()).await?;
    Ok((StatusCode::ACCEPTED, [(LOCATION, format!("/v1/jobs/{}", status.id))], json(&status)).into_response())
}

pub(super) async fn status(State(service): Shared, uri: Uri) -> Result<Response> {
    Ok(json(&service.jobs()?.status(id(&uri)).await?))
}

pub(super) async fn cancel(State(service): Shared, uri: Uri) -> Result<Response> {
    Ok(json(&service.jobs()?.cancel(id(&uri)).await?))
}

pub(super) async fn result(State(service): Shared, uri: Uri) -> Result<Response> {
    let started = Instant::now();
    let result = service.jobs()?.result(id(&uri)).await?;
    let mut headers = file_headers(&result.summary, &result.etag);
    add_timing(&mut headers, [("fetch", started.elapsed())]);
    Ok(streamed(headers, result.chunks))
}

/// Server-sent events, each the job's whole status. If they end early, clients reconnect by themselves.
pub(super) async fn events(State(service): Shared, uri: Uri) -> Result<Response> {
    let changes = service.jobs()?.watch(id(&uri), service.closing.clone()).await?;
    let events = changes
        .take_while(|status| std::future::ready(status.is_ok()))
        .map_ok(|status| format!("data: {}\n\n", serde_json::to_string(&status).unwrap_or_default()));
    // nginx would otherwise hold events back until its buffer fills.
    Ok(([("x-accel-buffering", "no")], typed("text/event-stream", axum::body::Body::from_stream(events)))
        .into_response())
}
