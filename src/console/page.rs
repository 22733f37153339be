//! The page's files, which are served as they are written.

macro_rules! files {
    ($($name:literal),*) => { &[$((concat!("/", $name), include_str!(concat!("page/", $name)))),*] };
}

pub const FILES: &[(&str, &str)] = files![
    "index.html",
    "style.css",
    "main.js",
    "dom.js",
    "link.js",
    "plot.js",
    "operator.js",
    "health.js",
    "rider.js",
    "mission.js",
    "stick.js",
    "scanning.js",
    "fleet.js"
];

/// The type and the text of the file at this path. They hold no secret, so anyone may have them.
pub fn file(path: &str) -> Option<(&'static str, &'static str)> {
    let (name, text) =
        FILES.iter().find(|(name, _)| *name == if path == "/" { "/index.html" } else { path })?;
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        _ => "text/javascript; charset=utf-8",
    };
    Some((kind, text))
}
