//! The page's files, which are built into the binary.

pub struct Asset {
    path: &'static str,
    pub media_type: &'static str,
    pub text: &'static str,
}

const ASSETS: [Asset; 8] = [
    Asset {
        path: "/",
        media_type: "text/html",
        text: include_str!("page/index.html"),
    },
    Asset {
        path: "/icon.svg",
        media_type: "image/svg+xml",
        text: include_str!("page/icon.svg"),
    },
    Asset {
        path: "/panel.css",
        media_type: "text/css",
        text: include_str!("page/panel.css"),
    },
    Asset {
        path: "/panel.js",
        media_type: "text/javascript",
        text: include_str!("page/panel.js"),
    },
    Asset {
        path: "/dom.js",
        media_type: "text/javascript",
        text: include_str!("page/dom.js"),
    },
    Asset {
        path: "/line.js",
        media_type: "text/javascript",
        text: include_str!("page/line.js"),
    },
    Asset {
        path: "/cab.js",
        media_type: "text/javascript",
        text: include_str!("page/cab.js"),
    },
    Asset {
        path: "/controls.js",
        media_type: "text/javascript",
        text: include_str!("page/controls.js"),
    },
];

pub fn find(path: &str) -> Option<&'static Asset> {
    ASSETS.iter().find(|asset| asset.path == path)
}
