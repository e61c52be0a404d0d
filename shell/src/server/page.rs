//! The page's files, which are in the binary. They hold nothing of the network's, and so need no token.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// Each one's path, type and text.
const FILES: [(&str, &str, &str); 21] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("page/style.css")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/alerts.js", SCRIPT, include_str!("page/alerts.js")),
    ("/api.js", SCRIPT, include_str!("page/api.js")),
    ("/chart.js", SCRIPT, include_str!("page/chart.js")),
    ("/dom.js", SCRIPT, include_str!("page/dom.js")),
    ("/editor.js", SCRIPT, include_str!("page/editor.js")),
    ("/format.js", SCRIPT, include_str!("page/format.js")),
    ("/health.js", SCRIPT, include_str!("page/health.js")),
    ("/layout.js", SCRIPT, include_str!("page/layout.js")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/map.js", SCRIPT, include_str!("page/map.js")),
    ("/motes.js", SCRIPT, include_str!("page/motes.js")),
    ("/queries.js", SCRIPT, include_str!("page/queries.js")),
    ("/results.js", SCRIPT, include_str!("page/results.js")),
    ("/scale.js", SCRIPT, include_str!("page/scale.js")),
    ("/sorter.js", SCRIPT, include_str!("page/sorter.js")),
    ("/status.js", SCRIPT, include_str!("page/status.js")),
    ("/storage.js", SCRIPT, include_str!("page/storage.js")),
    ("/table.js", SCRIPT, include_str!("page/table.js")),
];

pub(super) fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.into_iter().fold(Router::new(), |router, (path, kind, text)| {
        router.route(path, get(async move || ([(CONTENT_TYPE, kind)], text)))
    })
}
