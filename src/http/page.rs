//! The web page, embedded in the binary. It makes no request to any other host.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY};
use axum::routing::get;
use serde_json::json;

use super::{Shared, openapi, reply};
use crate::service::Service;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

macro_rules! files {
    ($($name:literal),* $(,)?) => { &[$((concat!("/page/", $name), include_str!(concat!("page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = files![
    "api.js",
    "app.js",
    "controls.js",
    "curl.js",
    "dom.js",
    "icon.svg",
    "key.js",
    "load.js",
    "pane.js",
    "pictures.js",
    "report.js",
    "results.css",
    "sidebar.css",
    "source.js",
    "stage.js",
    "style.css",
    "task.js",
    "text.js",
    "toolbar.js",
    "verdicts.js",
];

pub(super) fn routes() -> Router<Arc<Service>> {
    let setup = Router::new().route("/page/setup.json", get(setup));
    FILES.iter().chain(&[("/", include_str!("page/index.html"))]).fold(setup, |router, &(path, content)| {
        let content_type = match path.rsplit('.').next() {
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/html; charset=utf-8",
        };
        let headers = [
            (CONTENT_TYPE, content_type),
            (CONTENT_SECURITY_POLICY, POLICY),
            (CACHE_CONTROL, "no-cache"),
            (REFERRER_POLICY, "no-referrer"),
        ];
        router.route(path, get(async move || (headers, content)))
    })
}

/// What the page needs before it has a key: whether it needs one, and the options to offer.
async fn setup(State(service): Shared) -> axum::response::Response {
    reply::json(&json!({"needs_key": service.keys.are_required(), "options": openapi::option_parameters()}))
}

/// The config is the operator's, so this is behind the key.
pub(super) async fn presets(State(service): Shared) -> axum::response::Response {
    let defaults: BTreeMap<_, _> = service.presets.defaults().given().collect();
    reply::json(&json!({"presets": service.presets.list(), "defaults": defaults}))
}
